//! Copies a stream to a temporary file, once it turns out that one pass will not do.

use crate::columns::{ColumnFile, ColumnStream, ColumnWriter, Piece};
use crate::context::Context;
use crate::error::Result;
use crate::sets::Node;
use crate::spectral::Block;
use crate::spill::Spool;

/// Tells the user that the input `name` is copied, and for what `reason`.
pub fn announce(context: &Context, name: &str, reason: &str) {
    context.observer.notice(&format!(
        "{name} {reason}, so it is spooled to a temporary file"
    ));
}

/// The whole file of an unweighted `stream`, whose first columns have been read into `block`.
pub fn spool_rest(context: &Context, block: Block, mut stream: ColumnStream) -> Result<ColumnFile> {
    context.stage("read");
    let header = stream.header;
    let name = stream.name().to_owned();
    let mut writer = ColumnWriter::with_header(Spool::new(context, "graph", 0), header)?;
    // A piece is known to be the last of its column only once the next one has come.
    let mut held: Option<(Node, Vec<Node>)> = None;
    let mut write = |(node, rows): (Node, Vec<Node>), last| {
        writer.piece(Piece {
            node,
            rows: &rows,
            weights: &[],
            last,
        })
    };
    block.replay(usize::MAX, |column| {
        let earlier = held.replace((column.node, column.rows.to_vec()));
        earlier.map_or(Ok(()), |earlier| write(earlier, column.first))
    })?;
    held.map_or(Ok(()), |last| write(last, true))?;
    drop(block);
    while let Some(piece) = stream.next()? {
        writer.piece(piece)?;
    }
    if header.named {
        stream.id_runs(|_, run| {
            run.ids()
                .try_for_each(|id| writer.name(id.text(&mut itoa::Buffer::new()).as_bytes()))
        })?;
    }
    ColumnFile::from_spool(context, writer.finish()?, &name)
}
