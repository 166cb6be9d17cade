//! Communities at several scales, each nested in the next.

use super::{Census, Finding, LabelTable, Level};
use crate::budget::{Buffer, KIB};
use crate::context::Context;
use crate::error::Result;

/// What the labels of a level leave free, for the buffers through which they are written.
const WRITING_BYTES: usize = 256 * KIB;

/// The result of clustering a graph that can be replayed.
pub struct Hierarchy {
    /// Each node's community at the finest level, of which the largest is number 0. A node without an
    /// edge may have any label.
    pub finest: LabelTable,
    /// The nodes in each of those.
    pub sizes: Buffer<u32>,
    /// Their other counts, if those were taken.
    pub census: Option<Census>,
    /// The other levels, from the finest to the coarsest.
    pub coarser: Vec<Tier>,
    /// The level that people mean: 0 for the finest, 1 for the first of `coarser`, and so on.
    pub chosen: usize,
}

/// A level above the finest. It costs memory for each community, and none for each node.
pub struct Tier {
    /// For each community of the level below, the one that holds it here. The largest is number 0.
    pub parents: LabelTable,
    /// The counts of this level's communities.
    pub census: Census,
}

impl Hierarchy {
    /// The place of `level`, or else of the chosen one, counted from the finest.
    fn height(&self, level: Option<Level>) -> Result<usize> {
        level.map_or(Ok(self.chosen), |level| {
            level.height(self.coarser.len() + 1)
        })
    }

    /// Each node's community at every level, from the coarsest. A table is kept in memory if that
    /// leaves `spare` bytes free.
    pub fn tables(&self, spare: usize) -> Result<Vec<LabelTable>> {
        let mut tables = vec![self.finest.duplicate(spare)?];
        for tier in &self.coarser {
            tables.insert(0, tables[0].compose(&tier.parents, spare)?);
        }
        Ok(tables)
    }

    /// Lends the labels of the chosen level to `work`.
    pub fn with_chosen<T>(&self, work: impl FnOnce(&LabelTable) -> Result<T>) -> Result<T> {
        let mut composed: Option<LabelTable> = None;
        for tier in &self.coarser[..self.chosen] {
            let below = composed.as_ref().unwrap_or(&self.finest);
            composed = Some(below.compose(&tier.parents, WRITING_BYTES)?);
        }
        work(composed.as_ref().unwrap_or(&self.finest))
    }

    /// The labels at `level`, or else at the chosen one. All the counts go to `finding`.
    pub fn select(
        mut self,
        context: &Context,
        level: Option<Level>,
        finding: &mut Finding,
    ) -> Result<LabelTable> {
        let height = self.height(level)?;
        finding.agreement = finding.agreement.filter(|_| height == self.chosen);
        finding.coarser = self.coarser.split_off(height);
        for tier in self.coarser {
            self.finest = self.finest.compose(&tier.parents, WRITING_BYTES)?;
            let size = |at: usize| tier.census.sizes[at] as u32;
            self.sizes = Buffer::from_fn(&context.ledger, "communities", tier.parents.k, size)?;
            finding.finer.extend(self.census.replace(tier.census));
        }
        finding.sizes = Some(self.sizes);
        finding.census = self.census;
        Ok(self.finest)
    }
}
