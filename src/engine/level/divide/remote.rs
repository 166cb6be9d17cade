//! Dividing, across machines. The labels stay on the workers, in pieces, until the last sweep has ended.
//!
//! Each task of a wave has an equal share of the room in every part, so its moves are final. Further tasks
//! write the wave's moves into the pieces. The driver only adds up the parts' sizes.

use std::ops::Range;

use super::{Divider, LABELS, Swept};
use crate::budget::Buffer;
use crate::engine::level::graph::LevelGraph;
use crate::error::Result;
use crate::executor::Kernel;
use crate::remote::{Inbox, MOVING_WAVES, Order, PIECE_BYTES, REPLY, RemoteBlob, Shards, Task};
use crate::sets::{Node, Packed};

pub const TASK: &str = "divide";
pub const MERGE_TASK: &str = "merge moves";

/// The number of the output that has a task's moves.
const MOVES: usize = 1;
const PIECE_WORDS: usize = PIECE_BYTES / size_of::<u32>();
/// A task that merges moves reads all those of its wave, which is worth it for this many pieces.
const LEAST_MERGED_PIECES: usize = 4;

/// The labels, as the workers hold them. There are none before the first sweep.
#[derive(Default)]
pub(super) struct Pieces(Vec<RemoteBlob>);

impl Pieces {
    /// Makes one sweep of `divider` over `shards`. Its sizes are kept up to date, but its labels are not.
    pub fn sweep(&mut self, shards: &Shards, divider: &mut Divider<'_>) -> Result<Swept> {
        if self.0.is_empty() {
            for words in divider.labels.words().chunks(PIECE_WORDS) {
                self.0
                    .push(shards.client.send(bytemuck::cast_slice(words))?);
            }
        }
        let mut swept = Swept::default();
        for wave in shards.waves(MOVING_WAVES) {
            let share = |size: isize| size.div_euclid(wave.len() as isize);
            let mut state = shards.broadcast(|out| {
                out.value(&(divider.seed, divider.parts, share(divider.most_size) + 1))?;
                out.array(&divider.sizes.map(share))
            })?;
            state.append(&self.0);
            let orders = wave.iter().map(|&shard| shards.order(TASK, shard, &state));
            let tasks = shards.client.run(orders.collect::<Result<_>>()?, |reply| {
                let (more, growth): (Swept, Vec<isize>) = reply.value()?;
                swept = swept.plus(more);
                for (size, growth) in divider.sizes.iter_mut().zip(growth) {
                    *size += growth;
                }
                Ok(())
            })?;
            self.merge(shards, divider, &tasks)?;
        }
        Ok(swept)
    }

    /// Has the workers write the moves of some `tasks` into the pieces.
    fn merge(
        &mut self,
        shards: &Shards,
        divider: &Divider<'_>,
        tasks: &[RemoteBlob],
    ) -> Result<()> {
        let each = self.0.len().div_ceil(tasks.len()).max(LEAST_MERGED_PIECES);
        let span = each * PIECE_BYTES * 8 / divider.labels.width() as usize;
        let order = |(pieces, first): (&[RemoteBlob], usize)| {
            let nodes = first..shards.whole.nodes.min(first + span);
            let moves = tasks.iter().map(|task| task.beside(MOVES));
            let inputs = pieces.iter().cloned().chain(moves);
            Ok(Order::new(MERGE_TASK, &(divider.parts, nodes))?.on(inputs))
        };
        let orders = self.0.chunks(each).zip((0..).step_by(span)).map(order);
        let merged = shards
            .client
            .run(orders.collect::<Result<_>>()?, |reply| reply.value::<()>())?;
        for (at, piece) in self.0.iter_mut().enumerate() {
            *piece = merged[at / each].beside(1 + at % each);
        }
        Ok(())
    }

    /// Copies the pieces from the workers that hold `shards` to `labels`.
    pub fn fetch(&self, shards: &Shards, labels: &mut Packed) -> Result<()> {
        for (piece, words) in self
            .0
            .iter()
            .zip(labels.words_mut().chunks_mut(PIECE_WORDS))
        {
            Inbox::new(shards.client.reader(piece)).array(words)?;
        }
        Ok(())
    }
}

/// A cluster worker's share of a sweep that divides a level into parts.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    LevelGraph::with_shard(task, |level| {
        let mut state = task.state()?;
        let (seed, parts, most_size) = state.value()?;
        let mut before = [0; LABELS];
        state.array(&mut before)?;
        let mut divider = Divider {
            context,
            seed,
            parts,
            labels: Packed::new(&context.ledger, "parts", level.size.nodes, parts as u64 + 1)?,
            sizes: before,
            most_size,
            vacant: [0.0; LABELS],
            made: None,
        };
        state.array(divider.labels.words_mut())?;
        let mut reply = task.output(REPLY)?;
        divider.made = Some(task.output(MOVES)?);
        divider.end_round();
        let swept = divider.sweep(level)?;
        if let Some(mut made) = divider.made {
            made.end_series()?;
            made.finish()?;
        }
        let growth = Vec::from_iter((0..parts).map(|part| divider.sizes[part] - before[part]));
        reply.value(&(swept, growth))?;
        reply.finish()
    })
}

/// A cluster worker's share of merging a wave's moves. Its inputs are the pieces with the labels of a range of
/// nodes, and then the lists of moves. Its outputs after the reply are the new pieces.
pub fn merge(task: &Task<'_>) -> Result<()> {
    let ledger = &task.context.ledger;
    let (parts, nodes): (usize, Range<usize>) = task.note()?;
    let mut labels = Packed::new(ledger, "parts", nodes.len(), parts as u64 + 1)?;
    let mut inputs = task.inputs();
    for (words, mut piece) in labels.words_mut().chunks_mut(PIECE_WORDS).zip(&mut inputs) {
        piece.array(words)?;
    }
    let mut moves = Buffer::<[u32; 2]>::new(ledger, "read buffers");
    for mut input in inputs {
        while input.list(&mut moves)? {
            for &[node, part] in moves.iter() {
                if nodes.contains(&(node as usize)) {
                    labels.set(Node::at(node as usize - nodes.start), part);
                }
            }
        }
    }
    task.write(REPLY, |reply| reply.value(&()))?;
    let mut pieces = (1..).zip(labels.words().chunks(PIECE_WORDS));
    pieces.try_for_each(|(output, words)| task.write(output, |out| out.array(words)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Context;

    #[test]
    fn a_merge_changes_just_the_moved_nodes_of_its_range() {
        let folder = tempfile::tempdir().unwrap();
        let file = |name: &str, bytes: &[u8]| {
            std::fs::write(folder.path().join(name), bytes).unwrap();
            folder.path().join(name)
        };
        let list = |words: &[u32]| bytemuck::cast_slice::<u32, u8>(words).to_vec();
        // With 200 parts a label is a byte. The range has one whole piece and 8 more nodes.
        let first = 4 * PIECE_BYTES as u32;
        let end = first + PIECE_BYTES as u32 + 8;
        let inputs = [
            file("whole", &vec![200; PIECE_BYTES]),
            file("rest", &[7; 8]),
            file("moves", &list(&[2, first - 1, 1, first, 2, 1, end, 3, 0])),
            file("more moves", &list(&[1, end - 1, 4, 0])),
        ];
        let task = Task {
            context: Context::for_test(16),
            note: &Order::new(MERGE_TASK, &(200usize, first as usize..end as usize))
                .unwrap()
                .note,
            state: &[],
            inputs: &inputs,
            stem: &folder.path().join("output"),
        };
        merge(&task).unwrap();
        let piece = |name| std::fs::read(folder.path().join(name)).unwrap();
        let mut expected = vec![200; PIECE_BYTES];
        expected[0] = 2;
        assert!(piece("output1") == expected);
        assert_eq!(piece("output2"), [7, 7, 7, 7, 7, 7, 7, 4]);
    }
}
