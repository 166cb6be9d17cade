//! From the green nodes' labels to a first label for every node.

use super::{Mode, Model, Polished};
use crate::budget::Ledger;
use crate::engine::Graph;
use crate::engine::seed::{Seed, volumes};
use crate::error::Result;
use crate::random::hash;
use crate::sets::{Node, NodeSet, Packed};
use crate::task::Labels;

/// Gives each neighbour of a green node that node's label, and every other node a random one.
/// Returns the labels, and the vote that improves them.
pub fn scatter(
    ledger: &Ledger,
    seed: &Seed,
    mean_degree: f64,
    key: u64,
) -> Result<(Labels, Model)> {
    let (nodes, k) = (seed.block.nodes, seed.k);
    let shares: Vec<f64> = volumes(&seed.block, &seed.labels, k)?
        .iter()
        .map(|volume| volume + 1.0)
        .collect();
    let total: f64 = shares.iter().sum();
    // Random labels follow the volumes too, so that they favour nobody.
    let (mut community, mut below) = (0, shares[0]);
    let by_quantile: [u8; 1024] = std::array::from_fn(|quantile| {
        while (quantile as f64 + 0.5) / 1024.0 * total > below {
            community += 1;
            below += shares[community];
        }
        community as u8
    });
    let random = |node: Node| u32::from(by_quantile[hash(key, node.into()) as usize % 1024]);
    let mut of = Packed::from_fn(ledger, nodes, k as u64, random)?;

    let mut green = NodeSet::new(ledger, "green nodes", nodes)?;
    let (mut edges, mut inside) = (0.0, 0.0);
    seed.placed(|node, rows, label| {
        for &row in rows.iter().filter(|&&row| green.contains(row)) {
            (edges, inside) = (edges + 1.0, inside + f64::from(of.get(row) == label));
        }
        green.insert(node);
        of.set(node, label);
    })?;
    let by_chance = edges
        * shares
            .iter()
            .map(|share| (share / total).powi(2))
            .sum::<f64>();
    let avoids = inside < by_chance - 3.0 * f64::sqrt(by_chance);
    seed.placed(|_, rows, label| {
        for &row in rows.iter().filter(|&&row| !green.contains(row)) {
            let other =
                || (label + 1 + (hash(!key, row.into()) % (k as u64 - 1)) as u32) % k as u32;
            of.set(row, if avoids { other() } else { label });
        }
    })?;

    let labels = Labels { of, nodes, k };
    let sizes: Vec<f64> = labels
        .sizes(ledger, None)?
        .iter()
        .map(|&size| size.into())
        .collect();
    let volumes = sizes.iter().map(|size| size * mean_degree).collect();
    Ok((
        labels,
        Model::vote(sizes, volumes, if avoids { -1.0 } else { 1.0 }),
    ))
}

/// Makes the first sweep, a vote. Its labels improve as it goes, since later columns see the
/// choices of earlier ones.
pub fn grow(graph: &Graph, (labels, vote): (Labels, Model)) -> Result<Polished> {
    graph.context.stage("grow");
    let mut polished = Polished::new(labels);
    polished.tally = polished.sweep(graph, vote, Mode::First(graph.mean_degree()), None)?;
    Ok(polished)
}
