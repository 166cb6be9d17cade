//! The small components that the sweeps have found on their way, which get labels of their own.

use crate::budget::{Buffer, Ledger};
use crate::engine::Graph;
use crate::engine::random_components::RandomComponents;
use crate::error::Result;
use crate::sets::{Community, Node};
use crate::task::{CommunityStats, LabelTable};

/// The small components of a graph.
pub struct SmallComponents {
    /// Each of their nodes, with its component.
    members: Buffer<(Node, u32)>,
    /// For each component, its number of nodes and its ends of edges.
    stats: Buffer<CommunityStats>,
}

impl SmallComponents {
    /// Room for `count` components, none of which has a node yet.
    pub fn new(ledger: &Ledger, count: usize) -> Result<Self> {
        Ok(Self {
            members: Buffer::new(ledger, "components"),
            stats: Buffer::filled(ledger, "components", count, CommunityStats::default())?,
        })
    }

    /// Adds a `node` of this `degree` to a `component`. Nodes must come in ascending order.
    pub fn add(&mut self, node: Node, component: u32, degree: u32) -> Result<()> {
        let stats = &mut self.stats[component as usize];
        *stats = *stats
            + CommunityStats {
                size: 1.0,
                volume: degree.into(),
                inside: degree.into(),
            };
        self.members.push((node, component))
    }

    /// Whether the graph has no small components.
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// `labels` with a further community for each component. If it `drops_trees`, the trees that chance
    /// explains get no community. Nor do the nodes without an edge.
    pub fn set_apart(
        &self,
        graph: &Graph,
        labels: &LabelTable,
        drops_trees: bool,
    ) -> Result<LabelTable> {
        let chance = RandomComponents::of(graph, self.stats.iter().copied());
        let is_kept = |at: usize| !(drops_trees && chance.explains(self.stats[at]));
        let k = labels.k + (0..self.stats.len()).filter(|&at| is_kept(at)).count();
        let mut numbers = labels.k..;
        let number =
            |at: usize| Community::at(is_kept(at).then(|| numbers.next()).flatten().unwrap_or(k));
        let communities = Buffer::from_fn(
            &graph.context.ledger,
            "components",
            self.stats.len(),
            number,
        )?;
        let mut members = self.members.iter().peekable();
        labels.mapped(k, labels.bytes(), |node, label| {
            Ok(match members.next_if(|member| member.0 == node) {
                Some(&(_, component)) => communities[component as usize],
                None if graph.linked().is_none_or(|linked| linked.contains(node)) => label,
                None => Community::at(k),
            })
        })
    }
}
