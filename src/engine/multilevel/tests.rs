//! The three operations against plain matrices, with ample memory and with next to none.

use super::cycle::Cycle;
use super::merge::{MergeRule, Party, merge};
use super::moves::{Leavers, MoveConstraint, move_nodes};
use super::split::split;
use super::tiers::tier;
use super::{Best, Run, Workspace};
use crate::budget::KIB;
use crate::context::{Context, Forgone};
use crate::engine::level::LevelGraph;
use crate::engine::level::census::census;
use crate::engine::level::contract::contract;
use crate::engine::objective::{BlockModel, Modularity, Objective};
use crate::engine::partition::Partition;
use crate::engine::test_matrix::{Matrix, assert_close, scrambled, squeeze};
use crate::task::LabelTable;
use crate::tuning::multilevel::Patience;

const PATIENT: Patience = Patience::steady(100, 0.0);

fn modularity(matrix: &Matrix, resolution: f64) -> Modularity {
    Modularity::new(matrix.entries().len() as f64, resolution)
}

fn measured(context: &Context, level: &mut LevelGraph<'_>, labels: &[u32], k: usize) -> Partition {
    Partition::measure(context, level, LabelTable::of(context, labels, k)).unwrap()
}

/// Whether two labellings make the same communities, whatever their numbers.
fn are_alike(matrix: &Matrix, labels: &[u32], others: &[u32]) -> bool {
    matrix.first_reached(labels) == matrix.first_reached(others)
}

#[test]
fn moves_gain_the_modularity_that_they_report_and_leave_no_better_one() {
    for (weighted, resolution) in [(false, 1.0), (true, 1.0), (true, 4.0)] {
        let context = &Context::for_test(16);
        let matrix = Matrix::planted(60, 4, 200, 0.7, weighted);
        let graph = matrix.graph(context);
        let level = &LevelGraph::of_file(&graph);
        let objective = modularity(&matrix, resolution);
        let mut partition = Partition::singletons(context, level, &objective).unwrap();
        loop {
            let before = matrix.modularity(&partition.labels.to_vec(), resolution);
            let free = MoveConstraint::default();
            let moved = move_nodes(context, level, &mut partition, objective, free, PATIENT);
            let gain = moved.unwrap().gain;
            let after = matrix.modularity(&partition.labels.to_vec(), resolution);
            assert_close(before + gain, after);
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
            assert_close(partition.stats.of[community as usize], volume);
        }
    }
}

/// The number of nodes that moves leave misplaced, in a graph of 300,000 nodes of which a twentieth start in
/// the wrong community.
fn left_misplaced<O: Objective>(objective: impl Fn(&Matrix) -> O, on_disk: bool) -> usize {
    let context = &Context::for_test(16).with_slots(1);
    let matrix = Matrix::planted(300_000, 300, 1_500_000, 0.9, false);
    let graph = matrix.graph(context);
    let level = &LevelGraph::of_file(&graph);
    let is_spoilt = |node| scrambled(node).is_multiple_of(20);
    let spoilt = matrix.labels(300, |node| node + u32::from(is_spoilt(node)));
    let objective = objective(&matrix);
    let labels = LabelTable::of(context, &spoilt, 300);
    let mut partition = Partition::count(context, level, labels, &objective).unwrap();
    let _squeezed = on_disk.then(|| {
        partition.labels.spill().unwrap();
        squeeze(context, 700 * KIB)
    });
    let free = MoveConstraint::default();
    move_nodes(context, level, &mut partition, objective, free, PATIENT).unwrap();
    assert_eq!(partition.labels.in_memory().is_none(), on_disk);
    let truth = matrix.labels(300, |node| node);
    let pairs = partition.labels.to_vec().into_iter().zip(truth);
    pairs.filter(|(label, class)| label != class).count()
}

#[test]
fn moves_mend_misplaced_nodes_under_each_objective_wherever_the_labels_are() {
    for on_disk in [false, true] {
        let by_modularity = left_misplaced(|matrix| modularity(matrix, 1.0), on_disk);
        let by_likelihood = left_misplaced(|_| BlockModel::new(1.0), on_disk);
        assert!(
            by_modularity.max(by_likelihood) < 1500,
            "{by_modularity} and {by_likelihood} of 15,000 are still misplaced"
        );
    }
}

#[test]
fn only_the_nodes_that_a_constraint_lets_leave_are_moved() {
    let context = &Context::for_test(16);
    let matrix = Matrix::planted(600, 3, 4000, 0.9, false);
    let graph = matrix.graph(context);
    let level = &LevelGraph::of_file(&graph);
    let objective = modularity(&matrix, 1.0);
    let before = matrix.labels(6, scrambled);
    let labels = LabelTable::of(context, &before, 6);
    let mut partition = Partition::count(context, level, labels, &objective).unwrap();
    let late = MoveConstraint::of(Leavers::From(4));
    move_nodes(context, level, &mut partition, objective, late, PATIENT).unwrap();
    let pairs = before.into_iter().zip(partition.labels.to_vec());
    let left: Vec<u32> = pairs.filter(|(a, b)| a != b).map(|pair| pair.0).collect();
    assert!(left.len() > 100 && left.iter().all(|&community| community >= 4));
}

#[test]
fn mergers_join_the_halves_of_communities_and_stop_at_a_count() {
    let context = &Context::for_test(16);
    let matrix = Matrix::planted(4000, 20, 30_000, 0.9, true);
    let graph = matrix.graph(context);
    let level = &mut LevelGraph::of_file(&graph);
    let objective = modularity(&matrix, 1.0);
    let gain = |guest: Party, host: Party, weight| {
        Some(objective.merger(guest.stats(), host.stats(), weight)).filter(|&gain| gain > 0.0)
    };
    let [free, counted] = [None, Some(30)].map(|count| {
        let halves = measured(context, level, &matrix.labels(40, |node| node), 40);
        let rule = MergeRule {
            is_guest: &|_| true,
            merit: &gain,
            count,
        };
        merge(context, level, halves, |_, _| 0, &rule).unwrap()
    });
    let truth = matrix.labels(20, |node| node);
    assert!(are_alike(&matrix, &free.labels.to_vec(), &truth));
    assert!(free.stats.iter().all(|party| party.size == 200));
    assert_eq!(counted.k(), 30);
}

#[test]
fn a_split_cuts_the_chosen_communities_and_keeps_the_others() {
    let context = &Context::for_test(16);
    let matrix = Matrix::planted(3000, 6, 40_000, 0.9, false);
    let graph = matrix.graph(context);
    let level = &mut LevelGraph::of_file(&graph);
    // The largest community holds three planted ones, and the next holds two.
    let joined = matrix.labels(3, |node| [0, 0, 0, 1, 1, 2][node as usize % 6]);
    let partition = measured(context, level, &joined, 3);
    let cut = split(context, level, &partition, |at| at == 0, 1.0, 0).unwrap();
    let expected = matrix.labels(5, |node| [0, 1, 2, 3, 3, 4][node as usize % 6]);
    assert!(are_alike(&matrix, &cut.to_vec(), &expected));
}

#[test]
fn a_cycle_mends_communities_that_were_joined_or_cut() {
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
    let context = &Context::for_test(64);
    let graph = matrix.graph(context);
    let level = &mut LevelGraph::of_file(&graph);
    let objective = modularity(&matrix, 1.0);
    let start = measured(context, level, &start, 40);
    let pieces = split(context, level, &start, |_| true, 1.0, 0).unwrap();
    let kept = start.for_objective(context, &objective).unwrap();
    let mended = Cycle::new(objective, 0).improve_by_groups(context, level, kept, pieces);
    let reached = matrix.modularity(&mended.unwrap().labels.to_vec(), 1.0);
    assert!(reached > planted - 0.001, "{reached} against {planted}");
}

#[test]
fn a_divided_graph_says_so_and_loses_next_to_nothing() {
    let matrix = Matrix::planted(150_000, 500, 750_000, 0.8, true);
    let [whole, divided] = [64, 7].map(|mebibytes| {
        let context = Context::for_test(mebibytes);
        let graph = matrix.graph(&context);
        let run = Workspace::new(&graph, 0, None).stage("multilevel", |work| {
            work.maximise(work.modularity(1.0), work.effort.rounds, 0)
        });
        let concessions = context.take_concessions();
        let says_so = concessions
            .iter()
            .any(|given| given.forgone == Forgone::Undivided);
        assert_eq!(says_so, mebibytes == 7);
        matrix.modularity(&run.unwrap().partition.labels.to_vec(), 1.0)
    });
    assert!(divided > 0.99 * whole, "{divided} against {whole}");
}

#[test]
fn the_best_of_two_runs_knows_their_adjusted_rand_index() {
    let context = &Context::for_test(16);
    let matrix = Matrix::planted(200, 4, 2000, 0.9, false);
    let graph = matrix.graph(context);
    let level = &mut LevelGraph::of_file(&graph);
    let objective = modularity(&matrix, 1.0);
    let [coarse, fine] = [2, 4].map(|k| {
        let labels = matrix.labels(k, |node| node);
        Run::of(measured(context, level, &labels, k as usize), None)
    });
    let mut best = Best::new(context, coarse, &objective).unwrap();
    best.offer(context, fine, &objective).unwrap();
    let best = best.into_run(context).unwrap();
    assert_eq!(best.partition.k(), 4);
    // Of 19,900 pairs of nodes, 9,900 share a coarse community, and 4,900 of those a fine one.
    let by_chance = 9900.0 * 4900.0 / 19_900.0;
    let expected = (4900.0 - by_chance) / ((9900.0 + 4900.0) / 2.0 - by_chance);
    assert_close(best.agreement.unwrap(), expected);
}

#[test]
fn a_coarser_level_is_counted_as_if_its_nodes_were() {
    let context = &Context::for_test(32);
    let matrix = Matrix::planted(4000, 200, 16_000, 0.8, true);
    let graph = matrix.graph(context);
    let level = &mut LevelGraph::of_file(&graph);
    let mut fine = measured(context, level, &matrix.labels(200, |node| node), 200);
    let mut communities = contract(context, level, &mut fine.labels).unwrap().level;
    let tier = tier(
        context,
        &mut communities,
        &fine.stats,
        Modularity::of(&fine.stats, 1.0),
        0,
    );
    let tier = tier.unwrap().unwrap();
    assert!((2..200).contains(&tier.parents.k));
    let labels = fine.labels.compose(&tier.parents, 0).unwrap();
    let direct = census(context, level, &labels).unwrap();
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
