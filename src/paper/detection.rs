//! Detection: from the rows of Q to K clusters, by the fullest balls.

use rand::RngExt;

use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::random::Generator;
use crate::spectral::{UNPLACED, squared_distance};

/// Candidate centres for each cluster. A cluster of half the mean size is missed with chance e⁻⁸.
const CANDIDATES_PER_CLUSTER: usize = 16;
/// The balls of the candidates are compared on at most this many rows for each cluster.
const WITNESSES_PER_CLUSTER: usize = 256;

/// Detection(Q, V, K). A row of zeros is left [`UNPLACED`].
pub fn detection(
    ledger: &Ledger,
    rows: &[f32],
    k: usize,
    random: &mut Generator,
) -> Result<Buffer<u8>> {
    let len = rows.len() / k;
    let row = |node: u32| &rows[node as usize * k..][..k];
    let mut nodes = Buffer::with_capacity(ledger, "detection", len)?;
    (0..len as u32)
        .filter(|&node| row(node).iter().any(|&x| x != 0.0))
        .try_for_each(|node| nodes.push(node))?;
    let mut best = (
        f32::INFINITY,
        Buffer::filled(ledger, "green labels", len, UNPLACED)?,
    );
    let mut labels = Buffer::filled(ledger, "green labels", len, UNPLACED)?;
    // The columns come in random order, so the first rows are a random sample.
    let witnesses = &nodes[..nodes.len().min(WITNESSES_PER_CLUSTER * k)];
    let mut candidates = nodes
        .iter()
        .copied()
        .take(CANDIDATES_PER_CLUSTER * k)
        .collect::<Vec<_>>();
    if nodes.len() > candidates.len() {
        candidates.iter_mut().for_each(|candidate| {
            *candidate = nodes[random.random_range(0..nodes.len() as u32) as usize]
        });
    }
    let log = libm::log(nodes.len().max(3) as f64) as f32;
    for i in 1..=if nodes.is_empty() { 0 } else { log as usize } {
        let squared_radius = i as f32 / (nodes.len() as f32 * log);
        let mut centres = vec![0.0; k * k];
        labels.fill(UNPLACED);
        // T[i, cluster] is the ball that holds the most nodes not yet taken, and ξ[i, cluster] its mean.
        for (cluster, centre) in centres.chunks_mut(k).enumerate() {
            let is_in = |centre: u32, node: u32, labels: &[u8]| {
                labels[node as usize] == UNPLACED
                    && squared_distance(row(node), row(centre)) <= squared_radius
            };
            let count = |centre: &&u32| {
                witnesses
                    .iter()
                    .filter(|&&node| is_in(**centre, node, &labels))
                    .count()
            };
            let chosen = candidates.iter().max_by_key(count).copied().unwrap_or(0);
            let mut size = 0.0;
            for &node in nodes.iter() {
                if is_in(chosen, node, &labels) {
                    labels[node as usize] = cluster as u8;
                    size += 1.0;
                    centre
                        .iter_mut()
                        .zip(row(node))
                        .for_each(|(sum, x)| *sum += x);
                }
            }
            centre.iter_mut().for_each(|sum| {
                *sum = if size > 0.0 {
                    *sum / size
                } else {
                    f32::INFINITY
                }
            });
        }
        // The other nodes join the nearest mean, and r[i] is the spread.
        let mut spread = 0.0;
        for &node in nodes.iter() {
            let distance = |cluster: u8| {
                squared_distance(row(node), &centres[usize::from(cluster) * k..][..k])
            };
            if labels[node as usize] == UNPLACED {
                labels[node as usize] = (0..k as u8)
                    .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
                    .unwrap_or(0);
            }
            spread += distance(labels[node as usize]);
        }
        if spread < best.0 {
            best.0 = spread;
            std::mem::swap(&mut best.1, &mut labels);
        }
    }
    Ok(best.1)
}
