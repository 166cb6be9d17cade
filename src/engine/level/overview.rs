//! Ranks and counts communities in memory that does not grow with their number.

use super::census::count;
use super::graph::LevelGraph;
use super::memory_plan::MemoryPlan;
use super::sizes::Sizes;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::sets::Community;
use crate::task::{CommunitySizes, CommunityStats, LabelTable, Overview, TableWriter};

/// How many communities have each size, from the largest size down. Empty communities are left out.
fn histogram(context: &Context, sizes: &Sizes) -> Result<CommunitySizes> {
    let mut counts = Buffer::<(u32, u32)>::new(&context.ledger, "communities");
    sizes.scan(|strip| {
        for &size in strip.iter().filter(|&&size| size > 0) {
            let at = counts.partition_point(|count| count.0 > size);
            if counts.get(at).is_none_or(|count| count.0 != size) {
                counts.push((size, 0))?;
                counts[at..].rotate_right(1);
            }
            counts[at].1 += 1;
        }
        Ok(())
    })?;
    let mut all = CommunitySizes::of(&context.ledger, [])?;
    counts
        .iter()
        .try_for_each(|&(size, count)| all.push(size, count))?;
    Ok(all)
}

/// The communities of `labels` numbered from the largest, less the empty ones, as [`LabelTable::ranked`]
/// numbers them, and their sizes.
pub fn ranked(context: &Context, mut labels: LabelTable) -> Result<(LabelTable, CommunitySizes)> {
    labels.make_way()?;
    let sizes = Sizes::of(context, &labels, None)?;
    let sorted = histogram(context, &sizes)?;
    let mut next_ranks = Buffer::new(&context.ledger, "communities");
    let mut k = 0;
    for (size, count) in sorted.runs() {
        next_ranks.push((size, k))?;
        k += count;
    }
    let spare = MemoryPlan::of(context).spare();
    let mut ranks = TableWriter::new(context, labels.k, k as usize, spare)?;
    sizes.scan(|strip| {
        strip.iter().try_for_each(|&size| {
            let at = next_ranks.partition_point(|next| next.0 > size);
            let rank = next_ranks.get_mut(at).map_or(k, |next| {
                next.1 += 1;
                next.1 - 1
            });
            ranks.push(Community(rank))
        })
    })?;
    drop(sizes);
    Ok((labels.compose(&ranks.finish()?, spare)?, sorted))
}

/// The sizes of the communities of `labels`, from the largest.
pub fn sorted_sizes(context: &Context, labels: &LabelTable) -> Result<CommunitySizes> {
    histogram(context, &Sizes::of(context, labels, None)?)
}

/// The overview of `labels`, whose communities have these `sizes`, in the user's `level`.
pub fn overview(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
    sizes: CommunitySizes,
    mean_weight: f64,
) -> Result<Overview> {
    let mut all = CommunityStats::default();
    let (totals, _) = count(context, level, labels, &mut |_, members| {
        all = all + members
    })?;
    Ok(Overview {
        sizes,
        volume: all.volume + totals.unlabelled_volume,
        inside: all.inside,
        negative_inside: totals.negative_inside,
        mean_weight,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    #[test]
    fn ranks_are_those_that_a_table_in_memory_gives() {
        let context = Context::for_test(8);
        let label = |node| (hash(1, node) % 3000).min(hash(2, node) % 3001) as u32;
        let labels: Vec<u32> = (0..10_000).map(label).chain([3000]).collect();
        let table = || LabelTable::of(&context, &labels, 3000);
        let expected = table().ranked(0).unwrap().0;
        assert!(expected.k < 3000);
        assert_eq!(
            ranked(&context, table()).unwrap().0.to_vec(),
            expected.to_vec()
        );
    }
}
