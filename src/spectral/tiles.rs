//! Puts short groups in an order that keeps a product's look-ups in the cache.
//!
//! The green nodes are cut into tiles. Groups are sorted by the tile of their first member, and then by
//! their second member. So one tile stays in the cache while the other look-ups run through memory in order.

use super::{Groups, GroupsBuilder};
use crate::context::Context;
use crate::error::Result;
use crate::spill::{Key, Sorter};

/// A tile has 2 to this power of nodes, which take a mebibyte for each vector.
const TILE_BITS: u32 = 17;
/// With fewer green nodes than this, their vectors stay in the last cache anyway.
pub const LEAST_TILED: usize = 1 << 20;

/// The key by which a group is sorted, made of its `first` and `second` members.
fn key_of(first: u32, second: u32) -> u64 {
    let tile = u64::from(first >> TILE_BITS);
    let place = u64::from(first % (1 << TILE_BITS));
    (tile << 32 | u64::from(second)) << TILE_BITS | place
}

/// The members that have this `key`.
fn members_of(key: u64) -> [u32; 2] {
    let tile = (key >> (32 + TILE_BITS)) as u32;
    let place = key as u32 % (1 << TILE_BITS);
    [tile << TILE_BITS | place, (key >> TILE_BITS) as u32]
}

/// Sorts the `groups` that have up to four members. Longer ones would gain little.
pub fn tiled(context: &Context, groups: Groups) -> Result<Groups> {
    let free = context.ledger.free();
    let memory = free / 2;
    let room = if groups.is_in_memory() { free / 3 } else { 0 };
    let mut out = GroupsBuilder::new(context, room);
    let mut add = |members: &[u32]| out.push(members);
    each_sorted(
        context,
        &groups,
        memory,
        |&[a, b]| key_of(a, b),
        |key| add(&members_of(key)),
    )?;
    let wide = |[a, b, c, d]: [u32; 4]| {
        u128::from(key_of(a, b)) << 64 | u128::from(c) << 32 | u128::from(d)
    };
    let members = |key: u128| {
        let [a, b] = members_of(key.lead());
        [a, b, (key >> 32) as u32, key as u32]
    };
    each_sorted(
        context,
        &groups,
        memory,
        |&[a, b, c]| wide([a, b, c, 0]),
        |key| add(&members(key)[..3]),
    )?;
    each_sorted(
        context,
        &groups,
        memory,
        |&four| wide(four),
        |key| add(&members(key)),
    )?;
    groups.try_pages(|len, members| match len {
        ..=4 => Ok(()),
        _ => members.chunks(len).try_for_each(&mut add),
    })?;
    out.finish()
}

/// Visits the `key` of each group of `N` members, in order.
fn each_sorted<const N: usize, T: Key>(
    context: &Context,
    groups: &Groups,
    memory: usize,
    key: impl Fn(&[u32; N]) -> T,
    mut visit: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let mut sorter = Sorter::new(context, memory);
    groups.try_pages(|len, members| {
        let mut groups = members.as_chunks().0.iter().take_while(|_| len == N);
        groups.try_for_each(|group| sorter.push(key(group)))
    })?;
    sorter.drain(|keys| keys.iter().try_for_each(|&key| visit(key)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    #[test]
    fn every_group_is_kept_and_pairs_come_tile_by_tile() {
        let context = Context::for_test(16);
        let group = |at: u64| {
            Vec::from_iter((0..2 + at % 5).map(|member| hash(at, member) as u32 % 3_000_000))
        };
        let mut expected = Vec::from_iter((0..50_000).map(group));
        expected.push(vec![u32::MAX - 2, u32::MAX - 1]);
        let mut builder = GroupsBuilder::new(&context, usize::MAX);
        expected
            .iter()
            .for_each(|group| builder.push(group).unwrap());

        let mut found = Vec::new();
        tiled(&context, builder.finish().unwrap())
            .unwrap()
            .pages(|len, members| found.extend(members.chunks(len).map(Vec::from)))
            .unwrap();
        let pairs = found.iter().filter(|group| group.len() == 2);
        assert!(pairs.is_sorted_by_key(|pair| (pair[0] >> TILE_BITS, pair[1])));
        found.sort();
        expected.sort();
        assert_eq!(found, expected);
    }
}
