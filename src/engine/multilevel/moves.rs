//! Sweeps that move single nodes between communities, with the labels in memory.
//!
//! Beside the partition they take two bits a node, to note whose neighbours have moved.

pub mod remote;

use std::sync::{Mutex, PoisonError};

use super::choice::{Chooser, EMPTY, Move, Quality, Terms};
use super::partition::Partition;
use crate::budget::Buffer;
use crate::budget::system::{CACHE_BYTES, prefetch};
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::{Community, NodeSet, Packed, SharedSet};
use crate::store::{BLOCK_COLUMNS, BLOCK_ENTRIES, Size};

/// While more than one node in this many moves, nearly all have a neighbour that moved, and noting
/// them would cost more than it saves.
const BUSY_DIVISOR: usize = 4;

/// Commits between a prefetch and its use: about one memory latency.
const MOVES_AHEAD: usize = 16;

/// Which moves are allowed.
#[derive(Clone, Copy)]
pub enum Freedom<'a> {
    /// To a neighbour's community.
    Join,
    /// The same, or to an empty one. The partition must have a community for each node.
    JoinOrLeave,
    /// To a neighbour's community, unless that empties one.
    KeepCount,
    /// Of a node that is alone, to a neighbour that has the same label in this table.
    Within(&'a Packed),
}

/// When sweeps stop.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    pub most_sweeps: usize,
    /// The modularity that a sweep must gain for another to follow.
    pub least_gain: f64,
    /// The same, for a sweep that gains over half of what the one before did. Such gains come from
    /// groups that slowly swallow their neighbours, which a contraction does at once.
    pub least_slow_gain: f64,
}

impl Patience {
    /// Whether another sweep follows one that gained `gain`, after one that gained `before`.
    fn goes_on(&self, before: f64, gain: f64) -> bool {
        let is_slow = (before / 2.0..before).contains(&gain);
        gain > if is_slow {
            self.least_slow_gain
        } else {
            self.least_gain
        }
    }

    /// The same patience with a part that has this `share` of the whole volume.
    pub fn for_share(self, share: f64) -> Self {
        Self {
            least_gain: share * self.least_gain,
            least_slow_gain: share * self.least_slow_gain,
            ..self
        }
    }

    /// At most `most_sweeps` sweeps, while each gains more than `least_gain`.
    pub const fn steady(most_sweeps: usize, least_gain: f64) -> Self {
        Self {
            most_sweeps,
            least_gain,
            least_slow_gain: least_gain,
        }
    }
}

struct Mover<'a> {
    context: &'a Context,
    size: Size,
    quality: Quality,
    freedom: Freedom<'a>,
    labels: &'a mut Packed,
    volumes: &'a mut [f64],
    /// The nodes to visit, unless all are.
    active: NodeSet,
    visits_all: bool,
    /// The nodes to visit in the next sweep, if this one notes them.
    woken: SharedSet,
    wakes: bool,
    /// Where the search for an empty community goes on.
    vacancy: usize,
    moved: usize,
    gain: f64,
    /// The last sweep's workers, whose tables are dear to make.
    idle: Mutex<Vec<Worker>>,
}

struct Worker {
    chooser: Chooser,
    /// The communities of a block's nodes.
    own: Buffer<Community>,
    /// The communities of a block's rows.
    seen: Buffer<Community>,
    /// Their labels in the table of [`Freedom::Within`].
    enclosing: Buffer<Community>,
    moves: Buffer<Move>,
    /// Whether the last batch left its column unfinished.
    resumes: bool,
}

/// Moves nodes while that raises `quality`, and returns the modularity gained.
pub fn move_nodes(
    context: &Context,
    level: &LevelGraph<'_>,
    partition: &mut Partition,
    quality: Quality,
    freedom: Freedom<'_>,
    patience: Patience,
) -> Result<f64> {
    let size = level.size;
    let communities = partition
        .volumes
        .iter()
        .filter(|&&volume| volume > 0.0)
        .count();
    let labels = partition.labels.load()?;
    let mut mover = Mover::new(
        context,
        size,
        quality,
        freedom,
        labels,
        &mut partition.volumes,
    )?;
    // Other machines cannot say cheaply whose neighbours have moved.
    let travels = level.is_spread() && matches!(freedom, Freedom::Join | Freedom::KeepCount);
    let are_few = |moving: usize| !travels && moving <= size.columns / BUSY_DIVISOR;
    // If many nodes are alone, many will move.
    mover.wakes = are_few(communities);
    let mut gained = 0.0;
    let mut before = 0.0;
    for _ in 0..patience.most_sweeps {
        let workers = if travels {
            level.sweep_anywhere(context, &mut mover)?
        } else {
            level.sweep(context, &mut mover)?
        };
        let gain = quality.modularity(std::mem::take(&mut mover.gain));
        gained += gain;
        if !patience.goes_on(std::mem::replace(&mut before, gain), gain) {
            break;
        }
        mover.visits_all = !mover.wakes;

        mover.woken.move_to(&mut mover.active);
        mover.wakes = are_few(std::mem::take(&mut mover.moved));
        mover.idle = Mutex::new(workers);
    }
    Ok(gained)
}

impl<'a> Mover<'a> {
    /// A mover that visits all the nodes of a level of this `size`.
    fn new(
        context: &'a Context,
        size: Size,
        quality: Quality,
        freedom: Freedom<'a>,
        labels: &'a mut Packed,
        volumes: &'a mut [f64],
    ) -> Result<Self> {
        Ok(Self {
            context,
            size,
            quality,
            freedom,
            labels,
            volumes,
            active: NodeSet::new(&context.ledger, "active nodes", size.nodes)?,
            visits_all: true,
            woken: SharedSet::new(&context.ledger, "active nodes", size.nodes)?,
            wakes: false,
            vacancy: 0,
            moved: 0,
            gain: 0.0,
            idle: Mutex::default(),
        })
    }

    /// Chooses moves for all the nodes of `batch`.
    #[inline(always)]
    fn visit_all(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        let seen = &mut worker.seen[..batch.rows.len()];
        let owns = &mut worker.own[..batch.len()];
        self.labels.gather(batch.nodes, owns);
        self.prefetch_volumes(owns);
        self.labels.gather(batch.rows, seen);
        // While many nodes move, most of their neighbours' communities are candidates.
        if !self.wakes {
            self.prefetch_volumes(seen);
        }
        if let Freedom::Within(enclosing) = self.freedom {
            enclosing.gather(batch.rows, &mut worker.enclosing[..seen.len()]);
        }
        let terms = Terms {
            quality: self.quality,
            volumes: self.volumes,
            may_leave: matches!(self.freedom, Freedom::JoinOrLeave),
        };
        let closed = Community::at(self.volumes.len() - 1);
        for (index, &volume) in batch.volumes.iter().enumerate() {
            let piece = batch.piece(index);
            let own = owns[index];
            let seen = &mut seen[batch.span(index)];
            let is_long = std::mem::replace(&mut worker.resumes, !piece.last) || !piece.last;
            if own == closed {
                continue;
            }
            if let Freedom::Within(enclosing) = self.freedom {
                if !is_long && self.volumes[own.index()] > volume {
                    continue;
                }
                let around = Community(enclosing.get(piece.node));
                for (label, &other) in seen.iter_mut().zip(&worker.enclosing[batch.span(index)]) {
                    *label = if other == around { *label } else { closed };
                }
            }
            let Some(chosen) = worker.chooser.choose(&terms, piece, volume, own, seen) else {
                continue;
            };
            worker.moves.push(chosen)?;
            // Of a long column only the last piece is at hand. The polish will visit the rest.
            if self.wakes {
                for (&row, &label) in piece.rows.iter().zip(&*seen) {
                    if label != chosen.to {
                        self.woken.insert(row);
                    }
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn prefetch_volumes(&self, communities: &[Community]) {
        if size_of_val(self.volumes) > CACHE_BYTES {
            for community in communities {
                prefetch(self.volumes, community.index());
            }
        }
    }

    fn allows(&self, chosen: &Move) -> bool {
        let is_alone = self.volumes[chosen.from.index()] == chosen.volume;
        match self.freedom {
            Freedom::Join | Freedom::JoinOrLeave => true,
            Freedom::KeepCount => !is_alone,
            Freedom::Within(_) => is_alone,
        }
    }

    /// An empty community. There is one as long as some node is not alone.
    fn empty_community(&mut self) -> Community {
        while self.volumes[self.vacancy] > 0.0 {
            self.vacancy = (self.vacancy + 1) % self.volumes.len();
        }
        Community::at(self.vacancy)
    }
}

impl Kernel for Mover<'_> {
    type Worker = Worker;

    fn worker(&self, _: usize) -> Result<Worker> {
        let idle = self
            .idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop();
        if let Some(worker) = idle {
            return Ok(worker);
        }
        let ledger = &self.context.ledger;
        let entries = self.size.entries.min(BLOCK_ENTRIES as u64) as usize;
        let labels = |len: usize| Buffer::filled(ledger, "worker tables", len, Community(0));
        let is_confined = matches!(self.freedom, Freedom::Within(_));
        Ok(Worker {
            chooser: Chooser::new(ledger, self.volumes.len() - 1, self.size.entries)?,
            own: labels(self.size.columns.min(BLOCK_COLUMNS))?,
            seen: labels(entries)?,
            enclosing: labels(if is_confined { entries } else { 0 })?,
            moves: Buffer::new(ledger, "worker tables"),
            resumes: false,
        })
    }

    fn wanted(&self) -> Option<&NodeSet> {
        (!self.visits_all).then_some(&self.active)
    }

    fn visit(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        let is_active = |index: usize| self.visits_all || self.active.contains(batch.nodes[index]);
        let mut start = 0;
        while start < batch.len() {
            let end = (start..batch.len()).find(|&index| !is_active(index));
            let end = end.unwrap_or(batch.len());
            if end > start {
                self.visit_all(worker, batch.slice(start..end))?;
            }
            start = end + 1;
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        for (at, &(mut chosen)) in worker.moves.iter().enumerate() {
            if let Some(later) = worker.moves.get(at + MOVES_AHEAD) {
                self.prefetch_volumes(&[later.from, later.to]);
                self.labels.prefetch(later.node);
            }
            let Some(gain) = chosen.gain(self.quality, self.volumes) else {
                self.woken.insert(chosen.node);
                continue;
            };
            if !self.allows(&chosen) {
                continue;
            }
            if chosen.to == EMPTY {
                chosen.to = self.empty_community();
            }
            chosen.shift(self.volumes);
            self.labels.set(chosen.node, chosen.to.0);
            self.gain += gain;
            self.moved += 1;
        }
        worker.moves.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sweeps_stop_sooner_when_their_gains_fall_slowly() {
        let patience = Patience {
            least_slow_gain: 0.03,
            ..Patience::steady(20, 0.005)
        };
        for (before, gain, expected) in [
            (0.1, 0.02, true),
            (0.03, 0.02, false),
            (0.01, 0.02, true),
            (0.1, 0.08, true),
            (0.1, 0.004, false),
        ] {
            assert_eq!(patience.goes_on(before, gain), expected, "{before} {gain}");
        }
    }
}
