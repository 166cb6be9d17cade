//! Cuts a level into a few parts of about equal size, with most edges inside them.
//!
//! Nodes start without a part. Each joins the part that has most of its neighbours, discounted by how full
//! the part is. The labels take 2, 4 or 8 bits a node.

pub mod remote;

use serde::{Deserialize, Serialize};

use super::graph::LevelGraph;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::random::hash;
use crate::remote::Outbox;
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
    /// The nodes in each part. A cluster's task has only a share of these sizes and of `most_size`, so its
    /// own moves can take a size below 0.
    sizes: [isize; LABELS],
    most_size: isize,
    /// The share of each part that is still free. It is 0 for the nodes without a part.
    vacant: [f32; LABELS],
    /// Where a cluster's task lists the moves that it has made.
    made: Option<Outbox<'a>>,
}

/// The weight of the entries that a sweep has seen, and the weight that its moves brought inside the parts.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Swept {
    weight: f64,
    gain: f64,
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
    swept: Swept,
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
        most_size: (MOST_FILL * size.columns as f64 / parts as f64) as isize + 1,
        vacant: [0.0; LABELS],
        made: None,
    };
    divider.end_round();
    let mut pieces = remote::Pieces::default();
    let mut holders = None;
    for sweep in 0..MOST_SWEEPS {
        holders = level.shards();
        let Swept { weight, gain } = match holders {
            Some(shards) => pieces.sweep(shards, &mut divider)?,
            None => divider.sweep(level)?,
        };
        // An edge is gained from both of its ends.
        if sweep > 0 && 2.0 * gain <= LEAST_GAIN * weight {
            break;
        }
    }
    if let Some(shards) = holders {
        pieces.fetch(shards, &mut divider.labels)?;
    }
    Ok(LabelTable::from_packed(
        context,
        divider.labels,
        size.nodes,
        parts,
    ))
}

impl Swept {
    fn plus(self, more: Self) -> Self {
        Self {
            weight: self.weight + more.weight,
            gain: self.gain + more.gain,
        }
    }
}

impl Divider<'_> {
    /// Sweeps the columns of `level` that this machine has.
    fn sweep(&mut self, level: &LevelGraph<'_>) -> Result<Swept> {
        let workers = level.sweep(self.context, self)?;
        let shares = workers.iter().map(|worker| worker.swept);
        Ok(shares.fold(Swept::default(), Swept::plus))
    }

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

    /// A part picked at random for `node`. It has room, unless a cluster's task has used up its share.
    fn any_part(&self, node: Node) -> Community {
        let first = hash(self.seed, node.into()) as usize % self.parts;
        let mut parts = (first..self.parts).chain(0..first);
        let roomy = parts.find(|&part| self.sizes[part] < self.most_size);
        Community::at(roomy.unwrap_or(first))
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
            swept: Swept::default(),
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
            worker.swept.weight += piece.volume();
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
                worker.swept.gain += f64::from(gain);
            }
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        let mut count = 0;
        for at in 0..worker.moves.len() {
            let [node, part] = worker.moves[at];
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
            worker.moves[count] = [node.0, part.0];
            count += 1;
        }
        if let Some(made) = &mut self.made {
            made.more(&worker.moves[..count])?;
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
