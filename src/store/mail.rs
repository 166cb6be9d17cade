//! Stores in messages, block after block. Each block follows its length in words, and a length of 0 ends the
//! store.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use super::block::{self, Location};
use super::{Chain, Layout, Size, Store, StoreWriter};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::remote::{Inbox, Outbox};
use crate::spill::Spool;

/// The bytes of the length that precedes a block.
const LENGTH_BYTES: u64 = size_of::<u32>() as u64;

impl Store {
    /// Writes the store to a message.
    pub fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        let mut write = |block: &[u8]| {
            out.array(&[(block.len() / size_of::<u64>()) as u32])?;
            out.array(block)
        };
        // A block is held back until the length of the next one is known, so that it can name that block.
        let (mut held, mut encoded) = (Vec::new(), Vec::new());
        let mut offset = LENGTH_BYTES;
        self.scan(|batch| {
            block::encode(batch, Location::default(), &mut encoded);
            if !held.is_empty() {
                offset += held.len() as u64 + LENGTH_BYTES;
                let bytes = encoded.len() as u64;
                block::link(&mut held, Location { offset, bytes });
                write(&held)?;
            }
            std::mem::swap(&mut held, &mut encoded);
            Ok(())
        })?;
        if !held.is_empty() {
            write(&held)?;
        }
        out.end_series()
    }

    /// The store of this `size` that was packed at the start of the file at `path`. It is read where it lies.
    pub fn open(context: &Context, path: &Path, size: Size) -> Result<Self> {
        let file = File::open(path).map_err(|cause| context.temp_error(cause))?;
        let spool = Spool::of_file(context, file)?;
        let mut words = [0u32];
        spool.read_at(0, &mut words)?;
        let first = Location {
            offset: LENGTH_BYTES,
            bytes: u64::from(words[0]) * size_of::<u64>() as u64,
        };
        let chain = Chain {
            spool: 0,
            head: first,
        };
        Ok(Self {
            size,
            spools: vec![Arc::new(spool)],
            chains: Vec::from_iter((first.bytes > 0).then_some(chain)),
        })
    }

    /// One store with the columns of the next store in each of `messages`. It has about this `size`, and
    /// stays in memory if it takes no more than `memory`.
    pub fn unpack<'a>(
        context: &Context,
        size: Size,
        memory: usize,
        messages: impl IntoIterator<Item = impl std::borrow::BorrowMut<Inbox<'a>>>,
    ) -> Result<Self> {
        let mut writer =
            StoreWriter::new(context, "received columns", Layout::single(size, memory))?;
        let mut words = Buffer::<u64>::new(&context.ledger, "read buffers");
        for mut message in messages {
            while message.borrow_mut().list(&mut words)? {
                let (_, batch) = block::decode(bytemuck::cast_slice(&words));
                for (piece, &volume) in batch.pieces().zip(batch.volumes) {
                    writer.push(0, piece, volume)?;
                }
            }
            context.check()?;
        }
        Ok(Self::join(writer.finish()?))
    }
}
