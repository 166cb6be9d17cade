//! A tall matrix, stored by columns in memory or on disk.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::{PoisonError, RwLock};

use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;

enum Store {
    Memory(RwLock<Buffer<f32>>),
    Disk(File),
}

/// Vectors of one length, which several threads may read and write.
pub struct Vectors {
    context: Context,
    len: usize,
    store: Store,
}

impl Vectors {
    /// Room for `width` vectors. They go to disk, if they may, rather than leave less than `spare`
    /// bytes free.
    pub fn new(context: &Context, len: usize, width: usize, spare: usize) -> Result<Self> {
        let store = if context.disk_allowed() && 4 * len * width + spare > context.ledger.free() {
            Store::Disk(context.temp_file()?)
        } else {
            Store::Memory(RwLock::new(Buffer::filled(
                &context.ledger,
                "eigenvectors",
                len * width,
                0.0,
            )?))
        };
        Ok(Self {
            context: context.clone(),
            len,
            store,
        })
    }

    /// Copies part of a vector out, from the row `start`.
    pub fn read(&self, vector: usize, start: usize, out: &mut [f32]) -> Result<()> {
        let at = vector * self.len + start;
        match &self.store {
            Store::Memory(all) => {
                out.copy_from_slice(
                    &all.read().unwrap_or_else(PoisonError::into_inner)[at..at + out.len()],
                );
                Ok(())
            }
            Store::Disk(file) => file
                .read_exact_at(bytemuck::cast_slice_mut(out), 4 * at as u64)
                .map_err(|cause| self.context.temp_error(cause)),
        }
    }

    /// Copies part of a vector in, from the row `start`.
    pub fn write(&self, vector: usize, start: usize, values: &[f32]) -> Result<()> {
        let at = vector * self.len + start;
        match &self.store {
            Store::Memory(all) => {
                all.write().unwrap_or_else(PoisonError::into_inner)[at..at + values.len()]
                    .copy_from_slice(values);
                Ok(())
            }
            Store::Disk(file) => file
                .write_all_at(bytemuck::cast_slice(values), 4 * at as u64)
                .map_err(|cause| self.context.temp_error(cause)),
        }
    }
}
