//! Stores in messages, block after block.

use super::block::{self, Location};
use super::{Layout, Size, Store, StoreWriter};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::remote::{Inbox, Outbox};

impl Store {
    /// Writes the store to a message.
    pub fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        let mut encoded = Vec::new();
        self.scan(|batch| {
            block::encode(batch, Location::default(), &mut encoded);
            out.array(&[(encoded.len() / size_of::<u64>()) as u32])?;
            out.array(&encoded)
        })?;
        out.end_series()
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
