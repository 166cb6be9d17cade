//! Moves that wait until a sweep has ended, since its labels may be on disk.

use crate::budget::{Buffer, KIB};
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Community, Node};
use crate::spill::{Spool, SpoolReader};
use crate::task::{LabelTable, STRIP, TableWriter};

/// The bytes of moves that are written or read at a time.
const BUFFER_BYTES: usize = 32 * KIB;

/// A node and its new community.
type Change = [u32; 2];

/// The moves of one sweep.
pub struct Pending<'a> {
    context: &'a Context,
    earlier: Spool,
    latest: Buffer<Change>,
}

impl<'a> Pending<'a> {
    /// An empty list of moves.
    pub fn new(context: &'a Context) -> Result<Self> {
        let capacity = BUFFER_BYTES / size_of::<Change>();
        Ok(Self {
            context,
            earlier: Spool::new(context, "moves", 0),
            latest: Buffer::with_capacity(&context.ledger, "write buffers", capacity)?,
        })
    }

    /// Notes that `node` goes to `community`.
    pub fn push(&mut self, node: Node, community: Community) -> Result<()> {
        if self.latest.len() == self.latest.capacity() {
            self.earlier.append(&self.latest)?;
            self.latest.clear();
        }
        self.latest.push([node.0, community.0])
    }

    fn each(&self, mut visit: impl FnMut(usize, u32)) -> Result<()> {
        let bytes = 0..self.earlier.len();
        let mut reader = SpoolReader::<Change>::new(self.context, bytes, BUFFER_BYTES)?;
        while let Some([node, community]) = reader.next(&self.earlier)? {
            visit(node as usize, community);
        }
        for &[node, community] in self.latest.iter() {
            visit(node as usize, community);
        }
        Ok(())
    }

    /// Makes the moves. The labels stay where they are, in memory or on disk.
    pub fn apply(self, labels: &mut LabelTable) -> Result<()> {
        if labels.in_memory().is_some() {
            let of = labels.load()?;
            return self.each(|node, community| of.set(Node::at(node), community));
        }
        let mut writer = TableWriter::new(self.context, labels.nodes, labels.k, usize::MAX)?;
        let mut strip = vec![Community(0); STRIP];
        for nodes in labels.tiles(self.context.ledger.free() / 2) {
            let mut tile = labels.tile(nodes.clone())?;
            self.each(|node, community| {
                if nodes.contains(&node) {
                    tile.set(Node::at(node - nodes.start), community);
                }
            })?;
            for first in (0..nodes.len()).step_by(STRIP) {
                let strip = &mut strip[..STRIP.min(nodes.len() - first)];
                tile.read(first, strip);
                writer.extend(strip)?;
            }
        }
        *labels = writer.finish()?;
        Ok(())
    }
}
