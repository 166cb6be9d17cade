//! From the green nodes' labels to a first label for every node.

use super::{Mode, Model, Polished, Tally};
use crate::budget::Ledger;
use crate::engine::Graph;
use crate::engine::planted::seed::{Seed, volumes};
use crate::engine::planted::unreached::Unreached;
use crate::error::Result;
use crate::executor::Both;
use crate::random::hash;
use crate::sets::{Node, NodeSet, Packed};
use crate::task::Labels;
use crate::tuning::sweeps::{AVOIDING_DEVIATIONS, ENOUGH_EDGES};

/// Random labels are drawn from a table this long, which is fine enough for 64 communities.
const QUANTILES: usize = 1024;

/// A table in which each community has a share of the places that matches its share of `volumes`.
fn by_quantile(volumes: &[f64]) -> [u8; QUANTILES] {
    let total: f64 = volumes.iter().sum();
    let mut community = 0;
    let mut below = volumes[0];
    std::array::from_fn(|quantile| {
        let middle = quantile as f64 + 0.5;
        while middle / QUANTILES as f64 * total > below {
            community += 1;
            below += volumes[community];
        }
        community as u8
    })
}

/// Whether the communities repel: clearly fewer of the edges between green nodes lie inside communities than
/// chance would put in communities of these `volumes`. Some green nodes get their `labels` as a side effect.
fn greens_avoid_like(
    ledger: &Ledger,
    seed: &Seed,
    volumes: &[f64],
    labels: &mut Packed,
) -> Result<bool> {
    let mut green = NodeSet::new(ledger, "green nodes", seed.block.nodes)?;
    let mut edges = 0.0;
    let mut inside = 0.0;
    seed.block.replay_while(seed.labels.len(), |column| {
        if let Some(community) = seed.community_at(column.index) {
            for &row in column.rows.iter().filter(|&&row| green.contains(row)) {
                edges += 1.0;
                inside += f64::from(labels.get(row) == community.0);
            }
            green.insert(column.node);
            labels.set(column.node, community.0);
        }
        Ok(edges < ENOUGH_EDGES)
    })?;
    let total: f64 = volumes.iter().sum();
    let shares = volumes.iter().map(|volume| (volume / total).powi(2));
    let by_chance = edges * shares.sum::<f64>();
    Ok(inside < by_chance - AVOIDING_DEVIATIONS * by_chance.sqrt())
}

/// Gives each neighbour of a green node that node's label, or another label if the communities repel, and
/// every other node a random one. Returns the labels, and the voting model that improves them.
pub fn scatter(
    ledger: &Ledger,
    seed: &Seed,
    mean_degree: f64,
    key: u64,
) -> Result<(Labels, Model)> {
    let nodes = seed.block.nodes;
    let k = seed.k;
    let mut shares = volumes(&seed.block, &seed.labels, k)?;
    shares.iter_mut().for_each(|volume| *volume += 1.0);
    // Random labels follow the volumes too, so that they favour nobody.
    let table = by_quantile(&shares);
    let random = |node: Node| u32::from(table[hash(key, node.into()) as usize % QUANTILES]);
    let mut of = Packed::from_fn(ledger, nodes, k as u64, random)?;

    let avoids = greens_avoid_like(ledger, seed, &shares, &mut of)?;
    let other_than = |label: u32, row: Node| {
        let skip = hash(!key, row.into()) % (k as u64 - 1);
        (label + 1 + skip as u32) % k as u32
    };
    seed.placed(|_, rows, community| {
        of.prefetch_all(rows);
        for &row in rows {
            of.set(
                row,
                if avoids {
                    other_than(community.0, row)
                } else {
                    community.0
                },
            );
        }
    })?;
    // The green nodes' own labels may have been overwritten. Restoring them costs less than skipping them
    // would have.
    seed.block.outlines(seed.labels.len(), |column| {
        if let Some(community) = seed.community_at(column.index) {
            of.set(column.node, community.0);
        }
        Ok(())
    })?;

    let labels = Labels { of, nodes, k };
    let sizes: Vec<f64> = labels
        .sizes(ledger, None)?
        .iter()
        .map(|&size| size.into())
        .collect();
    let volumes = sizes.iter().map(|size| size * mean_degree).collect();
    let sign = if avoids { -1.0 } else { 1.0 };
    Ok((labels, Model::vote(sizes, volumes, sign)))
}

/// Makes the first sweep, a vote. The labels improve as it goes, since later columns see the choices of
/// earlier ones. If `unreached` is given, it collects the columns that are far from the seed meanwhile.
pub fn grow(
    graph: &Graph,
    (labels, vote): (Labels, Model),
    unreached: Option<&mut Unreached>,
) -> Result<Polished> {
    graph.context.stage("grow");
    let mut polished = Polished::new(labels);
    let mode = Mode::First(graph.mean_degree());
    polished.tally = match unreached {
        Some(unreached) if graph.is_spread() => {
            graph.sweep_anywhere(unreached)?;
            polished.sweep(graph, vote, mode, None)?
        }
        Some(unreached) => {
            let workers = graph.sweep(&mut Both(
                &mut polished.mover(graph, vote, mode, None),
                unreached,
            ))?;
            Tally::of(polished.labels.k, workers.iter().map(|worker| &worker.0))
        }
        None => polished.sweep(graph, vote, mode, None)?,
    };
    Ok(polished)
}
