//! A census that waits, in memory or on disk, while the memory serves something else.

use super::Census;
use crate::budget::{Buffer, Ledger};
use crate::context::Context;
use crate::error::Result;
use crate::spill::Spool;

/// A census whose tables may have gone to disk.
pub struct StoredCensus {
    census: Census,
    /// The census's tables end to end, and its number of communities, if the tables have gone to disk.
    tables: Option<(Spool, usize)>,
}

impl Census {
    /// The bytes that the census's tables of sizes, volumes and inside edges take.
    pub fn bytes(&self) -> usize {
        Self::COMMUNITY_BYTES * self.sizes.len()
    }

    fn tables(&mut self) -> [&mut Buffer<f64>; 3] {
        [&mut self.sizes, &mut self.volumes, &mut self.internal]
    }

    /// Moves the tables to disk, unless the census `stays` or temporary files are forbidden.
    pub fn stored(mut self, context: &Context, stays: bool) -> Result<StoredCensus> {
        let mut tables = None;
        if !stays && context.disk_allowed() {
            let (spool, _) =
                tables.insert((Spool::new(context, "communities", 0), self.sizes.len()));
            for table in self.tables() {
                spool.append(table)?;
                *table = Buffer::new(&context.ledger, "communities");
            }
        }
        Ok(StoredCensus {
            census: self,
            tables,
        })
    }
}

impl StoredCensus {
    /// The census, in memory.
    pub fn restored(mut self, ledger: &Ledger) -> Result<Census> {
        if let Some((spool, k)) = self.tables {
            for (at, table) in self.census.tables().into_iter().enumerate() {
                *table = Buffer::filled(ledger, "communities", k, 0.0)?;
                spool.read_at((at * k * size_of::<f64>()) as u64, table)?;
            }
        }
        Ok(self.census)
    }
}
