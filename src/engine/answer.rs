//! The labels that are to be printed, and what the report says of them.

use super::Graph;
use super::multilevel::Workspace;
use super::partition::Partition;
use super::planted::sweeps::{Polished, SOFT_BELIEFS, Softening};
use crate::context::{Forgone, Remedy};
use crate::error::{Result, if_it_fits};
use crate::sets::{Node, NodeSet, Packed};
use crate::task::{Census, Finding, LabelTable, Labels, Verdict};

/// One level of communities, numbered from the largest. It has a census once one has been needed.
pub struct Answer {
    /// The printed communities. A node without an edge may have any label.
    pub partition: Partition<Option<Census>>,
    /// The block model's communities, if they were found and other ones are printed.
    pub finer: Option<LabelTable>,
    /// What the report says of the labels. It holds the communities' sizes for as long as those are known.
    pub finding: Finding,
}

impl Answer {
    /// The `partition` that the multilevel method has found, at this `resolution`.
    pub fn of_multilevel(partition: Partition, resolution: Option<f64>, verdict: Verdict) -> Self {
        Self {
            partition: partition.into(),
            finer: None,
            finding: Finding::of_multilevel(verdict, resolution),
        }
    }

    /// The answer that prints `labels`, whose census has not been taken.
    pub fn uncounted(labels: LabelTable, finding: Finding) -> Self {
        Self {
            partition: Partition {
                labels,
                stats: None,
            },
            finer: None,
            finding,
        }
    }

    /// The answer with its verdict lowered to `verdict`, if it was better.
    pub fn at_most(mut self, verdict: Verdict) -> Self {
        self.finding.verdict = self.finding.verdict.min(verdict);
        self
    }

    /// Replaces the communities by those that `revise` makes of them. The finding forgets what held only for
    /// the old communities.
    pub fn revised(
        self,
        work: &mut Workspace<'_>,
        revise: impl FnOnce(&mut Workspace<'_>, Partition) -> Result<Partition>,
    ) -> Result<Self> {
        let Self {
            partition,
            finer,
            mut finding,
            ..
        } = self;
        finding.forget_communities();
        let old = counted(work, partition)?;
        let old_k = old.k();
        let new = revise(work, old)?;
        finding.is_reshaped |= new.k() != old_k;
        Ok(Self {
            partition: new.into(),
            finer,
            finding,
        })
    }

    /// Improves the labels through soft beliefs, in which the `known` nodes keep their labels. Returns the
    /// share of the labels that are then expected to be wrong, or `None` if the labels were left as they
    /// were. The communities keep their numbers, but their census is dropped.
    pub fn soften(
        &mut self,
        graph: &Graph,
        known: Option<&NodeSet>,
        keeps_beliefs: bool,
    ) -> Result<Option<f64>> {
        let terms = Softening {
            known,
            keeps_beliefs,
        };
        let Some(polished) = if_it_fits(softened(graph, &self.partition.labels, terms))?.flatten()
        else {
            graph
                .context
                .give_way(Forgone::SoftBeliefs, Remedy::Budget(None));
            return Ok(None);
        };
        if polished
            .labels
            .sizes(&graph.context.ledger, graph.linked())?
            .contains(&0)
        {
            return Ok(None);
        }
        let labels = polished.labels.to_table(&graph.context, graph.linked())?;
        self.partition = Partition {
            labels,
            stats: None,
        };
        self.finding.forget_communities();
        self.finding.state = SOFT_BELIEFS;
        self.finding.beliefs = polished.beliefs;
        Ok(Some(
            polished.tally.expected_errors / polished.tally.nodes(),
        ))
    }
}

/// `partition` with its census, and with labels only for the nodes that have an edge.
pub fn counted(
    work: &mut Workspace<'_>,
    partition: Partition<Option<Census>>,
) -> Result<Partition> {
    match partition {
        Partition {
            labels,
            stats: Some(stats),
        } => Ok(Partition {
            labels: { labels }.only(work.graph.linked())?,
            stats,
        }),
        Partition { labels, .. } => work.measure({ labels }.only(work.graph.linked())?),
    }
}

/// `labels` after soft beliefs have improved them, or `None` if the beliefs do not fit in memory.
fn softened(graph: &Graph, labels: &LabelTable, terms: Softening<'_>) -> Result<Option<Polished>> {
    let &LabelTable { nodes, k, .. } = labels;
    let mut of = Packed::new(&graph.context.ledger, "labels", nodes, k as u64)?;
    labels.each(|node, label| of.set(Node::at(node), label.min(k - 1) as u32))?;
    let mut polished = Polished::new(Labels { of, nodes, k });
    polished.measure(graph)?;
    Ok(polished.soften(graph, terms)?.then_some(polished))
}
