//! Merges communities, the cheapest first, until exactly K are left.

use super::contract::contract;
use super::leiden::{Partition, compose};
use super::level::{Clustering, Level, singletons};
use crate::budget::Buffer;
use crate::engine::Graph;
use crate::error::Result;
use crate::sets::Node;
use crate::sets::{NONE, NodeSet};

/// A round makes one in this many of the merges still due, so the last ones are made singly.
const ROUND_DIVISOR: usize = 8;

/// Merges until `partition` has at most `k` communities, losing little modularity at `resolution`.
pub fn merge_to(
    graph: &Graph,
    partition: Partition,
    k: usize,
    resolution: f64,
) -> Result<Partition> {
    if partition.volumes.len() <= k {
        return Ok(partition);
    }
    let (
        ledger,
        Partition {
            mut of,
            volumes,
            gain,
        },
    ) = (&graph.context.ledger, partition);
    let mut level = contract(&Level::first(graph), &of, volumes)?;
    let mut merged = singletons(&level)?;
    loop {
        let (count, mut clustering) =
            (level.nodes(), Clustering::new(&level, singletons(&level)?)?);
        // Each community's best partner: what the merge is worth, the community, and the partner.
        let mut offers =
            Buffer::from_fn(ledger, "merges", count, |own| (f32::MIN, own as u32, NONE))?;
        level.pass().scan(|chunk| {
            for piece in chunk.pieces() {
                let (offer, volume) = (&mut offers[piece.node.index()], |node: u32| {
                    clustering.volumes[node as usize]
                });
                for (row, weight) in piece.entries() {
                    let chance =
                        level.chance() * f64::from(volume(piece.node.0)) * f64::from(volume(row.0));
                    let worth = weight - (resolution * chance) as f32;
                    if worth > offer.0 {
                        *offer = (worth, piece.node.0, row.0);
                    }
                }
            }
            Ok(())
        })?;
        let mut due = (count - k).div_ceil(ROUND_DIVISOR);
        if offers.iter().all(|offer| offer.2 == NONE) {
            // Only whole components are left. The smallest go together.
            offers.sort_unstable_by_key(|offer| (clustering.volumes[offer.1 as usize], offer.1));
            offers
                .as_chunks_mut::<2>()
                .0
                .iter_mut()
                .for_each(|[smaller, larger]| smaller.2 = larger.1);
        } else {
            offers.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        }
        // A community that has taken another in may take more, but does not move itself.
        let mut hosts = NodeSet::new(ledger, "merges", count)?;
        for &(_, guest, host) in offers.iter().filter(|offer| offer.2 != NONE) {
            let Clustering { of, volumes } = &mut clustering;
            if due > 0 && !hosts.contains(Node(guest)) && of[host as usize] == host {
                of[guest as usize] = host;
                volumes[host as usize] = volumes[host as usize]
                    .saturating_add(std::mem::take(&mut volumes[guest as usize]));
                hosts.insert(Node(host));
                due -= 1;
            }
        }
        drop(offers);
        let (groups, volumes) = clustering.compact(&level)?;
        compose(&mut merged, &groups);
        if volumes.len() <= k {
            compose(&mut of, &merged);
            return Ok(Partition { of, volumes, gain });
        }
        level = contract(&level, &groups, volumes)?;
    }
}
