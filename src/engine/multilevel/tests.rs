//! The kernels against plain matrices, with ample memory and with next to none.

use std::collections::BTreeMap;

use super::choice::Quality;
use super::moves::{Freedom, Patience, move_nodes};
use super::partition::Partition;
use super::polish::polish;
use super::{Start, search};
use crate::budget::{KIB, Reservation};
use crate::context::{Context, Forgone};
use crate::engine::level::census::census;
use crate::engine::level::components::split_disconnected;
use crate::engine::level::contract::contract;
use crate::engine::level::graph::LevelGraph;
use crate::engine::test_matrix::{Matrix, assert_close};
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::random::hash;
use crate::task::{LabelTable, Objective, Options};

const PATIENT: Patience = Patience::steady(100, 0.0);

/// Leaves `context` only `bytes`.
fn squeeze(context: &Context, bytes: usize) -> Reservation {
    context
        .ledger
        .reserve("test", context.ledger.free() - bytes)
        .unwrap()
}

fn scrambled(node: u32) -> u32 {
    hash(9, node.into()) as u32
}

/// A graph with a hub whose column spans several blocks and chunks.
fn with_hub(nodes: u32, weighted: bool) -> Matrix {
    let mut matrix = Matrix::planted(nodes.into(), 50, 2 * u64::from(nodes), 0.8, weighted);
    (0..nodes).step_by(2).for_each(|leaf| matrix.join(7, leaf));
    matrix
}

fn quality(matrix: &Matrix, resolution: f64) -> Quality {
    Quality {
        total: matrix.entries().len() as f64,
        resolution,
    }
}

fn partition(context: &Context, level: &LevelGraph<'_>, labels: &[u32], k: usize) -> Partition {
    let labels = LabelTable::of(context, labels, k);
    let volumes = census(context, level, &labels).unwrap().volumes;
    Partition::new(context, labels, &volumes).unwrap()
}

#[test]
fn moves_gain_the_modularity_that_they_report_and_leave_no_better_one() {
    for (weighted, resolution) in [(false, 1.0), (true, 1.0), (true, 4.0)] {
        let context = Context::for_test(16);
        let matrix = Matrix::planted(60, 4, 200, 0.7, weighted);
        let graph = matrix.graph(&context);
        let level = LevelGraph::of_file(&graph);
        let mut partition = Partition::singletons(&context, &level).unwrap();
        let quality = quality(&matrix, resolution);
        loop {
            let before = matrix.modularity(&partition.labels.to_vec(), resolution);
            let gain = move_nodes(
                &context,
                &level,
                &mut partition,
                quality,
                Freedom::JoinOrLeave,
                PATIENT,
            )
            .unwrap();
            assert_close(
                before + gain,
                matrix.modularity(&partition.labels.to_vec(), resolution),
            );
            if gain == 0.0 {
                break;
            }
        }
        let labels = partition.labels.to_vec();
        let reached = matrix.modularity(&labels, resolution);
        for (node, neighbour, _) in matrix.entries() {
            let mut moved = labels.clone();
            moved[node] = labels[neighbour];
            assert!(matrix.modularity(&moved, resolution) <= reached + 1e-7);
        }
        for (community, volume) in matrix.volumes(&labels) {
            assert_close(partition.volumes[community as usize], volume);
        }
    }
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
fn a_polish_on_disk_mends_misplaced_nodes() {
    let context = Context::for_test(16).with_slots(1);
    let matrix = Matrix::planted(300_000, 300, 1_500_000, 0.9, false);
    let graph = matrix.graph(&context);
    let level = LevelGraph::of_file(&graph);
    let truth = matrix.labels(300, |node| node);
    let spoilt = matrix.labels(300, |node| {
        node + u32::from(scrambled(node).is_multiple_of(20))
    });
    let mut partition = partition(&context, &level, &spoilt, 300);
    partition.labels.spill().unwrap();
    let _squeezed = squeeze(&context, 700 * KIB);
    polish(
        &context,
        &level,
        &mut partition,
        quality(&matrix, 1.0),
        false,
        PATIENT,
    )
    .unwrap();
    assert!(partition.labels.in_memory().is_none());
    let labels = partition.labels.to_vec();
    let misplaced = labels.iter().zip(&truth).filter(|(a, b)| a != b).count();
    assert!(
        misplaced < 1500,
        "{misplaced} of 15,000 are still misplaced"
    );
    for (community, volume) in matrix.volumes(&labels) {
        assert_close(partition.volumes[community as usize], volume);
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

#[test]
fn a_given_start_is_mended_whether_or_not_the_graph_is_divided() {
    let matrix = Matrix::planted(120_000, 40, 700_000, 0.8, false);
    let planted = matrix.modularity(&matrix.labels(40, |node| node), 1.0);
    // Two pairs of communities are joined, and two communities are cut in half.
    let start = matrix.labels(40, |node| match node % 40 {
        1 => 0,
        3 => 2,
        4 if node % 80 == 4 => 1,
        5 if node % 80 == 5 => 3,
        own => own,
    });
    let options = Options {
        objective: Objective::Modularity,
        ..Options::default()
    };
    for free in [None, Some(1300 * KIB)] {
        let context = &Context::for_test(if free.is_some() { 8 } else { 64 });
        let graph = matrix.graph(context);
        let start = Start::Labels(Box::new(LabelTable::of(context, &start, 40)));
        let _squeezed = free.map(|bytes| squeeze(context, bytes));
        let found = search(&graph, &options, start).unwrap();
        let reached = matrix.modularity(&found.labels.to_vec(), 1.0);
        assert_close(found.census.modularity(1.0), reached);
        assert!(reached > planted - 0.001, "{reached} against {planted}");
    }
}

#[test]
fn a_divided_graph_says_so_and_loses_next_to_nothing() {
    let matrix = Matrix::planted(150_000, 500, 750_000, 0.8, true);
    let options = Options {
        objective: Objective::Modularity,
        ..Options::default()
    };
    let [whole, divided] = [64, 7].map(|mebibytes| {
        let context = Context::for_test(mebibytes);
        let found = search(&matrix.graph(&context), &options, Start::Singletons).unwrap();
        let concessions = context.take_concessions();
        let says_so = concessions
            .iter()
            .any(|given| given.forgone == Forgone::Undivided);
        assert_eq!(says_so, mebibytes == 7);
        matrix.modularity(&found.labels.to_vec(), 1.0)
    });
    assert!(divided > 0.99 * whole, "{divided} against {whole}");
}

#[test]
fn the_coarser_level_is_counted_as_if_its_nodes_were() {
    let context = Context::for_test(32);
    let matrix = Matrix::planted(4000, 200, 16_000, 0.8, true);
    let graph = matrix.graph(&context);
    let mut found = search(&graph, &Options::default(), Start::Singletons).unwrap();
    let mut communities = contract(
        &context,
        &mut LevelGraph::of_file(&graph),
        &mut found.labels,
    )
    .unwrap()
    .level;
    let cycle = super::cycle::Cycle::new(graph.file.entries() as f64, 1.0, 0);
    let tier = super::coarsen::coarsen(&context, &mut communities, &found.census, cycle)
        .unwrap()
        .unwrap();
    assert!((2..found.labels.k).contains(&tier.parents.k));
    let labels = found.labels.compose(&tier.parents, 0).unwrap();
    let direct = census(&context, &LevelGraph::of_file(&graph), &labels).unwrap();
    assert_close(
        tier.census.modularity(1.0),
        matrix.modularity(&labels.to_vec(), 1.0),
    );
    assert_close(
        tier.census.description_length(),
        direct.description_length(),
    );
    assert!(tier.census.sizes.is_sorted_by(|a, b| a >= b));
}
