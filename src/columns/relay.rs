//! Fills chunks on one thread while another encodes and writes them.

use std::io::Write;
use std::sync::mpsc;

use super::{CHUNK_ENTRIES, Chunk, ColumnWriter};
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};

/// The number of chunks that wait or are being written. This many even out the two threads' pace.
const CHUNKS_UNDER_WAY: usize = 4;
/// The bytes of a chunk's rows and weights, with room for its nodes and for growing.
const CHUNK_BYTES: usize = 5 * CHUNK_ENTRIES * size_of::<u32>();

/// Takes a chunk's columns, and leaves it empty.
pub type Flush<'a> = &'a mut dyn FnMut(&mut Chunk) -> Result<()>;

/// Has `writer`, which has no columns yet, write the chunks that `fill` flushes.
pub fn relay<W: Write, T: Send>(
    context: &Context,
    writer: &mut ColumnWriter<W>,
    fill: impl FnOnce(Flush<'_>) -> Result<T> + Send,
) -> Result<T> {
    let bytes = CHUNKS_UNDER_WAY * CHUNK_BYTES;
    if context.threads == 1 || !context.ledger.fits(2 * bytes) {
        return fill(&mut |chunk| writer.write_chunk(chunk));
    }
    let _chunks = context.ledger.reserve("write buffers", bytes)?;
    let (to_writer, full) = mpsc::channel();
    let (to_filler, empty) = mpsc::channel();
    // If the writer has failed, its error is the one that is returned.
    let gone = || Error::new(ErrorKind::Cancelled, "the writer has stopped");
    std::thread::scope(|scope| {
        let filler = scope.spawn(move || {
            let mut spares = std::iter::repeat_with(Chunk::new)
                .take(CHUNKS_UNDER_WAY)
                .chain(empty);
            fill(&mut |chunk| {
                let filled = std::mem::replace(chunk, spares.next().ok_or_else(gone)?);
                to_writer.send(filled).map_err(|_| gone())
            })
        });
        let written = full.into_iter().try_for_each(|mut chunk| {
            writer.write_chunk(&mut chunk)?;
            // The thread that fills the chunks may have finished.
            let _ = to_filler.send(chunk);
            Ok(())
        });
        drop(to_filler);
        let filled = filler
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        written.and(filled)
    })
}
