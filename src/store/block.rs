//! The bytes of a block: a header, then the volumes, nodes, bounds, rows and weights of a batch.

use bytemuck::{Pod, Zeroable, cast_slice};

use crate::executor::Batch;

/// The most entries in a block. A kernel's scratch space for that many stays in the nearest cache.
pub const BLOCK_ENTRIES: usize = 4096;
/// The most columns in a block.
pub const BLOCK_COLUMNS: usize = BLOCK_ENTRIES / ENTRIES_PER_COLUMN;
/// A block has room for a column for each this many entries, so both fill up at a low degree.
pub(super) const ENTRIES_PER_COLUMN: usize = 4;
/// The bytes of a column's volume, node and bound.
pub(super) const COLUMN_BYTES: usize = 16;
pub(super) const HEADER_BYTES: usize = size_of::<Header>();

/// Where a block lies in its spool. No block has a length of 0.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Location {
    pub offset: u64,
    pub bytes: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    /// The block of the same chain that is read after this one.
    pub next: Location,
    pub columns: u32,
    pub entries: u32,
    weights: u32,
    pub continues: u32,
}

/// Sets `out` to the block that holds `batch`. The block is padded to a length that keeps the next
/// block's volumes aligned.
pub(super) fn encode(batch: Batch<'_>, next: Location, out: &mut Vec<u8>) {
    let header = Header {
        next,
        columns: batch.len() as u32,
        entries: batch.rows.len() as u32,
        weights: batch.weights.len() as u32,
        continues: batch.continues.into(),
    };
    out.clear();
    out.extend_from_slice(bytemuck::bytes_of(&header));
    out.extend_from_slice(cast_slice(batch.volumes));
    out.extend_from_slice(cast_slice(batch.nodes));
    out.extend_from_slice(cast_slice(batch.bounds));
    out.extend_from_slice(cast_slice(batch.rows));
    out.extend_from_slice(cast_slice(batch.weights));
    out.resize(out.len().next_multiple_of(size_of::<f64>()), 0);
}

/// Makes `next` the block that is read after an encoded `block`.
pub(super) fn link(block: &mut [u8], next: Location) {
    let field = std::mem::offset_of!(Header, next);
    block[field..][..size_of::<Location>()].copy_from_slice(bytemuck::bytes_of(&next));
}

/// The first `count` items of `bytes`, which moves past them.
fn take<'a, T: Pod>(bytes: &mut &'a [u8], count: u32) -> &'a [T] {
    let (items, rest) = bytes.split_at(count as usize * size_of::<T>());
    *bytes = rest;
    cast_slice(items)
}

/// The header of an aligned block, and its batch.
pub(super) fn decode(mut bytes: &[u8]) -> (Header, Batch<'_>) {
    let header: Header = take(&mut bytes, 1)[0];
    let batch = Batch {
        volumes: take(&mut bytes, header.columns),
        nodes: take(&mut bytes, header.columns),
        bounds: take(&mut bytes, header.columns + 1),
        rows: take(&mut bytes, header.entries),
        weights: take(&mut bytes, header.weights),
        continues: header.continues != 0,
    };
    (header, batch)
}
