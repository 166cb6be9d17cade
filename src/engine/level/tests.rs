//! The sweeps that read a level, against plain matrices, with ample memory and with next to none.

use std::collections::BTreeMap;

use super::LevelGraph;
use super::census::census;
use super::components::split_disconnected;
use super::contract::contract;
use crate::budget::KIB;
use crate::context::Context;
use crate::engine::test_matrix::{Matrix, assert_close, scrambled, squeeze};
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::task::LabelTable;

/// A graph with a hub whose column spans several blocks and chunks.
fn with_hub(nodes: u32, weighted: bool) -> Matrix {
    let mut matrix = Matrix::planted(nodes.into(), 50, 2 * u64::from(nodes), 0.8, weighted);
    (0..nodes).step_by(2).for_each(|leaf| matrix.join(7, leaf));
    matrix
}

/// Adds up a level's entries, and its volumes under the row `u32::MAX`.
struct Collect;

impl Kernel for Collect {
    type Worker = BTreeMap<(u32, u32), f64>;

    fn worker(&self, _: usize) -> Result<Self::Worker> {
        Ok(BTreeMap::new())
    }

    fn visit(&self, sums: &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        for (piece, volume) in batch.pieces().zip(batch.volumes) {
            *sums.entry((piece.node.0, u32::MAX)).or_default() += volume;
            for (row, weight) in piece.entries() {
                *sums.entry((piece.node.0, row.0)).or_default() += f64::from(weight);
            }
        }
        Ok(())
    }
}

#[test]
fn a_contraction_has_the_weights_between_the_groups_and_their_volumes() {
    for (weighted, k, free) in [
        (false, 3, None),
        (true, 20_000, None),
        (false, 20_000, Some(700 * KIB)),
        (true, 2, Some(700 * KIB)),
    ] {
        let context = Context::for_test(16).with_slots(if free.is_some() { 1 } else { 2 });
        let matrix = with_hub(60_000, weighted);
        let graph = matrix.graph(&context);
        let labels = matrix.labels(k, scrambled);
        let mut groups = LabelTable::of(&context, &labels, k as usize);
        let _squeezed = free.map(|bytes| {
            groups.spill().unwrap();
            squeeze(&context, bytes)
        });
        let contraction =
            contract(&context, &mut LevelGraph::of_file(&graph), &mut groups).unwrap();

        let mut expected = matrix.blocks(&labels);
        expected.retain(|(a, b), _| a != b);
        assert_close(contraction.totals.between, expected.values().sum());
        let volumes = matrix.volumes(&labels).into_iter();
        expected.extend(volumes.map(|(group, volume)| ((group, u32::MAX), volume)));
        let workers = contraction.level.sweep(&context, &mut Collect).unwrap();
        let found: BTreeMap<_, _> = workers.into_iter().flatten().collect();
        assert!(found.keys().eq(expected.keys()));
        for (&found, &expected) in found.values().zip(expected.values()) {
            assert_close(found, expected);
        }
    }
}

#[test]
fn a_census_is_the_same_from_labels_in_memory_and_in_tiles() {
    let context = Context::for_test(16);
    let matrix = with_hub(150_000, true);
    let graph = matrix.graph(&context);
    graph.audit().unwrap();
    let labels = matrix.labels(300, scrambled);
    let blocks = matrix.blocks(&labels);
    let volumes = matrix.volumes(&labels);
    let mut table = LabelTable::of(&context, &labels, 300);
    let mut squeezed = Vec::new();
    for least_passes in [1, 3] {
        let before = graph.passes();
        let census = census(&context.with_slots(1), &LevelGraph::of_file(&graph), &table).unwrap();
        assert!(graph.passes() - before >= least_passes);
        for (&community, &volume) in &volumes {
            let at = community as usize;
            assert_close(census.volumes[at], volume);
            assert_close(
                census.internal[at],
                *blocks.get(&(community, community)).unwrap_or(&0.0),
            );
            assert_eq!(
                census.sizes[at],
                labels.iter().filter(|&&label| label == community).count() as f64
            );
        }
        for (at, &weight) in (0..).zip(&census.between) {
            assert_close(weight, *blocks.get(&(at / 64, at % 64)).unwrap_or(&0.0));
        }
        drop(census);
        table.spill().unwrap();
        squeezed.push(squeeze(&context, 450 * KIB));
    }
}

#[test]
fn communities_fall_into_their_components_even_if_one_does_not_fit() {
    for free in [None, Some(1000 * KIB)] {
        let context = Context::for_test(16).with_slots(1);
        let matrix = with_hub(400_000, false);
        let graph = matrix.graph(&context);
        graph.audit().unwrap();
        let labels = matrix.labels(3, |node| if scrambled(node) % 10 < 9 { 0 } else { node });
        let table = LabelTable::of(&context, &labels, 3);
        let _squeezed = free.map(|bytes| squeeze(&context, bytes));
        let pieces = split_disconnected(&context, &mut LevelGraph::of_file(&graph), table).unwrap();

        let mut names = BTreeMap::from([(pieces.k as u32, None)]);
        let expected = matrix.first_reached(&labels);
        for (piece, &first) in pieces.to_vec().into_iter().zip(&expected) {
            assert_eq!(*names.entry(piece).or_insert(first), first);
        }
        let components = (0..)
            .zip(&expected)
            .filter(|&(node, &first)| first == Some(node));
        assert_eq!(pieces.k, components.count());
    }
}
