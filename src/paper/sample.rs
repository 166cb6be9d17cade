//! The edges from a block's clusters to the known ones, as far as it takes to match them.

use crate::error::Result;
use crate::sets::{Community, Node};
use crate::spectral::Block;

/// A cluster's sample needs this many columns. Even if only 55% of a block's labels are right, this
/// many show it by three standard deviations.
const ENOUGH_COLUMNS: u32 = 1024;
/// A cluster's sample needs this many edges. Their own noise then adds little to the noise of the labels.
const ENOUGH_EDGES: u64 = 16 * ENOUGH_COLUMNS as u64;

/// The first columns of one cluster.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    pub columns: u32,
    /// The number of edges from the sampled columns to each known cluster.
    pub edges: Vec<u64>,
}

/// A sample of each of the `k` clusters that the columns of `block` have as `labels`. `known` gives a
/// row's cluster.
pub fn sample_edges(
    block: &Block,
    labels: &[u8],
    k: usize,
    known: impl Fn(Node) -> Option<Community>,
) -> Result<Vec<Sample>> {
    let empty = Sample {
        columns: 0,
        edges: vec![0; k],
    };
    let mut samples = vec![empty; k];
    let mut is_full = vec![false; k];
    // Rows without a cluster are counted in a last place, which spares a branch that is hard to guess.
    let mut counts = vec![0; k + 1];
    block.replay_while(usize::MAX, |column| {
        let label = usize::from(labels[column.index]);
        let sample = &mut samples[label];
        if column.first && sample.columns >= ENOUGH_COLUMNS && !is_full[label] {
            is_full[label] = sample.edges.iter().sum::<u64>() >= ENOUGH_EDGES;
        }
        if is_full[label] {
            return Ok(is_full.contains(&false));
        }
        for &row in column.rows {
            counts[known(row).map_or(k, Community::index)] += 1;
        }
        for (edges, count) in sample.edges.iter_mut().zip(&mut counts) {
            *edges += std::mem::take(count);
        }
        sample.columns += u32::from(column.first);
        Ok(true)
    })?;
    Ok(samples)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Context;

    #[test]
    fn a_cluster_is_sampled_until_it_has_enough_columns_and_edges() {
        let mut block = Block::new(&Context::for_test(16), 10_000, usize::MAX);
        // The last cluster has few columns, and they come last.
        let label = |at: usize| if at < 9000 { at as u8 % 2 } else { 2 };
        let labels = Vec::from_iter((0..9100).map(label));
        for (at, &label) in labels.iter().enumerate() {
            let rows = Vec::from_iter(Node::all([100, 8, 100][usize::from(label)]));
            block.push(Node::at(at), &rows, true).unwrap();
        }
        block.seal().unwrap();
        let known = |row: Node| (row.0 < 40).then_some(Community(row.0 % 2));
        let samples = sample_edges(&block, &labels, 3, known).unwrap();
        let expected = [(1024, 20), (2048, 4), (100, 20)].map(|(columns, each)| Sample {
            columns,
            edges: vec![each * u64::from(columns), each * u64::from(columns), 0],
        });
        assert_eq!(samples, expected);
    }
}
