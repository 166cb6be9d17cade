//! A column file straight from a matrix that is already stored by columns, without a sort.

use std::fs::File;
use std::io::Seek;

use crate::columns::{ColumnWriter, Layout};
use crate::context::{Context, Resources};
use crate::error::Result;
use crate::import::column_order;
use crate::random::mirrored;

/// The column file that importing the same edges would give, or `None` if the matrix is not
/// symmetric with ascending rows. `column` gives a node's rows.
pub fn adjacency_file<'a, T: Copy + Into<i64> + 'a>(
    nodes: u32,
    resources: &Resources,
    column: impl Fn(u32) -> &'a [T],
) -> Result<Option<File>> {
    let context = Context::new(resources);
    let order = column_order(nodes);
    let file = context.temp_file()?;
    let mut writer = ColumnWriter::new(
        file,
        Layout {
            random_order: true,
            ..Layout::new(nodes)
        },
    )?;
    let mut rows = crate::budget::Buffer::new(&context.ledger, "column");
    let mut imbalance = 0u64;
    for place in 0..nodes {
        let node = order.invert(place);
        let own = column(node);
        let later = column(order.invert(nodes.min(place + 4).saturating_sub(1)));
        (0..later.len().min(64))
            .step_by(8)
            .for_each(|at| crate::budget::system::prefetch(later, at));
        if rows.resize(own.len(), 0).is_err() {
            return Ok(None);
        }
        rows.iter_mut()
            .zip(own)
            .for_each(|(row, &stored)| *row = u32::try_from(stored.into()).unwrap_or(u32::MAX));
        if let Ok(at) = rows.binary_search(&node) {
            rows.copy_within(at + 1.., at);
            rows.truncate(own.len() - 1);
        }
        imbalance = rows.iter().fold(imbalance, |sum, &row| {
            sum.wrapping_add(mirrored(node, row, 1.0))
        });
        match writer.column(node, &rows, &[]) {
            Err(error) if error.io_error().is_none() => return Ok(None),
            other => other?,
        }
        if place.is_multiple_of(1 << 12) {
            context.check()?;
        }
    }
    let mut file = writer.finish()?;
    file.rewind()?;
    Ok((imbalance == 0).then_some(file))
}
