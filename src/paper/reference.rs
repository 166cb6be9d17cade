//! Tests each step of the paper's algorithms against a dense version that follows the pseudo-code, on a
//! small graph.

use nalgebra::DMatrix;

use super::approx::Trimmed;
use super::detection::detection;
use super::greedy::greedy;
use super::indirect::cluster_greens;
use super::matrices::{Survey, matrices};
use super::{offline, online};
use crate::budget::Ledger;
use crate::columns::{ColumnStream, ColumnWriter, Layout, NameTable, NodeId};
use crate::context::Context;
use crate::random::{generator, uniform, unordered};
use crate::sets::{Community, Node};
use crate::spectral::{Block, Groups};
use crate::task::{Options, block_columns};

/// A random adjacency matrix whose two communities are the even and the odd nodes.
fn adjacency(nodes: usize, p: f64, q: f64) -> DMatrix<f64> {
    let joined = |a: usize, b: usize| {
        uniform(7, unordered(a as u32, b as u32)) < if a % 2 == b % 2 { p } else { q }
    };
    DMatrix::from_fn(nodes, nodes, |a, b| f64::from(a != b && joined(a, b)))
}

fn column(a: &DMatrix<f64>, node: usize) -> Vec<u32> {
    (0..a.nrows() as u32)
        .filter(|&row| a[(row as usize, node)] > 0.0)
        .collect()
}

fn block(context: &Context, a: &DMatrix<f64>, columns: std::ops::Range<usize>) -> Block {
    let mut block = Block::new(context, a.nrows(), usize::MAX);
    columns.for_each(|node| {
        block
            .push(Node::at(node), bytemuck::cast_slice(&column(a, node)), true)
            .unwrap()
    });
    block.seal().unwrap();
    block
}

fn dense(edges: &Groups, len: usize) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(len, len);
    edges
        .pages(|_, members| {
            members
                .chunks(2)
                .for_each(|e| matrix[(e[0] as usize, e[1] as usize)] += 1.0)
        })
        .unwrap();
    &matrix + matrix.transpose()
}

fn errors(labels: impl Iterator<Item = (usize, u32)>) -> f64 {
    let agree: Vec<bool> = labels
        .map(|(node, label)| node % 2 == label as usize)
        .collect();
    let share = agree.iter().filter(|&&agrees| agrees).count() as f64 / agree.len() as f64;
    share.min(1.0 - share)
}

fn matrices_of(context: &Context, block: &Block) -> [Groups; 2] {
    matrices(context, block, Survey::of(context, block).unwrap()).unwrap()
}

#[test]
fn both_matrices_match_the_dense_ones() {
    let context = Context::for_test(32);
    let a = adjacency(1500, 0.02, 0.002);
    // The smaller block is sorted, and the larger is counted.
    for green in [30, 150] {
        let [direct, indirect] = matrices_of(&context, &block(&context, &a, 0..green));
        assert_eq!(dense(&direct, green), a.view((0, 0), (green, green)));
        let mut expected = DMatrix::zeros(green, green);
        for red in (green..1500)
            .map(|red| a.view((red, 0), (1, green)))
            .filter(|red| red.sum() == 2.0)
        {
            expected += red.transpose() * red;
        }
        expected.fill_diagonal(0.0);
        assert_eq!(dense(&indirect, green), expected);
    }
}

#[test]
fn their_trimmed_sigmas_match_the_dense_ones() {
    let context = Context::for_test(32);
    let a = adjacency(1500, 0.02, 0.002);
    let green = 150;
    for edges in matrices_of(&context, &block(&context, &a, 0..green)) {
        let matrix = dense(&edges, green);
        let mut degrees: Vec<f64> = matrix.row_sum().iter().copied().collect();
        let by_node = degrees.clone();
        degrees.sort_by(|a, b| b.total_cmp(a));
        let rank = ((green as f64 * (-matrix.sum() / green as f64).exp()) as usize).max(1);
        let kept: Vec<usize> = (0..green)
            .filter(|&node| by_node[node] <= degrees[rank - 1])
            .collect();
        let sigma = matrix
            .select_rows(&kept)
            .select_columns(&kept)
            .singular_values()[1];
        let trimmed = Trimmed::new(&context, edges, green).unwrap();
        let most = trimmed.most_normalised();
        let found = trimmed.approx(&context, 2, 0).unwrap();
        assert!(found.normalised() <= most);
        assert!(
            (found.sigma / sigma - 1.0).abs() < 0.05,
            "{} against {sigma}",
            found.sigma
        );
    }
}

#[test]
fn algorithm_1_takes_the_matrix_with_the_signal() {
    let context = Context::for_test(32);
    for (a, green, indirect) in [
        (adjacency(3000, 0.02, 0.001), 120, true),
        (adjacency(400, 0.2, 0.02), 300, false),
    ] {
        let block = block(&context, &a, 0..green);
        let survey = Survey::of(&context, &block).unwrap();
        let clusters = cluster_greens(&context, &block, survey, 2, 0).unwrap();
        assert_eq!(clusters.indirect, indirect);
        assert!(
            errors(
                clusters
                    .labels
                    .iter()
                    .map(|&label| label.into())
                    .enumerate()
            ) < 0.05
        );
    }
}

#[test]
fn detection_agrees_with_the_nearest_true_centre() {
    let len = 600;
    let scale = (3.0f32 / 600.0).sqrt();
    let noise = |at: usize| (uniform(1, at as u64) as f32 - 0.5) * 0.4 * scale;
    let rows: Vec<f32> = (0..3 * len)
        .map(|at| noise(at) + if at / 3 % 3 == at % 3 { scale } else { 0.0 })
        .collect();
    let labels = detection(&Ledger::new(16 << 20), &rows, 3, &mut generator(0, 0)).unwrap();
    assert!((0..len).all(|node| labels[node] == labels[node % 3]));
    assert_eq!(labels[..3].iter().map(|label| 1 << label).sum::<u8>(), 7);
}

#[test]
fn the_greedy_rule_divides_by_size_and_breaks_ties_both_ways() {
    assert_eq!(greedy(Node(0), &[3, 2], &[30, 10], 0), Some(Community(1)));
    assert_eq!(greedy(Node(0), &[0, 0], &[30, 10], 0), None);
    assert!(
        (400..600).contains(
            &(0..1000)
                .filter(|&node| greedy(Node(node), &[1, 1], &[5, 5], 0) == Some(Community(0)))
                .count()
        )
    );
}

#[test]
fn algorithms_3_and_4_agree_with_dense_merging_and_greedy_improvement() {
    // The degree is below n^(1/3), so nothing is erased, and no 4-bit counter fills.
    let nodes = 3000;
    let taken = 1800;
    let a = adjacency(3000, 0.0088, 0.0001);
    let context = Context::for_test(32);
    let mut writer = ColumnWriter::new(Vec::new(), Layout::new(nodes as u32)).unwrap();
    (0..taken).for_each(|node| writer.column(node as u32, &column(&a, node), &[]).unwrap());
    let bytes = writer.finish().unwrap();
    let stream = || {
        ColumnStream::open(
            &context,
            Box::new(std::io::Cursor::new(bytes.clone())),
            "test",
        )
        .unwrap()
    };
    let options = Options {
        k: Some(2),
        online: true,
        ..Options::default()
    };
    assert!(
        block_columns(nodes, 13.0, super::default_h(nodes)) < taken / 4,
        "there are several blocks to merge"
    );

    let mut green = Vec::new();
    let mut sink = |node: NodeId<'_>, label: Option<u32>| {
        green.extend(label.map(|l| (node.to_string().parse::<usize>().unwrap(), l)))
    };
    online(
        &context,
        &mut stream(),
        &options,
        &mut NameTable::numbered(&stream().header),
        &mut crate::task::LabelsOnly(&mut sink),
    )
    .unwrap();
    assert!(green.iter().all(|&(node, _)| node < taken) && green.len() > taken - 5);
    assert!(
        errors(green.iter().copied()) < 0.2,
        "a block is merged the wrong way round: {}",
        errors(green.iter().copied())
    );

    let (labels, _) = offline(
        &context,
        &mut stream(),
        &Options {
            online: false,
            ..options
        },
    )
    .unwrap();
    let sizes =
        [0, 1].map(|cluster| green.iter().filter(|green| green.1 == cluster).count() as f64);
    let density = |red: usize, cluster: u32| {
        green
            .iter()
            .filter(|green| green.1 == cluster)
            .map(|green| a[(red, green.0)])
            .sum::<f64>()
            / sizes[cluster as usize]
    };
    let reds = (taken..nodes).filter(|&red| density(red, 0) != density(red, 1));
    let same: Vec<bool> = reds
        .map(|red| {
            labels.get(Node::at(red), None)
                == Some(Community(u32::from(density(red, 1) > density(red, 0))))
        })
        .collect();
    assert!(same.len() > 1100 && same.iter().all(|&agrees| agrees == same[0]));
}
