//! The row of each node, gathered from the tables of a result.

use crate::columns::{IdRun, NodeId};
use crate::context::Context;
use crate::engine::describe::Confidence;
use crate::error::Result;
use crate::sets::{Community, Node, NodeSet};
use crate::task::{LabelTable, Naming, NodeRow, NodeRun, RowSink, SweepColumn, TableReader};

/// Gives a sink the row of each node in turn.
pub struct NodeRows<'a> {
    context: &'a Context,
    labels: TableReader<'a>,
    /// The nodes that have an edge. If this set is given, the other nodes get no label.
    linked: Option<&'a NodeSet>,
    naming: Option<&'a Naming>,
    confidence: Option<Confidence<'a>>,
    /// The number of labels given so far with a confidence. `errors` is the sum of their chances to be wrong.
    labelled: u64,
    errors: f64,
    levels: LabelColumns<'a>,
    level: usize,
    resolutions: Vec<f64>,
    sweep: LabelColumns<'a>,
}

/// Further columns of labels, with the current node's label in each.
#[derive(Default)]
struct LabelColumns<'a> {
    readers: Vec<(TableReader<'a>, Option<&'a Naming>)>,
    numbers: Vec<Option<u32>>,
    words: Vec<Option<String>>,
}

impl<'a> LabelColumns<'a> {
    /// A column of labels for each of `tables`, each of which may have a naming.
    fn of(tables: impl Iterator<Item = (&'a LabelTable, Option<&'a Naming>)>) -> Self {
        Self {
            readers: tables
                .map(|(table, naming)| (table.reader(), naming))
                .collect(),
            ..Self::default()
        }
    }

    /// Reads the labels of `node`, which has no label in any column unless it `has_evidence`.
    fn turn_to(&mut self, node: Node, has_evidence: bool) -> Result<()> {
        self.numbers.clear();
        self.words.clear();
        for (reader, naming) in &mut self.readers {
            let community = reader.next(node)?.filter(|_| has_evidence);
            let named = naming.zip(community);
            let digits = &mut itoa::Buffer::new();
            let word = named.and_then(|(naming, community)| naming.word(community, digits));
            self.words.push(word.map(String::from));
            self.numbers.push(
                named
                    .map(|(naming, community)| naming.number(community))
                    .or(community.map(u32::from)),
            );
        }
        Ok(())
    }
}

impl<'a> NodeRows<'a> {
    /// Rows that give `labels` to the nodes that are `linked`, or to all nodes if that is `None`.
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
            levels: LabelColumns::default(),
            level: 0,
            resolutions: Vec::new(),
            sweep: LabelColumns::default(),
        }
    }

    /// Adds the `tables` of all levels, with their `namings`. `level` is the index of the printed level
    /// among them.
    pub fn with_levels(
        self,
        tables: &'a [LabelTable],
        namings: &'a [Option<Naming>],
        level: usize,
    ) -> Self {
        let naming = |level: usize| namings.get(level).and_then(Option::as_ref);
        let levels = LabelColumns::of(tables.iter().zip((0..).map(naming)));
        Self {
            levels,
            level,
            ..self
        }
    }

    /// Adds the labels at each resolution of a `sweep`.
    pub fn with_sweep(self, sweep: &'a [SweepColumn]) -> Self {
        Self {
            resolutions: sweep.iter().map(|column| column.resolution).collect(),
            sweep: LabelColumns::of(
                sweep
                    .iter()
                    .map(|column| (&column.labels, column.naming.as_ref())),
            ),
            ..self
        }
    }

    /// Prints the communities under the labels of `naming`, if it is given.
    pub fn named_by(self, naming: Option<&'a Naming>) -> Self {
        Self { naming, ..self }
    }

    /// Adds the `confidence` in each label, if it is given.
    pub fn judged_by(self, confidence: Option<Confidence<'a>>) -> Self {
        Self { confidence, ..self }
    }

    /// The share of the labels given so far that are expected to be wrong, if there is a confidence in them.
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
        let has_columns = !self.levels.readers.is_empty() || !self.resolutions.is_empty();
        self.naming.is_some() || self.confidence.is_some() || has_columns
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
        if !self.levels.readers.is_empty() {
            self.levels.turn_to(node, community.is_some())?;
            (row.levels, row.level_words) = (&self.levels.numbers, &self.levels.words);
            row.level = self.level;
        }
        self.sweep.turn_to(node, community.is_some())?;
        row.resolutions = &self.resolutions;
        (row.sweep, row.sweep_words) = (&self.sweep.numbers, &self.sweep.words);
        Ok(sink.node(&row)?)
    }
}
