//! The paper's h(n): the block size that follows from it, and the memory limit that goes with it.

use super::{Method, Options};
use crate::budget::{ByteSize, KIB, MIB};
use crate::context::Context;
use crate::spectral::MOST_COMMUNITIES;

/// C₁, the constant factor in the limit of C₁·n·h + C₂·n bits.
const C1: f64 = 4.0;
/// The part of the fixed buffers that the ledger hands out.
const FIXED_IN_LEDGER: usize = 128 * KIB;
/// The bytes of all the fixed buffers, which the limit allows whatever n and h are.
const FIXED: usize = MIB;

/// The theorems ask that B·f²/n and T·f/n grow without bound, where f = min(d, n^(1/3)). If the first
/// is below this value, or the second below `LEAST_GREEN_NEIGHBOURS`, the errors are large even at a
/// high contrast.
const LEAST_BRANCHING: f64 = 20.0;
const LEAST_GREEN_NEIGHBOURS: f64 = 3.0;

/// Warns if h, or the number of `columns` read, is too small for the theorems to be plausible.
pub fn warn_of_conditions(
    context: &Context,
    options: &Options,
    nodes: u32,
    columns: u32,
    entries: u64,
) {
    let n = nodes as usize;
    let degree = entries as f64 / f64::from(columns.max(1));
    let kept = kept_degree(n, degree);
    let log = libm::log(n.max(2) as f64);
    // The default method drops whole rows, which loses none of the kept rows' indirect edges.
    let per_row = if options.method == Method::Paper {
        kept
    } else {
        degree.max(1.0)
    };
    let per_column = kept;
    let least_h = LEAST_BRANCHING * log / per_row;
    if let Some(h) = options.h.filter(|&h| h < least_h) {
        let condition = format!("h ≫ ln n / min(d, n^(1/3)) = {:.2}", log / per_column);
        context.observer.warning(&format!(
            "--h {h} is too small for the theorems' condition {condition}; try --h {least_h:.1} or more"
        ));
    }
    let least_columns = (LEAST_GREEN_NEIGHBOURS * n as f64 / per_row).min(n as f64);
    if !options.online && f64::from(columns) < least_columns {
        context.observer.warning(&format!(
            "{columns} columns are too few to reach every node (Theorem 5), and many nodes will be wrong \
             or unlabelled whatever the verdict; read {least_columns:.0} or more, or use --online for the columns' own nodes"
        ));
    }
}

/// The entries of a column after the paper's subsampling: min(d, n^(1/3)).
pub fn kept_degree(nodes: usize, degree: f64) -> f64 {
    degree.min(libm::cbrt(nodes as f64)).max(1.0)
}

/// The h at which a block has `columns` columns.
pub fn implied_h(nodes: usize, degree: f64, columns: usize) -> f64 {
    columns as f64 * kept_degree(nodes, degree) * libm::log(nodes.max(2) as f64)
        / nodes.max(1) as f64
}

/// B = n·h / (min(d, n^(1/3)) · ln n).
pub fn block_columns(nodes: usize, degree: f64, h: f64) -> usize {
    ((h / implied_h(nodes, degree, 1)).round() as usize).clamp(1, nodes.max(1))
}

/// The limit C₁·n·h + C₂·n bits, plus fixed buffers.
#[derive(Clone, Copy)]
pub struct Bound {
    /// The user's h(n).
    pub h: f64,
    /// n, the number of nodes.
    pub nodes: usize,
}

impl Bound {
    /// C₂, the bits for each node with `k` communities: a byte for each community, and two for the label and
    /// marks. It is 0 for `None`, which stands for an online run, or for a K that is not yet known.
    pub fn bits_per_node(k: Option<usize>) -> usize {
        k.map_or(0, |k| 8 * k.min(MOST_COMMUNITIES) + 16)
    }

    fn variable_bytes(&self, k: Option<usize>) -> usize {
        (self.nodes as f64 * (C1 * self.h + Self::bits_per_node(k) as f64) / 8.0).min(1e18) as usize
    }

    /// The whole limit that was last enforced, if any was.
    pub fn enforced(context: &Context) -> Option<usize> {
        context
            .ledger
            .bound()
            .map(|bytes| bytes - FIXED_IN_LEDGER + FIXED)
    }

    /// Makes the ledger, and the allocator if the observer has one, refuse anything past the limit.
    pub fn enforce(&self, context: &Context, k: Option<usize>) {
        let limit = ByteSize::new((self.variable_bytes(k) + FIXED) as u64);
        let reason = format!(
            "the limit of {limit} that --h {} sets; lower -k, or drop --h",
            self.h
        );
        context
            .ledger
            .tighten(self.variable_bytes(k) + FIXED_IN_LEDGER, reason);
        context.observer.heap_limit(limit.bytes());
    }
}
