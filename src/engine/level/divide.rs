//! Cuts a level into a few parts of about equal size, with most edges inside them.
//!
//! Nodes start without a part. Each joins the part that has most of its neighbours, discounted by how full
//! the part is. The labels take 2, 4 or 8 bits a node.

pub mod remote;

use super::graph::LevelGraph;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::random::hash;
use crate::sets::{Community, Node, Packed};
use crate::store::BLOCK_ENTRIES;
use crate::task::LabelTable;
use crate::tuning::divide::{LEAST_GAIN, MOST_FILL, MOST_SWEEPS};

/// One more than the largest label.
const LABELS: usize = 256;

struct Divider<'a> {
    context: &'a Context,
    seed: u64,
    parts: usize,
    labels: Packed,
    sizes: [usize; LABELS],
    most_size: usize,
    /// The share of each part that is still free. It is 0 for the nodes without a part.
    vacant: [f32; LABELS],
}

struct Worker {
    seen: Buffer<Community>,
    /// The weight from the current column to each part.
    links: [f32; LABELS],
    /// Each node that moves, and its new part.
    moves: Buffer<[u32; 2]>,
    /// Whether the current column has had any volume. Without it, its node gets no part.
    has_volume: bool,
    /// Whether the last batch left its column unfinished.
    resumes: bool,
    weight: f64,
    gain: f64,
}

/// Cuts `level` into at most `parts` parts.
pub fn divide(
    context: &Context,
    level: &LevelGraph<'_>,
    parts: usize,
    seed: u64,
) -> Result<LabelTable> {
    let size = level.size;
    let mut labels = Packed::new(&context.ledger, "parts", size.nodes, parts as u64 + 1)?;
    labels.map(|_| parts as u32);
    let mut divider = Divider {
        context,
        seed,
        parts,
        labels,
        sizes: [0; LABELS],
        most_size: (MOST_FILL * size.columns as f64 / parts as f64) as usize + 1,
        vacant: [0.0; LABELS],
    };
    divider.end_round();
    for sweep in 0..MOST_SWEEPS {
        let workers = level.sweep_anywhere(context, &mut divider, |_| Ok(()))?;
        let weight: f64 = workers.iter().map(|worker| worker.weight).sum();
        let gain: f64 = workers.iter().map(|worker| worker.gain).sum();
        // An edge is gained from both of its ends.
        if sweep > 0 && 2.0 * gain <= LEAST_GAIN * weight {
            break;
        }
    }
    Ok(LabelTable::from_packed(
        context,
        divider.labels,
        size.nodes,
        parts,
    ))
}

impl Divider<'_> {
    /// The best of the `candidates` for a node that is in the part `own` and has these `links`, and the
    /// weight that a move there brings inside the parts. The links are cleared.
    #[inline(always)]
    fn choose(
        &self,
        own: Community,
        candidates: impl Iterator<Item = Community>,
        links: &mut [f32; LABELS],
    ) -> (Community, f32) {
        let inside = if own.index() < self.parts {
            links[own.index() % LABELS]
        } else {
            0.0
        };
        let mut best = (own, inside);
        let mut best_score = inside * self.vacant[own.index() % LABELS];
        for part in candidates {
            let weight = std::mem::take(&mut links[part.index() % LABELS]);
            let score = weight * self.vacant[part.index() % LABELS];
            if score > best_score {
                best = (part, weight);
                best_score = score;
            }
        }
        (best.0, best.1 - inside)
    }

    /// A part with room, picked at random for `node`.
    fn any_part(&self, node: Node) -> Community {
        let mut part = hash(self.seed, node.into()) as usize % self.parts;
        while self.sizes[part] >= self.most_size {
            part = (part + 1) % self.parts;
        }
        Community::at(part)
    }
}

impl Kernel for Divider<'_> {
    type Worker = Worker;

    fn worker(&self, _: usize) -> Result<Worker> {
        let ledger = &self.context.ledger;
        Ok(Worker {
            seen: Buffer::filled(ledger, "worker tables", BLOCK_ENTRIES, Community(0))?,
            links: [0.0; LABELS],
            moves: Buffer::new(ledger, "worker tables"),
            has_volume: false,
            resumes: false,
            weight: 0.0,
            gain: 0.0,
        })
    }

    fn visit(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        let seen = &mut worker.seen[..batch.rows.len()];
        self.labels.gather(batch.rows, seen);
        batch
            .nodes
            .iter()
            .for_each(|&node| self.labels.prefetch(node));
        let none = Community::at(self.parts);
        for (index, &volume) in batch.volumes.iter().enumerate() {
            let piece = batch.piece(index);
            let seen = &seen[batch.span(index)];
            let own = Community(self.labels.get(piece.node));
            let is_long = std::mem::replace(&mut worker.resumes, !piece.last) || !piece.last;
            worker.has_volume |= volume > 0.0;
            worker.weight += piece.volume();
            let is_plain = !is_long && !batch.is_weighted() && own != none;
            if is_plain && 2 * seen.iter().filter(|&&part| part == own).count() > seen.len() {
                worker.has_volume = false;
                continue;
            }
            for (part, (_, weight)) in seen.iter().zip(piece.entries()) {
                worker.links[part.index() % LABELS] += weight;
            }
            if !piece.last || !std::mem::take(&mut worker.has_volume) {
                continue;
            }
            let (part, gain) = if is_long || seen.len() > self.parts {
                self.choose(own, (0..=self.parts).map(Community::at), &mut worker.links)
            } else {
                self.choose(own, seen.iter().copied(), &mut worker.links)
            };
            if part != own || own == none {
                worker.moves.push([piece.node.0, part.0])?;
                worker.gain += f64::from(gain);
            }
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        for &[node, part] in worker.moves.iter() {
            let node = Node(node);
            let mut part = Community(part);
            let own = self.labels.get(node) as usize;
            let has_room = part.index() < self.parts && self.sizes[part.index()] < self.most_size;
            if own < self.parts {
                if !has_room {
                    continue;
                }
                self.sizes[own] -= 1;
            } else if !has_room {
                part = self.any_part(node);
            }
            self.sizes[part.index()] += 1;
            self.labels.set(node, part.0);
        }
        worker.moves.clear();
        Ok(())
    }

    fn end_round(&mut self) {
        for (vacant, &size) in self.vacant.iter_mut().zip(&self.sizes[..self.parts]) {
            *vacant = 1.0 - size as f32 / (self.most_size + 1) as f32;
        }
    }
}
