//! The row of each node, gathered from the tables of a result.

use crate::columns::{IdRun, NodeId};
use crate::context::Context;
use crate::engine::describe::Confidence;
use crate::error::Result;
use crate::sets::{Community, Node, NodeSet};
use crate::task::{LabelTable, Naming, NodeRow, NodeRun, RowSink, TableReader};

/// Gives a sink the row of each node in turn.
pub struct NodeRows<'a> {
    context: &'a Context,
    labels: TableReader<'a>,
    /// Only these nodes have evidence, if they are given.
    linked: Option<&'a NodeSet>,
    naming: Option<&'a Naming>,
    confidence: Option<Confidence<'a>>,
    /// The labels so far, and the sum of their chances to be wrong.
    labelled: u64,
    errors: f64,
    levels: Vec<TableReader<'a>>,
    level: usize,
    /// The current node's community at each level.
    path: Vec<Option<u32>>,
}

impl<'a> NodeRows<'a> {
    /// Rows of the `labels` of the nodes that are `linked`, or of all.
    pub fn new(context: &'a Context, labels: &'a LabelTable, linked: Option<&'a NodeSet>) -> Self {
        context.stage("write");
        Self {
            context,
            labels: labels.reader(),
            linked,
            naming: None,
            confidence: None,
            labelled: 0,
            errors: 0.0,
            levels: Vec::new(),
            level: 0,
            path: Vec::new(),
        }
    }

    /// Adds the `tables` of all levels, of which the labels are number `level`.
    pub fn with_levels(self, tables: &'a [LabelTable], level: usize) -> Self {
        Self {
            levels: tables.iter().map(LabelTable::reader).collect(),
            level,
            ..self
        }
    }

    /// Calls the communities as `naming` does, if it is given.
    pub fn named_by(self, naming: Option<&'a Naming>) -> Self {
        Self { naming, ..self }
    }

    /// Adds the `confidence` in each label, if it is given.
    pub fn judged_by(self, confidence: Option<Confidence<'a>>) -> Self {
        Self { confidence, ..self }
    }

    /// The share of the labels so far that it expects to be wrong.
    pub fn expected_errors(&self) -> Option<f64> {
        let share = self.errors / self.labelled.max(1) as f64;
        self.confidence.as_ref().map(|_| share)
    }

    /// Gives `sink` the rows of the nodes from `first`, which have these `ids`. Every node must come,
    /// in order.
    pub fn give(&mut self, first: Node, ids: IdRun<'_>, sink: &mut dyn RowSink) -> Result<()> {
        self.context
            .progress(first.into(), self.labels.table.nodes as u64)?;
        let nodes = (first.0..).map(Node);
        if self.says_more_than_labels() {
            let mut named = nodes.zip(ids.ids());
            return named.try_for_each(|(node, id)| self.give_one(node, id, sink));
        }
        let mut labels = [None; IdRun::MOST];
        let labels = &mut labels[..ids.len()];
        for (label, node) in labels.iter_mut().zip(nodes) {
            *label = self.community(node)?.map(u32::from);
        }
        Ok(sink.nodes(NodeRun { ids, labels })?)
    }

    fn says_more_than_labels(&self) -> bool {
        self.naming.is_some() || self.confidence.is_some() || !self.levels.is_empty()
    }

    #[inline(always)]
    fn community(&mut self, node: Node) -> Result<Option<Community>> {
        let has_edge = self.linked.is_none_or(|linked| linked.contains(node));
        Ok(self.labels.next(node)?.filter(|_| has_edge))
    }

    #[inline]
    fn give_one(&mut self, node: Node, id: NodeId<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let community = self.community(node)?;
        let mut row = NodeRow::new(id, community.map(u32::from));
        let mut digits = itoa::Buffer::new();
        if let Some((naming, community)) = self.naming.zip(community) {
            row.community = Some(naming.number(community));
            row.word = naming.word(community, &mut digits);
        }
        if let Some(confidence) = &mut self.confidence {
            row.confidence = Some(0.0);
            if let Some(community) = community {
                let chance = confidence(node, community)?;
                row.confidence = Some(chance);
                self.labelled += 1;
                self.errors += f64::from(1.0 - chance);
            }
        }
        if !self.levels.is_empty() {
            self.path.clear();
            for level in &mut self.levels {
                let label = level.next(node)?.filter(|_| community.is_some());
                self.path.push(label.map(u32::from));
            }
            self.path[self.level] = row.community;
            row.levels = &self.path;
            row.level = self.level;
        }
        Ok(sink.node(&row)?)
    }
}
