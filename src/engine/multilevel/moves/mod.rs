//! Moves single nodes to the community where an objective gains most, sweep after sweep.
//!
//! With the labels in memory, later nodes see the moves of earlier ones, and two bits for each node note
//! which nodes have a neighbour that moved. With the labels on disk, the moves wait for the end of each
//! sweep.

mod choice;
mod constraint;
mod remote;

pub use constraint::{Leavers, MoveConstraint, Quota};
pub use remote::serve;

use std::sync::{Mutex, PoisonError};

use self::choice::{Chooser, Column, EMPTY, LEAST_GAIN, Move, Terms};
use crate::budget::Buffer;
use crate::budget::system::{CACHE_BYTES, prefetch};
use crate::context::Context;
use crate::engine::level::LevelGraph;
use crate::engine::level::labelled::{LabelReader, Labelled};
use crate::engine::level::pending::Pending;
use crate::engine::level::tapes::Tapes;
use crate::engine::objective::Objective;
use crate::engine::partition::{Kept, Partition};
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::{Community, NodeSet, SharedSet};
use crate::store::Size;
use crate::task::CommunityStats;
use crate::tuning::multilevel::{ON_DISK, Patience};

/// While more than one node in this many moves, nearly all have a neighbour that moved, and noting
/// them would cost more than it saves.
const BUSY_DIVISOR: usize = 4;
/// How many moves ahead the data for a move is prefetched: about one memory latency.
const MOVES_AHEAD: usize = 16;

/// The outcome of some sweeps of moves.
#[derive(Clone, Copy, Default)]
pub struct Moved {
    /// The objective's gain, for each unit of the partition's volume.
    pub gain: f64,
    /// Under a likelihood, the number of nodes that the first sweep expected to be misplaced.
    pub doubt: f64,
}

struct Mover<'a, O: Objective> {
    context: &'a Context,
    size: Size,
    objective: O,
    constraint: MoveConstraint<'a>,
    partition: &'a mut Partition<Kept<O>>,
    may_found: bool,
    /// How many of the user's nodes each node stands for, unless that is 1 or does not matter.
    sizes: Buffer<u32>,
    /// For labels on disk: their tapes, and the moves that wait.
    tapes: Tapes,
    pending: Option<Pending<'a>>,
    /// The nodes to visit in this sweep, unless `visits_all` is set.
    active: NodeSet,
    visits_all: bool,
    /// The nodes to visit in the next sweep. They are noted only if `wakes` is set.
    woken: SharedSet,
    wakes: bool,
    moved: usize,
    gain: f64,
    /// The last sweep's choosers, which are reused since their tables are costly to make.
    idle: Mutex<Vec<Chooser>>,
}

struct Worker {
    reader: LabelReader,
    chooser: Chooser,
    moves: Buffer<Move>,
}

/// Moves the nodes of `level` while that raises `objective`.
pub fn move_nodes<'a, O: Objective>(
    context: &'a Context,
    level: &LevelGraph<'_>,
    partition: &'a mut Partition<Kept<O>>,
    objective: O,
    constraint: MoveConstraint<'a>,
    patience: Patience,
) -> Result<Moved> {
    let in_memory = partition.labels.in_memory().is_some();
    let patience = if in_memory {
        patience
    } else {
        patience.at_most(ON_DISK)
    };
    let can_skip = in_memory && level.can_note_neighbours();
    let are_few = |moving: usize| can_skip && moving <= level.size.columns / BUSY_DIVISOR;
    let mut mover = Mover::new(
        context, level.size, objective, constraint, partition, can_skip,
    )?;
    if let Some(sizes) = level.sizes.as_ref().filter(|_| O::NEEDS_SIZES) {
        mover.sizes.resize(level.size.nodes, 0)?;
        sizes.read(0, &mut mover.sizes)?;
    }
    // If many nodes are alone, many will move.
    mover.wakes = are_few(mover.partition.stats.vacancy);

    let mut moved = Moved::default();
    let mut before = 0.0;
    for sweep in 0..patience.most_sweeps {
        let workers = mover.sweep(level)?;
        if sweep == 0 {
            moved.doubt = workers.iter().map(|worker| worker.chooser.doubt).sum();
        }
        let gain = std::mem::take(&mut mover.gain) / mover.partition.stats.volume;
        moved.gain += gain;
        if !patience.goes_on(std::mem::replace(&mut before, gain), gain) {
            break;
        }
        mover.visits_all = !mover.wakes;
        mover.woken.move_to(&mut mover.active);
        mover.wakes = are_few(std::mem::take(&mut mover.moved));
        let choosers = workers.into_iter().map(|worker| worker.chooser);
        mover.idle = Mutex::new(choosers.filter(|_| in_memory).collect());
    }
    Ok(moved)
}

impl<'a, O: Objective> Mover<'a, O> {
    /// A mover that visits all the nodes of a level of this `size`. Later sweeps `can_skip` some.
    fn new(
        context: &'a Context,
        size: Size,
        objective: O,
        constraint: MoveConstraint<'a>,
        partition: &'a mut Partition<Kept<O>>,
        can_skip: bool,
    ) -> Result<Self> {
        let noted = if can_skip { size.nodes } else { 0 };
        Ok(Self {
            context,
            size,
            objective,
            constraint,
            may_found: partition.stats.vacancy < partition.k(),
            partition,
            sizes: Buffer::new(&context.ledger, "group sizes"),
            tapes: Tapes::default(),
            pending: None,
            active: NodeSet::new(&context.ledger, "active nodes", noted)?,
            visits_all: true,
            woken: SharedSet::new(&context.ledger, "active nodes", noted)?,
            wakes: false,
            moved: 0,
            gain: 0.0,
            idle: Mutex::default(),
        })
    }

    /// Makes one sweep, and all its moves.
    fn sweep(&mut self, level: &LevelGraph<'_>) -> Result<Vec<Worker>> {
        self.objective.refit(&mut self.partition.stats.of);
        if self.partition.labels.in_memory().is_none() {
            self.pending = Some(Pending::new(self.context)?);
        }
        let workers =
            level.sweep_anywhere(self.context, self, |mover| mover.record_tapes(level))?;
        if let Some(pending) = self.pending.take() {
            pending.apply(&mut self.partition.labels)?;
        }
        Ok(workers)
    }

    fn record_tapes(&mut self, level: &LevelGraph<'_>) -> Result<()> {
        self.tapes = Tapes::record(self.context, level, &self.partition.labels)?;
        Ok(())
    }

    /// Chooses moves for all the nodes of `batch`.
    #[inline(always)]
    fn visit_all(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        let Labelled { own, seen, .. } = worker.reader.look_up(&self.partition.labels, batch)?;
        self.prefetch_stats(own);
        // While many nodes move, most of their neighbours' communities are candidates.
        if !self.wakes {
            self.prefetch_stats(seen);
        }
        if let Some(parents) = &self.constraint.parents {
            parents.prefetch_all(bytemuck::cast_slice(seen));
        }
        let terms = Terms {
            objective: self.objective,
            communities: &self.partition.stats.of,
            constraint: &self.constraint,
            may_found: self.may_found,
        };
        let none = self.partition.labels.none();
        for (index, (&own, &volume)) in own.iter().zip(batch.volumes).enumerate() {
            let piece = batch.piece(index);
            let size = self.sizes.get(piece.node.index()).copied().unwrap_or(1);
            let seen = &seen[batch.span(index)];
            let node = CommunityStats {
                size: size.into(),
                volume,
                inside: 0.0,
            };
            let is_whole = piece.last && !worker.chooser.is_amid_column();
            let is_alone = O::holds_only(&terms.communities[own.index()], node);
            if own == none || (is_whole && !self.constraint.lets_leave(piece.node, own, is_alone)) {
                continue;
            }
            let column = Column {
                piece,
                volume,
                size,
                own,
                seen,
            };
            let Some(chosen) = worker.chooser.choose(&terms, &column) else {
                continue;
            };
            worker.moves.push(chosen)?;
            // Of a long column only the last piece is at hand. A later polish visits the rest.
            if self.wakes {
                for (&row, &label) in piece.rows.iter().zip(seen) {
                    if label != chosen.to {
                        self.woken.insert(row);
                    }
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn prefetch_stats(&self, communities: &[Community]) {
        let stats = &self.partition.stats.of[..];
        if size_of_val(stats) > CACHE_BYTES {
            communities
                .iter()
                .for_each(|community| prefetch(stats, community.index()));
        }
    }

    /// Makes a move, if it is still allowed and still gains. Says whether it was made.
    #[inline(always)]
    fn make(&mut self, chosen: &Move) -> Result<bool> {
        let Partition { labels, stats } = &mut *self.partition;
        let from = chosen.from;
        let is_new = chosen.to == EMPTY;
        let to = if is_new {
            Community::at(stats.vacancy)
        } else {
            chosen.to
        };
        let [leaving, joining] = chosen.members();
        let (old, new) = (&stats.of[from.index()], &stats.of[to.index()]);
        // The target community has been emptied since the move was chosen. Two lone neighbours would
        // otherwise swap for ever.
        let is_deserted = !is_new && O::is_empty(new);
        let tolerance = if is_new {
            0.0
        } else {
            self.constraint.tolerance
        };
        let gain = self.objective.gain(new, joining) - self.objective.loss(old, leaving)
            + 2.0 * tolerance * leaving.volume;
        if is_deserted
            || to == labels.none()
            || gain <= LEAST_GAIN * leaving.volume
            || !self
                .constraint
                .lets_leave(chosen.node, from, O::holds_only(old, leaving))
            || !self.constraint.permits(from, to)
        {
            return Ok(false);
        }
        self.objective.add(&mut stats.of[from.index()], -leaving);
        self.objective.add(&mut stats.of[to.index()], joining);
        self.constraint.record(from, to);
        stats.vacancy += usize::from(is_new);
        self.gain += gain;
        self.moved += 1;
        match (labels.in_memory_mut(), &mut self.pending) {
            (Some(of), _) => of.set(chosen.node, to.0),
            (None, Some(pending)) => pending.push(chosen.node, to)?,
            // A cluster's worker leaves labels on disk as they are, since the driver makes the moves.
            (None, None) => {}
        }
        Ok(true)
    }
}

impl<O: Objective> Kernel for Mover<'_, O> {
    type Worker = Worker;

    fn worker(&self, _: usize) -> Result<Worker> {
        let ledger = &self.context.ledger;
        let idle = self
            .idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop();
        let new = || Chooser::new(ledger, self.partition.k(), self.size.entries);
        Ok(Worker {
            reader: LabelReader::new(self.context, self.size, &self.tapes)?,
            chooser: idle.map_or_else(new, Ok)?,
            moves: Buffer::new(ledger, "worker tables"),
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
        for (at, chosen) in worker.moves.iter().enumerate() {
            if let Some(later) = worker.moves.get(at + MOVES_AHEAD) {
                self.prefetch_stats(&[later.from, later.to]);
                self.partition
                    .labels
                    .in_memory()
                    .inspect(|of| of.prefetch(later.node));
            }
            if !self.make(chosen)? && self.wakes {
                self.woken.insert(chosen.node);
            }
        }
        worker.moves.clear();
        Ok(())
    }
}
