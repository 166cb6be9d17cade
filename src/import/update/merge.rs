//! One pass over an old column file that writes the new one.

use std::io::Write;

use super::edits::{ColumnEdits, Edit, Edits};
use super::ids::{Numbering, each_id};
use crate::columns::{ColumnAssembler, ColumnFile, ColumnWriter, Piece};
use crate::context::Context;
use crate::error::Result;
use crate::import::{Imported, column_order};
use crate::sets::{NONE, Node};

/// Writes columns with their edits, and counts the entries.
struct Editor<'a, W> {
    out: ColumnAssembler<W>,
    edits: &'a Edits,
    /// The edits of the column whose pieces are coming, if one is.
    current: Option<Option<ColumnEdits<'a>>>,
    is_weighted: bool,
    added: u64,
    repeats: u64,
    removed: u64,
}

impl<W: Write> Editor<'_, W> {
    /// Writes what `edit` leaves of an entry that had this `weight`, if there was one.
    fn apply(&mut self, node: Node, edit: Edit, weight: Option<f32>) -> Result<()> {
        let is_listed = edit.weight > 0.0;
        self.added += u64::from(is_listed && weight.is_none());
        self.repeats += u64::from(is_listed && weight.is_some());
        if edit.removes {
            self.removed += u64::from(is_listed || weight.is_some());
            return Ok(());
        }
        let sum = weight.unwrap_or(0.0) + edit.weight;
        self.out.entry(node, edit.row, sum.min(f32::MAX))
    }

    /// Writes a `piece` of a column, whose nodes have their new numbers.
    #[inline]
    fn piece(&mut self, piece: Piece<'_>) -> Result<()> {
        let node = piece.node;
        let is_whole = piece.last && self.current.is_none();
        let mut edits = match self.current.take() {
            Some(edits) => edits,
            None => self.edits.of(node)?,
        };
        let lacks_weights = self.is_weighted && piece.weights.len() < piece.rows.len();
        if is_whole && edits.is_none() && !lacks_weights {
            return self.out.whole(piece);
        }
        self.out.column(node)?;
        let mut up_to = |last: Node| edits.as_mut().map_or(Ok(None), |edits| edits.up_to(last));
        for (row, weight) in piece.entries() {
            let mut is_edited = false;
            while let Some(edit) = up_to(row)? {
                is_edited = edit.row == row;
                self.apply(node, edit, is_edited.then_some(weight))?;
            }
            if !is_edited {
                self.out.entry(node, row, weight)?;
            }
        }
        if !piece.last {
            self.current = Some(edits);
            return Ok(());
        }
        while let Some(edit) = up_to(Node(NONE))? {
            self.apply(node, edit, None)?;
        }
        Ok(())
    }
}

/// Writes `old` with the edges of `added` and then without those of `removed`. All have their ids in
/// order, and `old` has its columns in random order.
pub fn merge(
    context: &Context,
    old: &ColumnFile,
    added: Option<&ColumnFile>,
    removed: Option<&ColumnFile>,
    out: &mut dyn Write,
) -> Result<Imported> {
    context.stage("merge");
    let numbering = Numbering::new(context, old, added, removed)?;
    let edits = Edits::new(context, &numbering, added, removed)?;
    let header = numbering.header;
    let mut editor = Editor {
        out: ColumnAssembler::new(ColumnWriter::with_header(out, header)?),
        edits: &edits,
        current: None,
        is_weighted: header.weighted,
        added: 0,
        repeats: 0,
        removed: 0,
    };

    // New columns are dealt evenly among the old, so that any prefix is still a fair sample.
    let new_nodes = numbering.new_nodes() as u64;
    let order = column_order(new_nodes as u32);
    let mut dealt = 0;
    let mut deal = |editor: &mut Editor<'_, _>, old_columns: u64| -> Result<()> {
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
            editor.piece(Piece { node, ..piece })?;
            if piece.last {
                old_columns += 1;
                deal(&mut editor, old_columns)?;
            }
        }
        Ok(())
    })?;
    deal(&mut editor, old_columns)?;

    let mut writer = editor.out.into_writer()?;
    if header.named {
        each_id(context, old, added, |id, _| writer.name(id))?;
    }
    writer.finish()?;
    Ok(Imported {
        nodes: header.nodes.into(),
        edges: (old.entries() + editor.added).saturating_sub(editor.removed) / 2,
        repeats: editor.repeats / 2,
        self_loops: 0,
        added: editor.added / 2,
        removed: editor.removed / 2,
    })
}
