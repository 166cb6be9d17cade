//! What several runs have in common: for each edge, for each node, and as a whole.

use super::Graph;
use super::level::labelled::{self, Labelled, LabelledKernel};
use super::level::overview::sorted_sizes;
use super::level::{LevelGraph, MemoryPlan};
use super::overlaps::{agreement, overlaps, pairs};
use crate::budget::Buffer;
use crate::columns::{ColumnFile, ColumnWriter, Header};
use crate::context::Context;
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::{Community, NONE};
use crate::spill::{Queue, Replay, Spool};
use crate::task::LabelTable;
use crate::tuning::consensus::LEAST_SHARE;

/// The runs' votes on the edges, and then the reweighted columns, stay in memory if they take at most the
/// free memory divided by this.
const MEMORY_DIVISOR: usize = 8;

/// A kernel that adds one run's vote on each entry to the votes of the earlier runs. It has a single worker,
/// which meets the entries in the order of the file.
struct EdgeVotes {
    earlier: Option<Replay<u8>>,
    votes: Queue<u8>,
}

impl LabelledKernel for EdgeVotes {
    /// For each entry since the last commit, whether the run puts both its ends in one community. A commit
    /// follows every chunk.
    type Worker = Vec<u8>;

    fn worker(&self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn visit(&self, votes: &mut Vec<u8>, block: Labelled<'_>) -> Result<()> {
        for (index, &own) in block.own.iter().enumerate() {
            let seen = &block.seen[block.batch.span(index)];
            votes.extend(seen.iter().map(|&label| u8::from(label == own)));
        }
        Ok(())
    }

    fn commit(&mut self, votes: &mut Vec<u8>) -> Result<()> {
        if let Some(earlier) = &mut self.earlier {
            let earlier = earlier.take(votes.len())?;
            votes
                .iter_mut()
                .zip(earlier)
                .for_each(|(vote, earlier)| *vote += earlier);
        }
        self.votes.extend(votes)?;
        votes.clear();
        Ok(())
    }
}

/// For each entry of `graph`, how many of the `runs` have its ends together.
fn edge_votes(graph: &Graph, runs: &mut [LabelTable]) -> Result<Option<Replay<u8>>> {
    let context = &graph.context.with_slots(1);
    let memory = context.ledger.free() / MEMORY_DIVISOR;
    let mut earlier = None;
    for labels in runs {
        labels.settle(memory + MemoryPlan::of(context).spare())?;
        let votes = Queue::new(context, "votes", memory);
        let mut kernel = EdgeVotes { earlier, votes };
        labelled::sweep(context, &LevelGraph::of_file(graph), labels, &mut kernel)?;
        labels.make_way()?;
        earlier = Some(kernel.votes.replay()?);
    }
    Ok(earlier)
}

/// `graph` with each weight scaled by the share of the `runs` that agree with its edge. A run agrees with a
/// positive edge if it puts the ends together, and with a negative edge if it puts them apart.
pub fn reweighed(graph: &Graph, runs: &mut [LabelTable]) -> Result<Graph> {
    let context = &graph.context;
    context.stage("consensus");
    let per_vote = (1.0 - LEAST_SHARE) / runs.len() as f32;
    let mut votes = edge_votes(graph, runs)?;
    let header = Header {
        weighted: true,
        named: false,
        ..graph.file.header
    };
    let spool = Spool::new(context, "graph", context.ledger.free() / MEMORY_DIVISOR);
    let mut writer = ColumnWriter::with_header(spool, header)?;
    let mut weights = Vec::new();
    graph.pass().scan(|chunk| {
        chunk.pieces().try_for_each(|piece| {
            let together = votes
                .as_mut()
                .map_or(Ok(&[][..]), |votes| votes.take(piece.rows.len()))?;
            weights.clear();
            weights.extend(
                piece
                    .entries()
                    .zip(together)
                    .map(|((_, weight), &together)| {
                        let following = if weight > 0.0 {
                            together.into()
                        } else {
                            runs.len() - usize::from(together)
                        };
                        let size =
                            weight.abs() * (LEAST_SHARE + per_vote * following as f32).min(1.0);
                        size.max(f32::MIN_POSITIVE).copysign(weight)
                    }),
            );
            writer.piece(Piece {
                weights: &weights,
                ..piece
            })
        })
    })?;
    drop(votes);
    Graph::new(
        context,
        ColumnFile::from_spool(context, writer.finish()?, &graph.file.name)?,
        None,
    )
}

/// The mean adjusted Rand index between `labels` and each of the `runs`.
pub fn mean_agreement(context: &Context, labels: &LabelTable, runs: &[LabelTable]) -> Result<f64> {
    let sizes = sorted_sizes(context, labels)?;
    let (own_pairs, nodes) = (sizes.sum(pairs), sizes.sum(|size| size));
    let mut sum = 0.0;
    for run in runs {
        let run_pairs = sorted_sizes(context, run)?.sum(pairs);
        sum += agreement(context, [labels, run], [own_pairs, run_pairs], nodes)?;
    }
    Ok(sum / runs.len() as f64)
}

/// For each community of `labels`, the size of its largest overlap with a community of `run`, and the
/// community of `run` that matches it, or [`NONE`]. Two communities match if each holds more of the other's
/// nodes than any other community does.
fn matches(context: &Context, labels: &LabelTable, run: &LabelTable) -> Result<Buffer<(u32, u32)>> {
    let unmatched = |k| Buffer::filled(&context.ledger, "communities", k, (0u32, NONE));
    let (mut of_labels, mut of_run) = (unmatched(labels.k)?, unmatched(run.k)?);
    overlaps(context, labels, run, |overlap| {
        let [own, other] = [overlap.community, overlap.class];
        for (best, partner) in [
            (&mut of_labels[own.index()], other),
            (&mut of_run[other.index()], own),
        ] {
            *best = (overlap.nodes, partner.0).max(*best);
        }
        Ok(())
    })?;
    for (own, (_, partner)) in of_labels.iter_mut().enumerate() {
        if of_run
            .get(*partner as usize)
            .is_none_or(|back| back.1 as usize != own)
        {
            *partner = NONE;
        }
    }
    Ok(of_labels)
}

/// A table in which each node's label is the number of `runs` that agree with `labels` about the node. A run
/// agrees if it puts the node in the community that matches the node's community in `labels`.
pub fn node_votes(
    context: &Context,
    labels: &LabelTable,
    runs: &[LabelTable],
) -> Result<LabelTable> {
    context.stage("confidence");
    let spare = context.ledger.free() / 4 * 3;
    let mut votes = labels.mapped(runs.len() + 1, spare, |_, _| Ok(Community(0)))?;
    for run in runs {
        let matches = matches(context, labels, run)?;
        let (mut own, mut other) = (labels.reader(), run.reader());
        votes = votes.mapped(votes.k, spare, |node, count| {
            let agrees = match own.next(node)? {
                // A run that gives the node no label counts as agreeing.
                Some(own) => other
                    .next(node)?
                    .is_none_or(|other| matches[own.index()].1 == other.0),
                None => false,
            };
            Ok(Community(count.0 + u32::from(agrees)))
        })?;
    }
    Ok(votes)
}
