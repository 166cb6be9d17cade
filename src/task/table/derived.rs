//! Label tables that are made from other ones: mapped, combined, ranked, projected or composed.

use super::{LabelTable, STRIP, Storage, TableWriter, WRITING_BYTES};
use crate::budget::Buffer;
use crate::error::Result;
use crate::sets::{Community, Node, NodeSet, Ranks};
use crate::task::outcome::ranks_by_size;

impl LabelTable {
    /// A table of `k` communities in which each label is a function of the node and its label here.
    /// It is kept in memory if that leaves `spare` bytes free.
    pub fn mapped(
        &self,
        k: usize,
        spare: usize,
        mut new: impl FnMut(Node, Community) -> Result<Community>,
    ) -> Result<Self> {
        let mut writer = TableWriter::new(&self.context, self.nodes, k, spare)?;
        self.scan(|first, labels| {
            for (at, label) in labels.iter_mut().enumerate() {
                *label = new(Node::at(first + at), *label)?;
            }
            writer.extend(labels)
        })?;
        writer.finish()
    }

    /// A copy, which is kept in memory if that leaves `spare` bytes free.
    pub fn duplicate(&self, spare: usize) -> Result<Self> {
        self.mapped(self.k, spare, |_, label| Ok(label))
    }

    /// A copy in which only the nodes that are `linked` have a community, if those are given.
    pub fn only(&self, linked: Option<&NodeSet>) -> Result<Self> {
        self.mapped(self.k, self.bytes(), |node, label| {
            let has_edge = linked.is_none_or(|linked| linked.contains(node));
            Ok(if has_edge { label } else { self.none() })
        })
    }

    /// A table of `k` communities in which each label is a function of the node's label here and its label
    /// in `other`. It is kept in memory if that leaves `spare` bytes free.
    pub fn combined(
        &self,
        other: &Self,
        k: usize,
        spare: usize,
        mut new: impl FnMut(Community, Community) -> Community,
    ) -> Result<Self> {
        let mut strip = Vec::new();
        self.mapped(k, spare, |node, label| {
            if node.index().is_multiple_of(STRIP) {
                other.strip(node.index(), &mut strip)?;
            }
            Ok(new(label, strip[node.index() % STRIP]))
        })
    }

    /// A copy with a further community for each of `groups`, which take their nodes from the communities
    /// here. It is kept in memory if that leaves `spare` bytes free.
    pub fn overlaid(&self, groups: &Self, spare: usize) -> Result<Self> {
        let k = self.k + groups.k;
        self.combined(groups, k, spare, |label, group| {
            match group == groups.none() {
                true if label != self.none() => label,
                _ => Community::at(self.k + group.index()),
            }
        })
    }

    /// Gives each node without a community one of its own, after the others, and returns their number.
    pub fn add_lone_nodes(&mut self) -> Result<usize> {
        let (k, none) = (self.k, self.none());
        let mut count = 0;
        self.each(|_, label| count += usize::from(label == k))?;
        if count > 0 {
            self.make_way()?;
            let mut new = k..;
            *self = self.mapped(k + count, WRITING_BYTES, |_, label| {
                Ok((label == none)
                    .then(|| new.next())
                    .flatten()
                    .map_or(label, Community::at))
            })?;
        }
        Ok(count)
    }

    /// A copy with only the communities that pass the test, numbered in their order. It is kept in memory
    /// if that leaves `spare` bytes free.
    pub fn selected(&self, passes: impl Fn(usize) -> bool, spare: usize) -> Result<Self> {
        let mut kept = Ranks::new(&self.context.ledger, self.k + 1)?;
        (0..self.k)
            .filter(|&at| passes(at))
            .for_each(|at| kept.insert(Node::at(at)));
        let k = kept.count();
        self.mapped(k, spare, |_, label| {
            Ok(Community::at(kept.rank(Node(label.0)).unwrap_or(k)))
        })
    }

    /// The communities numbered from the largest, less the empty ones, and their sizes. The
    /// result is kept in memory if that leaves `spare` bytes free.
    pub fn ranked(mut self, spare: usize) -> Result<(Self, Buffer<u32>)> {
        let ledger = &self.context.ledger;
        let mut sizes = Buffer::filled(ledger, "communities", self.k + 1, 0u32)?;
        self.scan(|_, labels| {
            labels.iter().for_each(|label| sizes[label.index()] += 1);
            Ok(())
        })?;
        sizes.truncate(self.k);
        let ranks = ranks_by_size(ledger, &sizes)?;
        sizes.sort_unstable_by(|a, b| b.cmp(a));
        let k = sizes.partition_point(|&size| size > 0);
        sizes.truncate(k);
        let rank = |label: u32| ranks.get(label as usize).copied().unwrap_or(k as u32);
        match &mut self.storage {
            Storage::Memory(of) => {
                of.map(rank);
                self.k = k;
            }
            Storage::Disk(_) => {
                self = self.mapped(k, spare, |_, label| Ok(Community(rank(label.0))))?
            }
        }
        Ok((self, sizes))
    }

    /// The inverse of [`Self::compose`]: the community under `labels` of each community of this
    /// table, none of which may straddle two. The result is kept in memory if that leaves `spare`
    /// bytes free.
    pub fn project(&self, labels: &Self, spare: usize) -> Result<Self> {
        let ledger = &self.context.ledger;
        let spare_for_tile = spare.max(ledger.free() / 2);
        let mut writer = TableWriter::new(&self.context, self.k, labels.k, spare_for_tile)?;
        let tile_len = (ledger.free() / 2 / size_of::<Community>()).max(STRIP);
        let mut communities = Vec::new();
        for start in (0..self.k).step_by(tile_len) {
            let len = tile_len.min(self.k - start);
            let mut tile = Buffer::filled(ledger, "labels", len, labels.none())?;
            self.scan(|first, groups| {
                labels.strip(first, &mut communities)?;
                for (group, &community) in groups.iter().zip(&communities) {
                    if let Some(place) = tile.get_mut(group.index().wrapping_sub(start)) {
                        *place = community;
                    }
                }
                Ok(())
            })?;
            writer.extend(&tile)?;
        }
        let mut projected = writer.finish()?;
        projected.settle(spare)?;
        Ok(projected)
    }

    /// Each node's community under `above`, whose nodes are the communities of this table. If `above`
    /// is in memory, the result is kept there too if that leaves `spare` bytes free. Otherwise it goes
    /// to disk, unless it is tiny or the disk is forbidden.
    pub fn compose(&self, above: &Self, spare: usize) -> Result<Self> {
        let none = above.none();
        if let Some(of) = above.in_memory() {
            return self.mapped(above.k, spare, |_, group| {
                let has_group = group.index() < above.nodes;
                Ok(if has_group {
                    Community(of.get(Node(group.0)))
                } else {
                    none
                })
            });
        }
        // A tile of each table and one of the result share the memory.
        let ledger = &self.context.ledger;
        let share = ledger.free() / 4;
        let mut writer = TableWriter::new(&self.context, self.nodes, above.k, usize::MAX)?;
        for nodes in
            self.tiles(share / size_of::<Community>() * self.values.ilog2().max(1) as usize / 8)
        {
            let groups = self.tile(nodes.clone())?;
            let mut composed = Buffer::filled(ledger, "labels", nodes.len(), none)?;
            for range in above.tiles(share) {
                let tile = above.tile(range.clone())?;
                for (node, label) in Node::all(nodes.len()).zip(composed.iter_mut()) {
                    let group = groups.get(node) as usize;
                    if range.contains(&group) {
                        *label = Community(tile.get(Node::at(group - range.start)));
                    }
                }
            }
            writer.extend(&composed)?;
        }
        writer.finish()
    }
}
