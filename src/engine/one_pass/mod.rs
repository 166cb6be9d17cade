//! The default method on a stream: one pass, and no disk.
//!
//! Each node has a counter of votes for each community. A column takes its label from its
//! neighbours' counters, and then gives each of them a vote. An offline run labels every node from
//! its own counters at the end. An online run keeps counters for a sample of the rows only.

mod classifier;
mod offline;
mod online;

pub use offline::{least_bytes as offline_bytes, offline, plan as offline_plan};
pub use online::{
    entries as online_entries, least_bytes as online_bytes, online, plan as online_plan,
};

use self::classifier::Classifier;
use super::seed::Seed;
use crate::context::{Context, Forgone, Remedy};
use crate::task::{Finding, Verdict};

/// Labels are clear while fewer than this share are expected to be wrong.
const CLEAR_ERRORS: f64 = 0.1;

/// What a pass that grew `seed` has to say.
fn finding(context: &Context, seed: &Seed) -> Finding {
    if seed.cramped {
        context.give_way(Forgone::LargerBlock, Remedy::Budget(None));
    }
    if seed.saturated {
        context.give_way(Forgone::MoreCommunities, Remedy::Replay);
    }
    let verdict = match seed.outliers {
        // A block too small to show anything is no evidence that there is nothing.
        0 if seed.cramped && seed.k > 1 => Verdict::Weak,
        0 => Verdict::None,
        _ if seed.saturated && seed.k > seed.outliers - 1 => Verdict::Weak,
        _ => Verdict::Clear,
    };
    Finding {
        verdict,
        method: "spectral",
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
