//! Communities of a level's nodes, with their volumes.

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::volumes::add_volumes;
use crate::error::Result;
use crate::sets::{Community, Node, Packed, Ranks};
use crate::task::{LabelTable, STRIP, TableWriter};

/// What the ledger calls the volumes.
pub const VOLUMES: &str = "community volumes";

/// A community for each node that has a volume.
pub struct Partition {
    pub labels: LabelTable,
    /// Each community's volume. Then comes an infinite one for the nodes without a community, so
    /// that no node joins those.
    pub volumes: Buffer<f64>,
}

impl Partition {
    /// The number of communities, some of which may be empty.
    pub fn k(&self) -> usize {
        self.labels.k
    }

    /// `labels`, whose communities have these `volumes`.
    pub fn new(context: &Context, labels: LabelTable, volumes: &[f64]) -> Result<Self> {
        let volume = |at: usize| volumes.get(at).copied().unwrap_or(f64::INFINITY);
        let volumes = Buffer::from_fn(&context.ledger, VOLUMES, labels.k + 1, volume)?;
        Ok(Self { labels, volumes })
    }

    /// Each node alone, in the community with its own number. It takes 12 bytes a node and a sweep.
    pub fn singletons(context: &Context, level: &LevelGraph<'_>) -> Result<Self> {
        let ledger = &context.ledger;
        let nodes = level.size.nodes;
        let mut volumes = Buffer::filled(ledger, VOLUMES, nodes + 1, 0.0)?;
        add_volumes(context, level, &mut volumes)?;
        volumes[nodes] = f64::INFINITY;
        let label = |node: usize| if volumes[node] > 0.0 { node } else { nodes } as u32;
        let of = Packed::from_words(Buffer::from_fn(ledger, "labels", nodes, label)?);
        Ok(Self {
            labels: LabelTable::from_packed(context, of, nodes, nodes),
            volumes,
        })
    }

    /// The same communities in memory, with empty ones added so that every node could be alone.
    pub fn with_room(mut self, context: &Context) -> Result<Self> {
        let k = self.k();
        let room = self.labels.nodes.max(k);
        let mut of = Buffer::with_capacity(&context.ledger, "labels", self.labels.nodes)?;
        self.labels.scan(|_, labels| {
            let widened = |label: Community| {
                if label.index() < k {
                    label.0
                } else {
                    room as u32
                }
            };
            labels.iter().try_for_each(|&label| of.push(widened(label)))
        })?;
        self.labels =
            LabelTable::from_packed(context, Packed::from_words(of), self.labels.nodes, room);
        self.volumes.truncate(k);
        self.volumes.set_capacity(room + 1)?;
        self.volumes.resize(room, 0.0)?;
        self.volumes.push(f64::INFINITY)?;
        Ok(self)
    }

    /// Drops the empty communities, and keeps the order of the others. The labels get as narrow as
    /// they can, and stay in memory if that leaves `spare` bytes free.
    pub fn compact(self, context: &Context, spare: usize) -> Result<Self> {
        let Self {
            labels,
            mut volumes,
        } = self;
        let mut kept = Ranks::new(&context.ledger, volumes.len())?;
        let mut len = 0;
        for at in 0..volumes.len() {
            if volumes[at] > 0.0 {
                kept.insert(Node::at(at));
                volumes[len] = volumes[at];
                len += 1;
            }
        }
        if kept.count() == volumes.len() {
            return Ok(Self { labels, volumes });
        }
        volumes.truncate(len);
        volumes.shrink();

        let spare = spare.saturating_sub(labels.resident_bytes());
        let mut writer = TableWriter::new(context, labels.nodes, len - 1, spare)?;
        let mut ranks = Vec::with_capacity(STRIP.min(labels.nodes));
        labels.scan(|_, strip| {
            kept.of(bytemuck::cast_slice(strip), &mut ranks);
            writer.extend(bytemuck::cast_slice(&ranks))
        })?;
        Ok(Self {
            labels: writer.finish()?,
            volumes,
        })
    }
}
