//! Finds groups in each part of a level on its own, several parts at once.
//!
//! One sweep writes each part's inner edges to disk. A job renumbers a part's nodes from 0, which
//! takes 1½ bits for each node of the level, and hands it to a solver. The jobs need nothing from
//! each other, so it does not matter which thread takes which.

mod remote;

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::graph::LevelGraph;
use super::memory_plan::{MemoryPlan, table_bytes};
use super::scatter::{Keep, scatter};
use super::sizes::Sizes;
use crate::budget::KIB;
use crate::context::Context;
use crate::error::Result;
use crate::executor::Batch;
use crate::remote::RemoteTask;
use crate::sets::{Community, Ranks};
use crate::spill::{Spool, SpoolReader};
use crate::store::{Layout, Size, Store, StoreWriter};
use crate::task::LabelTable;

/// The bytes of a part's groups that are read at a time: one page.
const READ_BYTES: usize = 4 * KIB;
/// The groups of all parts stay in memory if they take at most the free memory divided by this.
const RESULTS_DIVISOR: usize = 16;

/// The communities whose numbers leave the same remainder when divided by the number of parts, with the edges
/// inside them.
pub struct Part {
    /// The part's number, which is the remainder that its communities' numbers leave.
    pub number: usize,
    /// The part's graph. Its nodes are numbered from 0, in the order that they have in the whole level.
    pub level: LevelGraph<'static>,
    /// The part's nodes, by their numbers in the whole level.
    pub members: Ranks,
}

/// Where a part's groups lie in the spool of results, and how many there are.
#[derive(Clone, Default)]
struct Solved {
    bytes: Range<u64>,
    groups: usize,
}

/// Work that gives every node of a part a group. It may be sent to another machine.
pub trait Solver: Serialize + DeserializeOwned + Sync {
    /// The name of the [`task`] in which a cluster's worker runs this solver.
    const TASK: &'static str;
    /// Whether the solver must know how many of the user's nodes each node of a contraction stands for.
    const NEEDS_SIZES: bool = false;

    /// The groups of the nodes of `part`.
    fn solve(&self, context: &Context, part: &mut LevelGraph<'_>) -> Result<LabelTable>;
}

/// The task in which a cluster's worker solves parts by an `S`.
pub const fn task<S: Solver>() -> (&'static str, RemoteTask) {
    (S::TASK, remote::serve::<S>)
}

/// Groups the nodes of `level` by running `solver` on each part. No group straddles two communities
/// of `labels`, whose communities are dealt into at most `parts` parts.
pub fn conquer<S: Solver>(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &mut LabelTable,
    keep: Keep<'_>,
    parts: usize,
    solver: &S,
) -> Result<LabelTable> {
    // Only this machine has the nodes' sizes, so a solver that needs them cannot run on a cluster.
    let sizes = level.sizes.as_ref().filter(|_| S::NEEDS_SIZES);
    if sizes.is_none()
        && let Some(shards) = level.shards()
    {
        return remote::conquer(context, shards, labels, keep, parts, solver);
    }
    let stores = scatter(context, level, labels, keep, layout(context, level, parts))?;
    labels.make_way()?;
    solve_parts(context, stores, sizes, labels, solver)
}

impl Part {
    /// The part's graph, without the table of its members.
    fn into_level(self) -> LevelGraph<'static> {
        self.level
    }
}

/// How the inner edges of `level` are written to this many `parts`.
pub fn layout(context: &Context, level: &LevelGraph<'_>, parts: usize) -> Layout {
    let room = MemoryPlan::of(context);
    let staging = room.free.saturating_sub(room.scratch()) * 3 / 4 / room.slots;
    let stays = room.ample(level.size) <= room.free / 2;
    Layout::single(level.size, if stays { usize::MAX } else { 0 }).staged_in(parts, staging)
}

/// The second half of [`conquer`]: runs `solver` on the `stores` of the parts' inner edges. Groups are
/// numbered part after part.
fn solve_parts(
    context: &Context,
    stores: Vec<Store>,
    sizes: Option<&Sizes>,
    labels: &LabelTable,
    solver: &impl Solver,
) -> Result<LabelTable> {
    let mut results = Spool::new(context, "labels", 0);
    let result_bytes = size_of::<[Community; 2]>() * labels.nodes.div_ceil(2);
    if result_bytes <= context.ledger.free() / RESULTS_DIVISOR {
        // The memory is set aside now, since the jobs will share all that is left.
        results = Spool::new(context, "labels", result_bytes);
        results.expect(result_bytes)?;
    }
    let results = Mutex::new(results);
    let solved = visit_parts(context, stores, &|job, mut part| {
        part.level.sizes = sizes
            .map(|all| all.of_members(job, &part.members))
            .transpose()?;
        let groups = solver.solve(job, &mut part.into_level())?;
        let mut results = results.lock().unwrap_or_else(PoisonError::into_inner);
        let start = results.len();
        groups.scan(|_, strip| results.append(strip))?;
        Ok(Solved {
            bytes: start..results.len(),
            groups: groups.k,
        })
    })?;
    let results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    gather(context, labels, &solved, &results)
}

/// Calls `visit` on each part that has a node, several at once. The `stores` have their inner edges.
pub fn visit_parts<T: Default + Send>(
    context: &Context,
    stores: Vec<Store>,
    visit: &(dyn Fn(&Context, Part) -> Result<T> + Sync),
) -> Result<Vec<T>> {
    let room = MemoryPlan::of(context);
    let sizes = || stores.iter().map(|store| store.size);
    let nodes = sizes().map(|size| size.nodes).max().unwrap_or(0);
    let largest = sizes().map(|size| size.columns).max().unwrap_or(0);
    let at_once = room.jobs(nodes, largest).min(stores.len());
    let stores = stores.into_iter().enumerate().collect();
    context.jobs(
        stores,
        at_once,
        room.free / at_once,
        |job, (number, store)| match store.size.columns {
            0 => Ok(T::default()),
            _ => visit(job, renumber(job, number, store)?),
        },
    )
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
