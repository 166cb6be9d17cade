//! The default method on a stream: one pass, and no disk.
//!
//! Each node has a counter of votes for each community. A column takes its label from its
//! neighbours' counters, and then gives each of them a vote. An offline run labels every node from
//! its own counters at the end. An online run keeps counters for a sample of the rows only.

mod appraisal;
mod by_counts;
mod calibration;
mod classifier;
mod clipped_votes;
mod degrees;
mod labeller;
mod mixture;
mod offline;
mod online;
mod suitability;
mod vote_counts;

pub use appraisal::expected_errors;
pub use mixture::confidence;
pub use offline::{Streamed, least_bytes as offline_bytes, offline, plan as offline_plan};
pub use online::{
    entries as online_entries, least_bytes as online_bytes, online, plan as online_plan,
};

use self::classifier::Classifier;
use crate::context::{Context, Forgone, Remedy};
use crate::engine::planted::seed::{Pattern, Seed, sees_enough};
use crate::task::{Finding, Options, Verdict};
use crate::tuning::verdict::CLEAR_ERRORS;

/// The verdict and the other findings of a single pass that has grown `seed`.
fn finding(context: &Context, seed: &Seed, options: &Options) -> Finding {
    if seed.cramped {
        context.give_way(Forgone::LargerBlock, Remedy::Budget(None));
    }
    if seed.saturated {
        context.give_way(Forgone::MoreCommunities, Remedy::Replay);
    }
    let columns = seed.block.columns.max(1) as f64;
    let share = seed.labels.len() as f64 / seed.block.nodes as f64;
    let hides_more = options.k.is_none() && (seed.saturated || seed.has_pockets);
    let verdict = match seed.outliers {
        0 if sees_enough(share, seed.block.entries as f64 / columns) => Verdict::None,
        // A block too small to show faint communities is no evidence that there are none.
        0 => Verdict::Weak,
        _ if hides_more => Verdict::Weak,
        _ => Verdict::Clear,
    };
    Finding {
        verdict,
        method: "spectral",
        repelling: seed.pattern == Pattern::Repelling,
        block_columns: seed.labels.len(),
        ..Finding::default()
    }
}

/// Lowers a clear verdict if too many labels are expected to be wrong.
fn temper(finding: &mut Finding, expected_errors: f64) {
    if expected_errors > CLEAR_ERRORS {
        finding.verdict = finding.verdict.min(Verdict::Weak);
    }
}
