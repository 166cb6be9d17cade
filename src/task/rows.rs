//! All that a run can say of a node or a community, for callers who want more than labels.

use std::io;

use super::LabelSink;
use crate::columns::{IdRun, NodeId};

/// One node's result.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct NodeRow<'a> {
    /// The node.
    pub node: NodeId<'a>,
    /// The node's community, or `None` if there is no evidence for one.
    pub community: Option<u32>,
    /// The label to show in place of the number in `community`, if the run was given labels that are words.
    pub word: Option<&'a str>,
    /// The probability that the label is right, if that was asked for. It is 0 without a label.
    pub confidence: Option<f32>,
    /// The node's community at each level, from the coarsest. Empty unless the levels were asked for.
    pub levels: &'a [Option<u32>],
    /// For each of `levels`, the label to show in place of the number, if that level was given words.
    pub level_words: &'a [Option<String>],
    /// The place in `levels` of `community`.
    pub level: usize,
    /// The resolutions, if several were asked for. `community` is then the one at the steadiest
    /// resolution, at which independent runs agree best.
    pub resolutions: &'a [f64],
    /// The node's community at each of the `resolutions`.
    pub sweep: &'a [Option<u32>],
    /// For each of `sweep`, the label to show in place of the number, if the run was given words.
    pub sweep_words: &'a [Option<String>],
}

/// Consecutive nodes that have nothing but their labels.
#[derive(Clone, Copy, Debug)]
pub struct NodeRun<'a> {
    pub(crate) ids: IdRun<'a>,
    pub(crate) labels: &'a [Option<u32>],
}

/// One community of the level that is printed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CommunityRow<'a> {
    /// The community's number.
    pub community: u32,
    /// The label to show in place of the community's number, if the run was given labels that are words.
    pub word: Option<&'a str>,
    /// The community that holds this one at the next coarser level, if there is one.
    pub parent: Option<u32>,
    /// The label to show in place of the parent's number, if that level was given labels that are words.
    pub parent_word: Option<&'a str>,
    /// The number of nodes in the community.
    pub size: u32,
    /// Of the ends of edges at the community's nodes, the share that belong to edges inside it. An
    /// inside edge has both of its ends there.
    pub internal_share: f32,
    /// The edges that leave the community, over the ends of edges in it or in the rest of the graph,
    /// whichever are fewer.
    pub conductance: f32,
    /// The ids of up to [`Self::MEMBERS`] of the community's nodes: those with the most edges inside it.
    pub members: &'a [String],
}

/// The edges between two printed communities, or inside one.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LinkRow<'a> {
    /// The two communities, which are equal for the edges inside one. `None` stands for the nodes without any.
    pub communities: [Option<u32>; 2],
    /// The labels to show in place of the two numbers, if the run was given labels that are words.
    pub words: [Option<&'a str>; 2],
    /// The number of edges.
    pub edges: u64,
    /// The sum of the edges' weights, which is their number in an unweighted graph.
    pub weight: f64,
}

/// The nodes that a community of the start shares with a printed one.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ChangeRow<'a> {
    /// The community of the start, and then the printed one.
    pub communities: [u32; 2],
    /// The labels to show in place of the two numbers, if the labels of the start are words.
    pub words: [Option<&'a str>; 2],
    /// The number of nodes that are in both communities.
    pub nodes: u32,
}

/// Receives a run's rows.
pub trait RowSink {
    /// Takes the next node.
    fn node(&mut self, row: &NodeRow<'_>) -> io::Result<()>;

    /// Takes the next nodes. A sink need only implement it if it has a faster way than one by one.
    fn nodes(&mut self, run: NodeRun<'_>) -> io::Result<()> {
        run.rows().try_for_each(|row| self.node(&row))
    }

    /// Takes the next community, from the largest, if the communities were asked for.
    fn community(&mut self, _row: &CommunityRow<'_>) -> io::Result<()> {
        Ok(())
    }

    /// Takes the next link between communities, if the links were asked for.
    fn link(&mut self, _row: &LinkRow<'_>) -> io::Result<()> {
        Ok(())
    }

    /// Takes the next overlap of an old and a new community, if the changes were asked for.
    fn change(&mut self, _row: &ChangeRow<'_>) -> io::Result<()> {
        Ok(())
    }

    /// Is called when an online run has finished a batch and may now wait for input, and at the end of
    /// any run.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Passes on the labels alone.
pub struct LabelsOnly<'a>(pub &'a mut dyn LabelSink);

impl<'a> NodeRow<'a> {
    /// A row with nothing but a label.
    pub(crate) fn new(node: NodeId<'a>, community: Option<u32>) -> Self {
        Self {
            node,
            community,
            word: None,
            confidence: None,
            levels: &[],
            level_words: &[],
            level: 0,
            resolutions: &[],
            sweep: &[],
            sweep_words: &[],
        }
    }
}

impl<'a> NodeRun<'a> {
    /// Each node's row.
    #[inline]
    pub fn rows(self) -> impl Iterator<Item = NodeRow<'a>> {
        let labelled = self.ids.ids().zip(self.labels);
        labelled.map(|(id, &community)| NodeRow::new(id, community))
    }
}

impl CommunityRow<'_> {
    /// The most members that a row names.
    pub const MEMBERS: usize = 5;
}

impl RowSink for LabelsOnly<'_> {
    fn node(&mut self, row: &NodeRow<'_>) -> io::Result<()> {
        self.0.label(row.node, row.community)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
