//! Communities at several scales, each nested in the next.

use super::table::WRITING_BYTES;
use super::{Census, CommunitySizes, Finding, LabelTable, Level, TableWriter};
use crate::context::Context;
use crate::error::{Result, if_it_fits};
use crate::sets::Community;

/// The result of clustering a graph that can be replayed.
pub struct Hierarchy {
    /// Each node's community at the finest level, of which the largest is number 0. A node without an
    /// edge may have any label.
    pub finest: LabelTable,
    /// The number of nodes in each community of the finest level.
    pub sizes: CommunitySizes,
    /// The census of the finest level, if one was taken.
    pub census: Option<Census>,
    /// The other levels, from the finest to the coarsest.
    pub coarser: Vec<Tier>,
    /// The level that is printed unless another is asked for: 0 for the finest, 1 for the first of
    /// `coarser`, and so on.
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

    /// Gives each node without a community one of its own, at every level. The new communities come
    /// after the others. A census that nothing needs is dropped if there is no room for them in it.
    pub fn add_lone_nodes(&mut self, context: &Context) -> Result<()> {
        let count = self.finest.add_lone_nodes()?;
        if count == 0 {
            return Ok(());
        }
        self.sizes.push(1, count as u32)?;
        if let Some(census) = &mut self.census {
            let added = census.add_lone_nodes(count);
            if !self.coarser.is_empty() {
                added?;
            } else if if_it_fits(added)?.is_none() {
                self.census = None;
            }
        }
        for Tier { parents, census } in &mut self.coarser {
            let mut table = TableWriter::new(
                context,
                parents.nodes + count,
                parents.k + count,
                WRITING_BYTES,
            )?;
            parents.scan(|_, strip| table.extend(strip))?;
            (parents.k..parents.k + count)
                .try_for_each(|parent| table.push(Community::at(parent)))?;
            *parents = table.finish()?;
            census.add_lone_nodes(count)?;
        }
        Ok(())
    }

    /// Lends `work` the labels of the level at this `height` above the finest.
    pub fn with_level<T>(
        &self,
        height: usize,
        work: impl FnOnce(&LabelTable) -> Result<T>,
    ) -> Result<T> {
        let mut composed: Option<LabelTable> = None;
        for tier in &self.coarser[..height] {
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
        finding.cpm = finding.cpm.filter(|_| height == self.chosen);
        finding.coarser = self.coarser.split_off(height);
        for tier in self.coarser {
            self.finest = self.finest.compose(&tier.parents, WRITING_BYTES)?;
            self.sizes = tier.census.community_sizes(&context.ledger)?;
            finding.finer.extend(self.census.replace(tier.census));
        }
        finding.sizes = Some(self.sizes);
        finding.census = self.census;
        Ok(self.finest)
    }
}
