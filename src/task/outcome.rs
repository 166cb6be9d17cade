//! Labels, and what a method says about them.

use std::io;
use std::sync::Arc;

use serde::Serialize;

use super::{Beliefs, Census, Changes, CommunitySizes, LabelTable, Naming, Tier, Votes};
use crate::budget::{Buffer, Ledger};
use crate::columns::NodeId;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sets::{Community, Node, NodeSet, Packed};
use crate::weighing::Weighing;

/// How far the structure found stands above noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// A random graph would look the same: the labels save nothing, and independent runs do not agree.
    #[default]
    None,
    /// There is structure, but many labels may be wrong.
    Weak,
    /// The labels explain the graph well, and another seed would give nearly the same ones.
    Clear,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(["none", "weak", "clear"][*self as usize])
    }
}

/// What the weights of a graph have turned out to say about its communities.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum WeightMeaning {
    /// The weights say nothing that the edges do not, so they were ignored.
    Unhelpful,
    /// High weights mark the edges inside a community.
    High,
    /// Low weights mark the edges inside a community, as distances do.
    Low,
}

/// Receives labels. Any closure of a node and its community is one.
pub trait LabelSink {
    /// `community` is `None` for a node with no evidence.
    fn label(&mut self, node: NodeId<'_>, community: Option<u32>) -> io::Result<()>;

    /// An online run has finished a batch, and may now wait for input.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<F: FnMut(NodeId<'_>, Option<u32>)> LabelSink for F {
    fn label(&mut self, node: NodeId<'_>, community: Option<u32>) -> io::Result<()> {
        self(node, community);
        Ok(())
    }
}

/// The communities at one of several resolutions.
pub struct SweepColumn {
    pub resolution: f64,
    pub labels: LabelTable,
    /// What they are called, unless it is their rank by size.
    pub naming: Option<Naming>,
    /// The labels' modularity at the resolution 1, and how far independent runs agreed, if those were measured.
    pub modularity: Option<f64>,
    pub agreement: Option<f64>,
    /// Whether all the nodes are together, or each is alone.
    pub is_trivial: bool,
}

/// What a method reports beside its labels.
#[derive(Default)]
pub struct Finding {
    /// How far the structure stands above noise.
    pub verdict: Verdict,
    /// How far independent runs agreed, if that was measured.
    pub agreement: Option<f64>,
    /// Whether a given K or a size limit has merged or cut the communities that the verdict is about.
    pub is_reshaped: bool,
    /// The method that gave the labels.
    pub method: &'static str,
    /// What was kept for each node.
    pub state: &'static str,
    /// The paper's matrix that was chosen most often.
    pub matrix: Option<&'static str>,
    /// The columns in a block, B.
    pub block_columns: usize,
    /// The resolution at which the multilevel method ended.
    pub resolution: Option<f64>,
    /// Whether the labels maximise modularity at the `resolution`, which is otherwise only fitted to them.
    pub is_by_modularity: bool,
    /// The communities at each resolution, if several were asked for. The rest is said of the steadiest.
    pub sweep: Vec<SweepColumn>,
    /// The labels of the runs whose consensus is printed, if there were several.
    pub runs: Vec<LabelTable>,
    /// Each community's size.
    pub sizes: Option<CommunitySizes>,
    /// The value of the labels under the Constant Potts Model, for as long as it is known.
    pub cpm: Option<f64>,
    /// The nats that the labels save, or else their modularity if that is the objective, for a run that keeps
    /// no census.
    pub value: Option<f64>,
    /// The nats that the labels save by the counts of the last sweep, for a run that takes no census.
    pub estimated_saving: Option<f64>,
    /// Exact counts for the final labels, if they were taken.
    pub census: Option<Census>,
    /// The levels above the one that was printed, from the finest.
    pub coarser: Vec<Tier>,
    /// Whether the printed level is known to have none above it.
    pub is_coarsest: bool,
    /// The counts of the levels below the printed one, from the finest.
    pub finer: Vec<Census>,
    /// How the run read the weights, which the confidence must follow.
    pub weighing: Weighing,
    /// What the weights mean, if the run has learnt that.
    pub weights: Option<WeightMeaning>,
    /// Whether the communities avoid themselves.
    pub repelling: bool,
    /// What the communities of each level are called, from the coarsest, unless it is their rank by size.
    /// It is empty if no level has given labels.
    pub namings: Vec<Option<Naming>>,
    /// How the printed communities differ from a start.
    pub changes: Option<Changes>,
    /// Each node's class in the start, if there was one.
    pub start: Option<LabelTable>,
    /// The nodes whose labels were given as known.
    pub known: Option<NodeSet>,
    /// The nodes that no known label reaches, and that had to be given one all the same.
    pub guessed: Option<NodeSet>,
    /// The beliefs or the votes behind the labels, if confidence is asked for and there are any.
    pub beliefs: Option<Arc<Beliefs>>,
    pub votes: Option<Votes>,
    /// What the page shows of each level, if one is asked for.
    pub atlas: Option<Buffer<u8>>,
    /// The share of the labels that their confidence expects to be wrong.
    pub expected_errors: Option<f64>,
}

impl Finding {
    /// What the multilevel method says of labels that have this `verdict`, and were made at this `resolution`.
    pub fn of_multilevel(verdict: Verdict, resolution: Option<f64>) -> Self {
        Self {
            verdict,
            method: "multilevel",
            state: "labels and volumes",
            resolution,
            ..Self::default()
        }
    }

    /// The resolution that the findings describe, if several were asked for.
    pub fn steadiest(&self) -> Option<f64> {
        self.resolution.filter(|_| !self.sweep.is_empty())
    }

    /// The communities that hold a node.
    pub fn k(&self) -> usize {
        self.sizes.as_ref().map_or(0, CommunitySizes::k)
    }

    /// What the printed communities are called, unless it is their rank by size.
    pub fn naming(&self) -> Option<&Naming> {
        self.namings.get(self.coarser.len())?.as_ref()
    }

    /// What the parents of the printed communities are called, unless it is their rank by size.
    pub fn parent_naming(&self) -> Option<&Naming> {
        self.namings
            .get(self.coarser.len().checked_sub(1)?)?
            .as_ref()
    }

    /// Forgets what held only for the communities so far, which are about to change.
    pub fn forget_communities(&mut self) {
        (self.sizes, self.cpm, self.is_coarsest) = (None, None, false);
    }
}

/// A community for each node that has evidence.
pub struct Labels {
    /// A value of `k` or more means no evidence.
    pub of: Packed,
    /// The number of nodes.
    pub nodes: usize,
    /// One more than the largest community.
    pub k: usize,
}

impl Labels {
    /// The community of `node`, which has none unless it is in `linked`, if that is given.
    #[inline]
    pub fn get(&self, node: Node, linked: Option<&NodeSet>) -> Option<Community> {
        let label = self.of.get(node);
        (linked.is_none_or(|linked| linked.contains(node)) && (label as usize) < self.k)
            .then_some(Community(label))
    }

    /// The nodes in each community.
    pub fn sizes(&self, ledger: &Ledger, linked: Option<&NodeSet>) -> Result<Buffer<u32>> {
        let mut sizes = Buffer::filled(ledger, "communities", self.k, 0)?;
        let Some(mut counts) = self.of.histogram(self.nodes) else {
            Node::all(self.nodes)
                .filter_map(|node| self.get(node, linked))
                .for_each(|label| sizes[label.index()] += 1);
            return Ok(sizes);
        };
        let unlinked = linked.into_iter().flat_map(NodeSet::others);
        for node in unlinked.take_while(|node| node.index() < self.nodes) {
            counts[self.of.get(node) as usize] -= 1;
        }
        for (size, count) in sizes.iter_mut().zip(counts) {
            *size = count;
        }
        Ok(sizes)
    }

    /// A copy in which exactly the nodes that are `linked` have a community, if those are given.
    pub fn to_table(&self, context: &Context, linked: Option<&NodeSet>) -> Result<LabelTable> {
        let k = self.k as u32;
        let label = |node: Node| {
            let has_edge = linked.is_none_or(|linked| linked.contains(node));
            if has_edge {
                self.of.get(node).min(k - 1)
            } else {
                k
            }
        };
        let of = Packed::from_fn(&context.ledger, self.nodes, u64::from(k) + 1, label)?;
        Ok(LabelTable::from_packed(context, of, self.nodes, self.k))
    }

    /// Makes room for `k` communities.
    pub fn widen(&mut self, ledger: &Ledger, k: usize) -> Result<()> {
        if k as u64 > 1 << self.of.width() {
            self.of = Packed::from_fn(ledger, self.nodes, k as u64, |node| self.of.get(node))?;
        }
        self.k = k;
        Ok(())
    }

    /// Numbers the communities from the largest, drops the empty ones, and returns the sizes.
    /// With `exactly`, an empty one takes a node from another instead.
    pub fn renumber(
        &mut self,
        ledger: &Ledger,
        linked: Option<&NodeSet>,
        exactly: bool,
    ) -> Result<Buffer<u32>> {
        let mut sizes = self.sizes(ledger, linked)?;
        let mut empty = 0;
        let labelled = sizes.iter().map(|&size| size as usize).sum();
        if exactly && self.k > labelled {
            return Err(Self::too_many(self.k, labelled, "nodes with an edge"));
        }
        for node in Node::all(if exactly { self.nodes } else { 0 }) {
            let Some(gap) = sizes[empty..].iter().position(|&size| size == 0) else {
                break;
            };
            empty += gap;
            if let Some(label) = self
                .get(node, linked)
                .filter(|&label| sizes[label.index()] > 1)
            {
                sizes[label.index()] = sizes[label.index()] - 1;
                sizes[empty] = 1;
                self.of.set(node, empty as u32);
            }
        }
        let ranks = ranks_by_size(ledger, &sizes)?;
        self.of
            .map(|label| ranks.get(label as usize).copied().unwrap_or(label));
        sizes.sort_unstable_by(|a, b| b.cmp(a));
        self.k = sizes.partition_point(|&size| size > 0);
        sizes.truncate(self.k);
        Ok(sizes)
    }

    /// The error for a K above the `count` of some kind of node.
    pub fn too_many(k: usize, count: usize, kind: &str) -> Error {
        Error::usage(format!(
            "-k {k} is more than the graph's {count} {kind}; lower it, or leave it out"
        ))
    }
}

/// Each community's number when the largest comes first.
pub fn ranks_by_size(ledger: &Ledger, sizes: &[u32]) -> Result<Buffer<u32>> {
    let mut order = Buffer::from_fn(ledger, "communities", sizes.len(), Community::at)?;
    order.sort_unstable_by_key(|&label| (std::cmp::Reverse(sizes[label.index()]), label));
    let mut ranks = Buffer::filled(ledger, "communities", sizes.len(), 0)?;
    for (rank, label) in order.iter().enumerate() {
        ranks[label.index()] = rank as u32;
    }
    Ok(ranks)
}
