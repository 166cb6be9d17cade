//! The Constant Potts Model (CPM): the weight inside communities, less a price for each pair of nodes in one.
//!
//! A member of s nodes that has edges of weight w to a community of n nodes, not counting itself, adds
//! `w − resolution · s · n` by being in it. Gains here are twice that, in units of the mean weight. Nothing
//! depends on the rest of the graph, so communities stay small however large the graph is.

use serde::{Deserialize, Serialize};

use super::Objective;
use crate::engine::Graph;
use crate::sets::NodeSet;
use crate::task::{Census, CommunityStats};
use crate::tuning::cpm::USUAL_DENSITY;

/// The Constant Potts Model at one resolution.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Cpm {
    /// The resolution, in units of the mean weight.
    price: f64,
}

impl Cpm {
    /// The model for `graph`, at a `resolution` in the units of the graph's weights.
    pub fn new(graph: &Graph, resolution: f64) -> Self {
        Self {
            price: resolution / graph.mean_weight,
        }
    }

    /// The resolution for `graph` if none is given, once its first pass has been made. It is 0 in a signed
    /// graph, where the signs already tell which nodes belong together. Otherwise it suits small, dense
    /// groups, and has two significant digits so that the user can give it again exactly.
    pub fn usual_resolution(graph: &Graph) -> f64 {
        if graph.file.header.signed {
            return 0.0;
        }
        let nodes = graph.linked().map_or(graph.file.nodes(), NodeSet::count) as f64;
        let density = graph.file.entries() as f64 / (nodes * nodes).max(1.0);
        let exact = graph.mean_weight * (density + USUAL_DENSITY * (1.0 - density));
        // The resolution is rounded down. Rounded up, it could reach the weight of a clique's edges, and the
        // clique's nodes would then gain nothing by merging.
        let unit = libm::exp10(libm::log10(exact).floor() - 1.0);
        format!("{:.1e}", (exact / unit).floor() * unit)
            .parse()
            .unwrap_or(exact)
    }
}

impl Objective for Cpm {
    /// The number of nodes in the community.
    type Stats = u32;

    const TASKS: [&'static str; 2] = ["move by CPM", "conquer by CPM"];
    const NEEDS_SIZES: bool = true;
    const NEEDS_INSIDE: bool = false;
    const IS_LIKELIHOOD: bool = false;
    const LEAVES_NODES_ALONE: bool = true;

    #[inline(always)]
    fn add(&self, size: &mut u32, member: CommunityStats) {
        *size = (f64::from(*size) + member.size) as u32;
    }

    #[inline(always)]
    fn holds_only(&size: &u32, member: CommunityStats) -> bool {
        f64::from(size) == member.size
    }

    #[inline(always)]
    fn gain(&self, &size: &u32, member: CommunityStats) -> f64 {
        member.inside - 2.0 * self.price * member.size * f64::from(size)
    }

    #[inline(always)]
    fn loss(&self, &size: &u32, member: CommunityStats) -> f64 {
        member.inside - 2.0 * self.price * member.size * (f64::from(size) - member.size)
    }

    #[inline(always)]
    fn least_tie(&self, &own: &u32, node: CommunityStats, tie: f64) -> f64 {
        tie - self.price * node.size * (f64::from(own) - node.size)
    }

    fn value(&self, census: &Census) -> f64 {
        let each = |of: CommunityStats| of.inside - self.price * of.size * (of.size - 1.0);
        census.communities().map(each).sum::<f64>() - 2.0 * census.negative_inside
    }
}
