//! One pass over an old column file that writes the new one.

use std::io::Write;

use super::edits::{Edit, Edits};
use super::ids::{Numbering, each_id};
use crate::columns::{CHUNK_ENTRIES, Chunk, ColumnFile, ColumnWriter, Flush, Piece, relay};
use crate::context::Context;
use crate::error::Result;
use crate::import::{Imported, column_order};
use crate::sets::{NONE, Node};

/// The numbers of entries that the edits have added, repeated and removed.
#[derive(Default)]
struct Counts {
    added: u64,
    repeats: u64,
    removed: u64,
}

/// Puts columns into chunks, with their edits.
struct Editor<'a> {
    chunk: Chunk,
    flush: Flush<'a>,
    edits: &'a mut Edits,
    is_weighted: bool,
    /// Whether the next piece continues a column that an earlier piece began.
    resumes: bool,
    /// The rows of the current column, after its edits, that have yet to be put into the chunk.
    rows: Vec<Node>,
    weights: Vec<f32>,
    counts: Counts,
}

impl Editor<'_> {
    fn put(&mut self, node: Node, last: bool) -> Result<()> {
        let piece = Piece {
            node,
            rows: &self.rows,
            weights: &self.weights,
            last,
        };
        self.chunk.add(piece, &mut self.flush)?;
        self.rows.clear();
        self.weights.clear();
        Ok(())
    }

    /// Adds some entries to the column of `node`. If `weights` is empty, each entry weighs 1.
    fn extend(&mut self, node: Node, rows: &[Node], weights: &[f32]) -> Result<()> {
        if self.rows.len() + rows.len() > CHUNK_ENTRIES {
            self.put(node, false)?;
        }
        self.rows.extend(rows);
        if self.is_weighted {
            self.weights.extend(weights);
            self.weights.resize(self.rows.len(), 1.0);
        }
        Ok(())
    }

    /// Adds what `edit` leaves of an entry that had this `weight`, if there was one.
    fn apply(&mut self, node: Node, edit: Edit, weight: Option<f32>) -> Result<()> {
        let is_listed = edit.weight != 0.0;
        self.counts.added += u64::from(is_listed && weight.is_none());
        self.counts.repeats += u64::from(is_listed && weight.is_some());
        let sum = weight.unwrap_or(0.0) + edit.weight;
        if edit.removes || sum == 0.0 {
            self.counts.removed += u64::from(is_listed || weight.is_some());
            return Ok(());
        }
        self.extend(node, &[edit.row], &[sum.clamp(f32::MIN, f32::MAX)])
    }

    /// Takes a `piece` of a column, whose nodes have their new numbers.
    #[inline]
    fn piece(&mut self, piece: Piece<'_>) -> Result<()> {
        let Piece {
            node,
            mut rows,
            mut weights,
            last,
        } = piece;
        let is_first = !std::mem::replace(&mut self.resumes, !last);
        let lacks_weights = self.is_weighted && weights.len() < rows.len();
        if is_first && !self.edits.open(node)? && last && !lacks_weights {
            return self.chunk.add(piece, &mut self.flush);
        }
        let end = if last {
            Some(Node(NONE))
        } else {
            rows.last().copied()
        };
        while let Some(edit) = end.map_or(Ok(None), |end| self.edits.up_to(end))? {
            let before = rows.partition_point(|&row| row < edit.row);
            self.extend(
                node,
                &rows[..before],
                weights.get(..before).unwrap_or_default(),
            )?;
            let is_there = rows.get(before) == Some(&edit.row);
            let weight = is_there.then(|| weights.get(before).copied().unwrap_or(1.0));
            self.apply(node, edit, weight)?;
            let done = before + usize::from(is_there);
            rows = &rows[done..];
            weights = weights.get(done..).unwrap_or_default();
        }
        self.extend(node, rows, weights)?;
        if last { self.put(node, true) } else { Ok(()) }
    }

    /// Edits the columns of `old`. The new nodes' columns are spread evenly among them, so that any prefix of
    /// the file is still a fair sample.
    fn edit(&mut self, old: &ColumnFile, numbering: &Numbering) -> Result<()> {
        let new_nodes = numbering.new_nodes() as u64;
        let order = column_order(new_nodes as u32);
        let mut dealt = 0;
        let mut deal = |editor: &mut Self, old_columns: u64| -> Result<()> {
            while dealt < new_nodes && dealt * old.nodes() as u64 <= old_columns * new_nodes {
                editor.piece(Piece {
                    node: numbering.new_node(order.apply(dealt as u32)),
                    rows: &[],
                    weights: &[],
                    last: true,
                })?;
                dealt += 1;
            }
            Ok(())
        };
        let mut old_columns = 0;
        let mut shifted = Vec::new();
        old.scan(|chunk| {
            let mut batch = chunk.batch();
            if numbering.is_shifted() {
                shifted.clear();
                shifted.extend(batch.rows.iter().map(|&row| numbering.of_old(row)));
                batch.rows = &shifted;
            }
            for piece in batch.pieces() {
                let node = numbering.of_old(piece.node);
                self.piece(Piece { node, ..piece })?;
                if piece.last {
                    old_columns += 1;
                    deal(self, old_columns)?;
                }
            }
            Ok(())
        })?;
        deal(self, old_columns)?;
        (self.flush)(&mut self.chunk)
    }
}

/// Writes `old` with the edges of `added` and then without the edges of `removed`. All three files have their
/// ids in order, and `old` has its columns in random order.
pub fn merge(
    context: &Context,
    old: &ColumnFile,
    added: Option<&ColumnFile>,
    removed: Option<&ColumnFile>,
    out: &mut dyn Write,
) -> Result<Imported> {
    context.stage("merge");
    let numbering = Numbering::new(context, old, added, removed)?;
    if let Some(added) =
        added.filter(|added| added.entries() > 0 && added.nodes() == numbering.new_nodes())
    {
        context.observer.warning(&format!(
            "{}: none of its nodes is in {}; check that both use the same ids, and --bipartite for both or neither",
            added.name, old.name
        ));
    }
    let mut edits = Edits::new(context, &numbering, added, removed)?;
    let header = numbering.header;
    let mut writer = ColumnWriter::with_header(out, header)?;
    let counts = relay(context, &mut writer, |flush| {
        let mut editor = Editor {
            chunk: Chunk::new(),
            flush,
            edits: &mut edits,
            is_weighted: header.weighted,
            resumes: false,
            rows: Vec::new(),
            weights: Vec::new(),
            counts: Counts::default(),
        };
        editor.edit(old, &numbering).map(|()| editor.counts)
    })?;
    drop(edits);
    if header.named {
        each_id(context, old, added, |id, _| writer.name(id))?;
    }
    writer.finish()?;
    if header.weighted && counts.repeats > 0 {
        let repeats = counts.repeats / 2;
        context.observer.notice(&format!(
            "{}: {repeats} edges were there already, and their weights were added up",
            old.name
        ));
    }
    Ok(Imported {
        nodes: header.nodes.into(),
        edges: (old.entries() + counts.added).saturating_sub(counts.removed) / 2,
        repeats: counts.repeats / 2,
        self_loops: 0,
        added: counts.added / 2,
        removed: counts.removed / 2,
    })
}
