//! Finds groups in each part of a level on its own, several parts at once.
//!
//! One sweep writes each part's inner edges to disk. A job renumbers a part's nodes from 0, which
//! takes 1½ bits for each node of the level, and hands it to a solver. The jobs need nothing from
//! each other, so it does not matter which thread takes which.

pub mod remote;

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::components::components;
use super::graph::LevelGraph;
use super::memory_plan::{MemoryPlan, table_bytes};
use super::scatter::{Keep, scatter};
use crate::budget::KIB;
use crate::context::Context;
use crate::engine::multilevel::cycle::Cycle;
use crate::error::Result;
use crate::executor::Batch;
use crate::sets::{Community, Ranks};
use crate::spill::{Spool, SpoolReader};
use crate::store::{Layout, Size, Store, StoreWriter};
use crate::task::LabelTable;

/// What is read at a time of each part's groups: a page.
const READ_BYTES: usize = 4 * KIB;

/// The communities whose numbers leave the same remainder, with the edges inside them.
pub struct Part {
    /// That remainder.
    pub number: usize,
    /// Its nodes are numbered from 0, in their order.
    pub level: LevelGraph<'static>,
    /// What they are in the whole level.
    pub members: Ranks,
}

/// Where a part's groups lie in the spool of results, and how many there are.
#[derive(Clone, Default)]
struct Solved {
    bytes: Range<u64>,
    groups: usize,
}

/// What is found in each part. Every node of it gets a group.
#[derive(Serialize, Deserialize)]
pub enum Solver {
    /// The groups that one level of this cycle's moves makes.
    Groups(Cycle),
    /// Its connected components.
    Components,
}

impl Solver {
    fn solve(&self, context: &Context, mut part: Part) -> Result<LabelTable> {
        drop(part.members);
        match self {
            Self::Groups(cycle) => cycle.group_part(context, &mut part.level),
            Self::Components => components(context, &mut part.level),
        }
    }
}

/// Groups the nodes of `level` by running `solver` on each part. No group straddles two communities
/// of `labels`, whose communities are dealt into at most `parts` parts.
pub fn conquer(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &mut LabelTable,
    parts: usize,
    solver: &Solver,
) -> Result<LabelTable> {
    if let Some(shards) = level.shards() {
        return remote::conquer(context, shards, labels, parts, solver);
    }
    let layout = layout(context, level, parts);
    let stores = scatter(context, level, labels, Keep::Inside, layout)?;
    labels.spill()?;
    solve_parts(context, stores, labels, &|job, part| {
        solver.solve(job, part)
    })
}

/// How the inner edges of `level` are written to this many `parts`.
pub fn layout(context: &Context, level: &LevelGraph<'_>, parts: usize) -> Layout {
    let room = MemoryPlan::of(context);
    let staging = room.free.saturating_sub(room.scratch()) * 3 / 4 / room.slots;
    Layout::single(level.size, 0).staged_in(parts, staging)
}

/// The rest of [`conquer`], for the `stores` of the inner edges. Groups are numbered part after part.
pub fn solve_parts(
    context: &Context,
    stores: Vec<Store>,
    labels: &LabelTable,
    solve: &(dyn Fn(&Context, Part) -> Result<LabelTable> + Sync),
) -> Result<LabelTable> {
    let room = MemoryPlan::of(context);
    let largest = stores.iter().map(|store| store.size.columns).max();
    let at_once = room.jobs(labels.nodes, largest.unwrap_or(0));
    let stores = stores.into_iter().enumerate().collect();
    let results = Mutex::new(Spool::new(context, "labels", 0));
    let solved = context.jobs(
        stores,
        at_once,
        room.free / at_once,
        |job, (number, store)| {
            if store.size.columns == 0 {
                return Ok(Solved::default());
            }
            let groups = solve(job, renumber(job, number, store)?)?;
            let mut results = results.lock().unwrap_or_else(PoisonError::into_inner);
            let start = results.len();
            groups.scan(|_, strip| results.append(strip))?;
            Ok(Solved {
                bytes: start..results.len(),
                groups: groups.k,
            })
        },
    )?;
    let results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    gather(context, labels, &solved, &results)
}

/// The `part` with this `number`, once its nodes are numbered from 0.
fn renumber(context: &Context, number: usize, part: Store) -> Result<Part> {
    let mut members = Ranks::new(&context.ledger, part.size.nodes)?;
    part.scan(|batch| {
        batch.nodes.iter().for_each(|&node| members.insert(node));
        Ok(())
    })?;
    let size = Size {
        nodes: members.count(),
        ..part.size
    };
    let room = MemoryPlan::of(context);
    let stays = room.holds(size.bytes() * 5 / 4 + table_bytes(size.nodes));
    let layout =
        Layout::single(size, if stays { usize::MAX } else { 0 }).expecting(size.bytes() * 33 / 32);
    let mut writer = StoreWriter::new(context, "part", layout)?;
    let mut nodes = Vec::new();
    let mut rows = Vec::new();
    part.scan(|batch| {
        members.of(batch.nodes, &mut nodes);
        members.of(batch.rows, &mut rows);
        let renumbered = Batch {
            nodes: &nodes,
            rows: &rows,
            ..batch
        };
        for (piece, &volume) in renumbered.pieces().zip(batch.volumes) {
            writer.push(0, piece, volume)?;
        }
        context.check()
    })?;
    Ok(Part {
        number,
        level: LevelGraph::of_store(Store::join(writer.finish()?)),
        members,
    })
}

/// Merges the groups of all parts into one table.
fn gather(
    context: &Context,
    labels: &LabelTable,
    solved: &[Solved],
    results: &Spool,
) -> Result<LabelTable> {
    let mut parts = Vec::new();
    let mut k = 0;
    for part in solved {
        let reader = SpoolReader::<Community>::new(context, part.bytes.clone(), READ_BYTES)?;
        parts.push((k as u32, reader));
        k += part.groups;
    }
    let none = Community::at(k);
    labels.mapped(k, MemoryPlan::of(context).spare(), |_, label| {
        if label == labels.none() {
            return Ok(none);
        }
        let (first, reader) = &mut parts[(label.0 % solved.len() as u32) as usize];
        Ok(reader
            .next(results)?
            .map_or(none, |group| Community(*first + group.0)))
    })
}
