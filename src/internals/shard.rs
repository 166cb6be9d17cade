//! A cluster worker's part: the same sweep as on one machine, over some of the columns.

use std::ops::Range;

use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use crate::columns::{ColumnAssembler, ColumnWriter, Layout};
use crate::context::{Context, Resources};
use crate::engine::sweeps::{Mode, Model, Mover, Tally, Worker};
use crate::error::{Error, Result};
use crate::executor::{self, Batch, Kernel};
use crate::import::{Input, Source, column_order};
use crate::sets::{Node, NodeSet, Packed};
use crate::spill::Sorter;

/// What the driver sends with the labels.
#[derive(Serialize, Deserialize)]
pub(super) struct Rule {
    pub nodes: usize,
    pub model: Model,
    pub mode: Mode,
}

/// What a worker sends back: this as JSON, a zero byte, the moves at five bytes each, and in the
/// first round the shard's nodes that have an edge, as a roaring set.
#[derive(Serialize, Deserialize)]
pub(super) struct Reply {
    pub tally: Tally,
    pub moves: usize,
}

pub(super) fn garbled(cause: impl std::fmt::Display) -> Error {
    Error::input(
        "a message between driver and worker",
        format!("{cause}; install the same sbm-ooc everywhere"),
    )
}

/// The sweep, which in the first round also notes who has an edge.
struct ShardSweep<'a>(Mover<'a>, Option<NodeSet>);

impl Kernel for ShardSweep<'_> {
    type Worker = (Worker, Vec<Node>);

    fn worker(&self, columns: usize) -> Result<Self::Worker> {
        Ok((self.0.worker(columns)?, Vec::new()))
    }

    fn visit(&self, (worker, linked): &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        let noted = batch.pieces().filter(|_| self.1.is_some());
        linked.extend(
            noted
                .filter(|piece| !piece.rows.is_empty())
                .map(|piece| piece.node),
        );
        self.0.visit(worker, batch)
    }

    fn commit(&mut self, (worker, linked): &mut Self::Worker) -> Result<()> {
        self.1
            .iter_mut()
            .for_each(|set| linked.drain(..).for_each(|node| set.set(node, true)));
        self.0.commit(worker)
    }
}

/// Sweeps the `columns` of `input` under the driver's `labels` and `rule`, and returns the reply.
pub fn sweep_shard(
    input: Input<'_>,
    columns: Range<u32>,
    labels: &[u8],
    rule: &str,
    resources: &Resources,
) -> Result<Vec<u8>> {
    let context = Context::new(resources);
    let Rule { nodes, model, mode } = serde_json::from_str(rule).map_err(garbled)?;
    let ledger = &context.ledger;
    let k = model.k;
    let file = Source::open(&context, input)?.into_file(&context, ledger.free() / 4)?;
    let _received = ledger.reserve("labels", labels.len())?;
    let mut own = Packed::new(ledger, "labels", nodes, k as u64)?;
    if size_of_val(own.words()) != labels.len() || file.nodes() != nodes {
        return Err(Error::input(
            &file.name,
            "this worker sees another graph than the driver does; put the file on shared storage",
        ));
    }
    bytemuck::cast_slice_mut(own.words_mut()).copy_from_slice(labels);
    let linked = matches!(mode, Mode::First(_))
        .then(|| NodeSet::new(ledger, "linked nodes", nodes))
        .transpose()?;
    let mut sweep = ShardSweep(
        Mover {
            ledger,
            labels: &mut own,
            doubtful: None,
            model,
            mode,
            unit: 1.0,
        },
        linked,
    );
    let workers = executor::sweep(&context, &file.chunks_in(columns), &mut sweep)?;
    let tally = workers
        .into_iter()
        .fold(Tally::new(k), |sum, worker| sum.plus(&worker.0.tally()));
    let linked = sweep.1;

    // The reply is copied once more on its way out.
    let _reply = ledger.reserve(
        "moves",
        10 * tally.moved as usize + linked.as_ref().map_or(0, |set| 6 * set.count()),
    )?;
    let mut reply = serde_json::to_vec(&Reply {
        moves: tally.moved as usize,
        tally,
    })
    .map_err(garbled)?;
    reply.push(0);
    let width = own.width() as usize;
    let before = labels
        .as_chunks::<4>()
        .0
        .iter()
        .map(|word| u32::from_ne_bytes(*word));
    for (at, change) in own
        .words()
        .iter()
        .zip(before)
        .map(|(now, before)| now ^ before)
        .enumerate()
        .filter(|word| word.1 != 0)
    {
        for place in
            (0..32 / width).filter(|place| change >> (place * width) & ((1 << width) - 1) != 0)
        {
            let node = Node::at(at * 32 / width + place);
            reply.extend(
                node.0
                    .to_le_bytes()
                    .into_iter()
                    .chain([own.get(node) as u8]),
            );
        }
    }
    if let Some(linked) = linked {
        RoaringBitmap::from_sorted_iter(linked.iter().map(|node| node.0))
            .unwrap_or_default()
            .serialize_into(&mut reply)?;
    }
    Ok(reply)
}

fn shard_writer(nodes: u32) -> Result<ColumnWriter<Vec<u8>>> {
    ColumnWriter::new(
        Vec::new(),
        Layout {
            random_order: true,
            ..Layout::new(nodes)
        },
    )
}

/// A partial column file from `entries`, which hold all the neighbours of the nodes that they start
/// from. Returns it with its numbers of columns and entries.
pub fn write_shard(
    nodes: u32,
    entries: impl Iterator<Item = (u32, u32)>,
    resources: &Resources,
) -> Result<(Vec<u8>, usize, u64)> {
    let context = Context::new(resources);
    let order = column_order(nodes);
    let mut sorter = Sorter::new(&context, context.ledger.free());
    let mut out = ColumnAssembler::new(shard_writer(nodes)?);
    for (node, row) in entries.filter(|(node, row)| node != row) {
        if node.max(row) >= nodes {
            return Err(Error::input(
                "the edges",
                format!("node {} is out of range for {nodes} nodes", node.max(row)),
            ));
        }
        sorter.push(u64::from(order.apply(node)) << 32 | u64::from(row))?;
    }
    let mut previous = u64::MAX;
    let mut node = 0;
    let mut columns = 0;
    let mut count = 0;
    sorter.drain(|keys| {
        for &key in keys {
            if key >> 32 != previous >> 32 {
                node = order.invert((key >> 32) as u32);
                columns += 1;
            }
            if std::mem::replace(&mut previous, key) != key {
                out.entry(Node(node), Node(key as u32), 1.0)?;
                count += 1;
            }
        }
        Ok(())
    })?;
    Ok((out.into_writer()?.finish()?, columns, count))
}

/// The columns of a shard whose `places`, in the random order of all nodes, are in this range.
pub fn sample_shard(
    input: Input<'_>,
    places: Range<u32>,
    resources: &Resources,
) -> Result<Vec<u8>> {
    let context = Context::new(resources);
    let file = Source::open(&context, input)?.into_file(&context, context.ledger.free() / 2)?;
    let order = column_order(file.header.nodes);
    let mut writer = shard_writer(file.header.nodes)?;
    file.scan(|chunk| {
        chunk
            .pieces()
            .filter(|piece| places.contains(&order.apply(piece.node.0)))
            .try_for_each(|piece| writer.piece(piece))
    })?;
    writer.finish()
}
