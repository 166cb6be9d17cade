//! Checks on the totals of all the columns, which a file and a stream share.

use super::format::Trouble;
use crate::error::Error;
use crate::executor::Batch;
use crate::processor::accelerated;

/// The sum of row minus node over some entries. Over a symmetric matrix it is zero.
pub(super) fn imbalance(batch: Batch<'_>) -> u64 {
    let rows = accelerated(
        #[inline(always)]
        || {
            let mut sum = 0;
            for row in batch.rows {
                sum += u64::from(row.0);
            }
            sum
        },
    );
    let columns = batch.nodes.iter().zip(batch.bounds.windows(2));
    let nodes: u64 = columns
        .map(|(&node, bounds)| u64::from(node) * u64::from(bounds[1] - bounds[0]))
        .sum();
    rows.wrapping_sub(nodes)
}

/// The error for the input `name`, whose imbalance is not zero.
pub(super) fn asymmetric(name: &str) -> Error {
    let trouble = "the columns are not symmetric; list each edge in the columns of both its ends \
                   (`sbm-ooc info --verify` names one that is not)";
    Error::input(name, trouble)
}

/// The trouble with an input that has more columns than nodes.
pub(super) fn too_many_columns() -> Trouble {
    "there are more columns than nodes, so a column is repeated; write each node's column once"
        .into()
}
