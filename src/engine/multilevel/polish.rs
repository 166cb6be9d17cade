//! Moves single nodes between the communities that a coarser level has found.

use super::choice::{Chooser, Move, Quality, Terms};
use super::labelled::{self, Labelled, LabelledKernel};
use super::level::Level;
use super::moves::{Freedom, Patience, move_nodes};
use super::partition::Partition;
use super::room::{Room, active_bytes};
use crate::budget::{Buffer, KIB};
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Community, Node};
use crate::spill::{Spool, SpoolReader};
use crate::task::{LabelTable, STRIP, TableWriter};

/// With labels on disk a sweep costs several, and no node sees another's move before the next. The
/// first sweep makes nearly all the gain.
const MOST_SWEEPS_ON_DISK: usize = 2;
/// And a second is made only if the first gained this much modularity.
const LEAST_GAIN_ON_DISK: f64 = 1e-3;
/// The bytes of moves that are written or read at a time.
const BUFFER_BYTES: usize = 32 * KIB;

/// A node and its new community.
type Change = [u32; 2];

/// Improves `partition`, whose labels need not fit in memory, and returns the modularity gained.
pub fn polish(
    context: &Context,
    level: &Level<'_>,
    partition: &mut Partition,
    quality: Quality,
    keeps_count: bool,
    patience: Patience,
) -> Result<f64> {
    let room = Room::of(context);
    partition
        .labels
        .settle(room.scratch() + active_bytes(level.size.nodes))?;
    if partition.labels.in_memory().is_some() {
        let freedom = if keeps_count {
            Freedom::KeepCount
        } else {
            Freedom::Join
        };
        return move_nodes(context, level, partition, quality, freedom, patience);
    }
    let mut gained = 0.0;
    for _ in 0..patience.most_sweeps.min(MOST_SWEEPS_ON_DISK) {
        let mut polisher = Polisher {
            context,
            entries: level.size.entries,
            quality,
            keeps_count,
            volumes: &mut partition.volumes,
            pending: Buffer::with_capacity(
                &context.ledger,
                "write buffers",
                BUFFER_BYTES / size_of::<Change>(),
            )?,
            changes: Spool::new(context, "moves", 0),
            gain: 0.0,
        };
        labelled::sweep(context, level, &partition.labels, &mut polisher)?;
        polisher.changes.append(&polisher.pending)?;
        partition.labels = apply(context, &partition.labels, &polisher.changes)?;
        let gain = quality.modularity(polisher.gain);
        gained += gain;
        if gain <= LEAST_GAIN_ON_DISK {
            break;
        }
    }
    Ok(gained)
}

/// `labels` after `changes`, on disk.
fn apply(context: &Context, labels: &LabelTable, changes: &Spool) -> Result<LabelTable> {
    let mut writer = TableWriter::new(context, labels.nodes, labels.k, usize::MAX)?;
    let mut strip = vec![Community(0); STRIP];
    for nodes in labels.tiles(context.ledger.free() / 2) {
        let mut tile = labels.tile(nodes.clone())?;
        let mut reader = SpoolReader::<Change>::new(context, 0..changes.len(), BUFFER_BYTES)?;
        while let Some([node, community]) = reader.next(changes)? {
            if nodes.contains(&(node as usize)) {
                tile.set(Node(node - nodes.start as u32), community);
            }
        }
        for first in (0..nodes.len()).step_by(STRIP) {
            let strip = &mut strip[..STRIP.min(nodes.len() - first)];
            tile.read(first, strip);
            writer.extend(strip)?;
        }
    }
    writer.finish()
}

/// Chooses moves against labels that stay as they are, and keeps the volumes up to date.
struct Polisher<'a> {
    context: &'a Context,
    entries: u64,
    quality: Quality,
    keeps_count: bool,
    volumes: &'a mut [f64],
    pending: Buffer<Change>,
    changes: Spool,
    gain: f64,
}

impl LabelledKernel for Polisher<'_> {
    type Worker = (Chooser, Buffer<Move>);

    fn worker(&self) -> Result<Self::Worker> {
        let ledger = &self.context.ledger;
        let chooser = Chooser::new(ledger, self.volumes.len() - 1, self.entries)?;
        Ok((chooser, Buffer::new(ledger, "worker tables")))
    }

    fn visit(&self, (chooser, moves): &mut Self::Worker, block: Labelled<'_>) -> Result<()> {
        let terms = Terms {
            quality: self.quality,
            volumes: self.volumes,
            may_leave: false,
        };
        let none = Community::at(self.volumes.len() - 1);
        let batch = block.batch;
        for (index, &own) in block.own.iter().enumerate() {
            let seen = &block.seen[batch.span(index)];
            if own != none
                && let Some(chosen) =
                    chooser.choose(&terms, batch.piece(index), batch.volumes[index], own, seen)
            {
                moves.push(chosen)?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, (_, moves): &mut Self::Worker) -> Result<()> {
        for chosen in moves.iter() {
            let is_alone = self.volumes[chosen.from.index()] == chosen.volume;
            let allowed = !(self.keeps_count && is_alone);
            if allowed && let Some(gain) = chosen.gain(self.quality, self.volumes) {
                chosen.shift(self.volumes);
                self.gain += gain;
                if self.pending.len() == self.pending.capacity() {
                    self.changes.append(&self.pending)?;
                    self.pending.clear();
                }
                self.pending.push([chosen.node.0, chosen.to.0])?;
            }
        }
        moves.clear();
        Ok(())
    }
}
