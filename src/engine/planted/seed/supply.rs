//! Where a block's columns come from.

use crate::columns::ColumnStream;
use crate::engine::Graph;
use crate::error::Result;
use crate::random::Permutation;
use crate::spectral::{Block, Thinning};

/// A source of green columns.
pub trait Supply {
    /// Adds columns until the block has `columns`, or there are no more.
    fn fill(&mut self, block: &mut Block, columns: usize) -> Result<()>;
    /// The most columns that may be asked for next.
    fn available(&self) -> usize;
}

/// The first columns of a stream.
pub struct StreamSupply<'a>(pub &'a mut ColumnStream, pub Thinning);

impl Supply for StreamSupply<'_> {
    fn fill(&mut self, block: &mut Block, columns: usize) -> Result<()> {
        block.fill(self.0, columns, self.1)
    }

    fn available(&self) -> usize {
        self.0.most_columns() as usize
    }
}

/// The first columns of a file in random order, or else a random sample, which costs a pass.
pub struct FileSupply<'a> {
    graph: &'a Graph,
    stream: ColumnStream,
    thinning: Thinning,
}

impl<'a> FileSupply<'a> {
    /// A supply that has given nothing yet.
    pub fn new(graph: &'a Graph, thinning: Thinning) -> Result<Self> {
        Ok(Self {
            graph,
            stream: graph.file.stream()?,
            thinning,
        })
    }
}

impl Supply for FileSupply<'_> {
    fn fill(&mut self, block: &mut Block, columns: usize) -> Result<()> {
        let nodes = self.graph.file.nodes();
        let mut scratch = Vec::new();
        if self.graph.file.header.random_order {
            // Reading more than half of the file counts as a pass.
            if (block.columns..columns).contains(&(nodes / 2)) {
                self.graph.pass();
            }
            return StreamSupply(&mut self.stream, self.thinning).fill(block, columns);
        }
        let order = Permutation::new(nodes as u64, self.thinning.seed);
        let ranks = block.columns..columns;
        self.graph.pass().scan(|chunk| {
            let mut chosen = chunk
                .pieces()
                .filter(|piece| ranks.contains(&(order.apply(piece.node.0) as usize)));
            chosen.try_for_each(|piece| {
                block.push(
                    piece.node,
                    self.thinning.apply(piece, &mut scratch),
                    piece.last,
                )
            })
        })
    }

    fn available(&self) -> usize {
        match (
            self.graph.file.header.random_order,
            self.graph.passes_left(),
        ) {
            (true, 0..=2) => self.graph.file.nodes() / 2,
            (false, 0..=2) if self.graph.passes() > 0 => 0,
            _ => self.graph.file.nodes(),
        }
    }
}
