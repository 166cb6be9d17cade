//! One level of labels, which is what a revision takes and gives.

use super::follow::Followed;
use crate::context::{Forgone, Remedy};
use crate::engine::Graph;
use crate::engine::describe::Describer;
use crate::engine::driver;
use crate::engine::planted::sweeps::{Polished, SOFT_BELIEFS, Softening};
use crate::error::{Result, if_it_fits};
use crate::sets::{Node, NodeSet, Packed};
use crate::task::{Census, Finding, Hierarchy, LabelTable, Labels, Level, Options};

/// Labels in which exactly the nodes that count have a community.
pub struct Flat {
    pub labels: LabelTable,
    /// What is said of them. It has their sizes only while they are numbered from the largest.
    pub finding: Finding,
    /// How they follow from a start, if that has been worked out.
    pub followed: Option<Followed>,
}

/// `labels` after soft beliefs, if those fit.
fn softened(graph: &Graph, labels: &LabelTable, terms: Softening<'_>) -> Result<Option<Polished>> {
    let &LabelTable { nodes, k, .. } = labels;
    let mut of = Packed::new(&graph.context.ledger, "labels", nodes, k as u64)?;
    labels.each(|node, label| of.set(Node::at(node), label.min(k - 1) as u32))?;
    let mut polished = Polished::new(Labels { of, nodes, k });
    polished.measure(graph)?;
    Ok(polished.soften(graph, terms)?.then_some(polished))
}

impl Flat {
    /// The `level` of `hierarchy`, or else the chosen one.
    pub fn of(
        graph: &Graph,
        hierarchy: Hierarchy,
        mut finding: Finding,
        level: Option<Level>,
    ) -> Result<Self> {
        let mut labels = hierarchy.select(&graph.context, level, &mut finding)?;
        finding.coarser.clear();
        finding.finer.clear();
        labels.settle(labels.bytes())?;
        Ok(Self::new(labels.only(graph.linked())?, finding))
    }

    /// These `labels`, of which `finding` speaks.
    pub fn new(labels: LabelTable, finding: Finding) -> Self {
        Self {
            labels,
            finding,
            followed: None,
        }
    }

    /// Forgets what only holds for the labels as they are.
    pub fn forget_counts(finding: &mut Finding) {
        finding.sizes = None;
        finding.census = None;
        finding.beliefs = None;
    }

    /// Takes other `labels`.
    pub fn replace(&mut self, labels: LabelTable) {
        Self::forget_counts(&mut self.finding);
        self.labels = labels;
        self.followed = None;
    }

    /// What a run prints that starts from nothing.
    pub fn afresh(graph: &Graph, options: &Options) -> Result<Self> {
        let level = options.level;
        let alone = Options {
            level,
            ..options.for_labels_alone()
        };
        let (hierarchy, finding) = driver::cluster(graph, &alone)?;
        Self::of(graph, hierarchy, finding, level)
    }

    /// The counts of the communities, which are taken now if need be.
    pub fn census(&mut self, graph: &Graph) -> Result<&Census> {
        let census = match self.finding.census.take() {
            Some(census) => census,
            None => Describer::new(graph).census(&self.labels)?,
        };
        Ok(self.finding.census.insert(census))
    }

    /// Improves the labels through soft beliefs, in which the `known` nodes stay. Returns the share
    /// that are then expected to be wrong, or nothing if the labels are as they were.
    pub fn soften(
        &mut self,
        graph: &Graph,
        options: &Options,
        known: Option<&NodeSet>,
    ) -> Result<Option<f64>> {
        let context = &graph.context;
        let terms = Softening {
            known,
            keeps_beliefs: options.confidence,
        };
        let Some(polished) = if_it_fits(softened(graph, &self.labels, terms))?.flatten() else {
            context.give_way(Forgone::SoftBeliefs, Remedy::Budget(None));
            return Ok(None);
        };
        // Beliefs can empty a community, which a given K forbids.
        let sizes = polished.labels.sizes(&context.ledger, graph.linked())?;
        if options.k.is_some() && sizes.contains(&0) {
            return Ok(None);
        }
        self.replace(polished.labels.to_table(context, graph.linked())?);
        self.finding.state = SOFT_BELIEFS;
        self.finding.beliefs = polished.beliefs;
        Ok(Some(
            polished.tally.expected_errors / polished.tally.nodes(),
        ))
    }

    /// The hierarchy that has only this level, numbered from the largest community.
    pub fn into_hierarchy(
        mut self,
        graph: &Graph,
        is_described: bool,
    ) -> Result<(Hierarchy, Finding)> {
        let sizes;
        (self.labels, sizes) = match self.finding.sizes.take() {
            Some(sizes) => (self.labels, sizes),
            None => {
                self.finding.census = None;
                self.labels.ranked(Describer::new(graph).spare())?
            }
        };
        if is_described && self.labels.k > 0 {
            self.census(graph)?;
        }
        let hierarchy = Hierarchy {
            finest: self.labels,
            sizes,
            census: self.finding.census.take().filter(|_| is_described),
            coarser: Vec::new(),
            chosen: 0,
        };
        Ok((hierarchy, self.finding))
    }
}
