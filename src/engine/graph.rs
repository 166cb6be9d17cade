//! A complete column file, with the passes made over it and what the first one learnt.

use std::cell::Cell;
use std::ops::Range;

use crate::columns::{Audit, Chunk, ColumnFile, Sweep, Sweeper};
use crate::context::Context;
use crate::error::Result;
use crate::sets::NodeSet;
use crate::task::{Census, DENSE, Labels};

/// A graph that can be replayed.
pub struct Graph {
    /// The run's context.
    pub context: Context,
    /// The columns.
    pub file: ColumnFile,
    /// The mean weight of an entry. Weights are divided by it, so their scale does not matter.
    pub mean_weight: f64,
    /// The passes made so far.
    pub passes: Cell<u32>,
    pub(super) most_passes: u32,
    audit: Option<Audit>,
}

/// A sweep that only adds up the weights.
struct Weigh;

impl Sweep for Weigh {
    type Worker = f64;

    fn worker(&self, _: usize) -> Result<f64> {
        Ok(0.0)
    }

    fn visit(&self, total: &mut f64, chunk: &Chunk, pieces: Range<usize>) -> Result<()> {
        *total += pieces.map(|piece| chunk.piece(piece).volume()).sum::<f64>();
        Ok(())
    }

    fn commit(&mut self, _: &mut f64) {}
}

impl Graph {
    /// A graph to be read at most `most_passes` times. Weighing a weighted one takes a pass.
    pub fn new(context: &Context, file: ColumnFile, most_passes: Option<u32>) -> Result<Self> {
        let (context, most_passes) = (context.clone(), most_passes.unwrap_or(u32::MAX));
        let mut graph = Self {
            context,
            file,
            mean_weight: 1.0,
            passes: Cell::new(0),
            most_passes,
            audit: None,
        };
        if graph.file.header.weighted && graph.file.entries() > 0 {
            graph.mean_weight =
                graph.sweep(&mut Weigh)?.iter().sum::<f64>() / graph.file.entries() as f64;
        }
        Ok(graph)
    }

    /// Entries for each node.
    pub fn mean_degree(&self) -> f64 {
        self.file.entries() as f64 / self.file.nodes().max(1) as f64
    }

    /// The passes that may still be made.
    pub fn passes_left(&self) -> u32 {
        self.most_passes.saturating_sub(self.passes.get())
    }

    /// Counts a pass, and lends the file for it.
    pub fn pass(&self) -> &ColumnFile {
        self.passes.set(self.passes.get() + 1);
        &self.file
    }

    /// Makes a parallel pass. The first one also checks the graph, and notes who has an edge.
    pub fn sweep<S: Sweep>(&mut self, sweep: &mut S) -> Result<Vec<S::Worker>> {
        let mut first = self
            .audit
            .is_none()
            .then(|| Audit::new(&self.context.ledger, &self.file))
            .transpose()?;
        let workers = Sweeper {
            audit: first.as_mut(),
            ..Sweeper::new(self.pass())
        }
        .run(sweep)?;
        self.audit = self.audit.take().or(first);
        Ok(workers)
    }

    /// Makes the first pass, unless it has been made.
    pub fn audit(&mut self) -> Result<()> {
        if self.audit.is_none() {
            self.sweep(&mut Weigh).map(drop)
        } else {
            Ok(())
        }
    }

    /// The nodes that have an edge, once the first pass has been made.
    pub fn linked(&self) -> Option<&NodeSet> {
        self.audit.as_ref().map(|audit| &audit.linked)
    }

    /// Counts nodes and edges by community, for any K, in one pass.
    pub fn census(&self, labels: &Labels) -> Result<Census> {
        let (mut census, dense) = (
            Census::new(&self.context.ledger, labels.k)?,
            labels.k.min(DENSE),
        );
        let (unit, mut degree) = (1.0 / self.mean_weight, 0.0);
        self.pass().scan(|chunk| {
            for piece in chunk.pieces() {
                let Some(own) = labels.get(piece.node, None).map(|own| own.index()) else {
                    continue;
                };
                let mut inside = 0.0;
                for (row, weight) in piece.entries() {
                    let (other, weight) = (labels.of.get(row) as usize, f64::from(weight) * unit);
                    inside += if other == own { weight } else { 0.0 };
                    if own.max(other) < dense {
                        census.between[own * dense + other] += weight;
                    }
                }
                census.internal[own] += inside;
                degree += piece.volume() * unit;
                if piece.last && degree > 0.0 {
                    census.sizes[own] += 1.0;
                    census.volumes[own] += degree;
                    census.log_degrees += libm::lgamma(1.0 + std::mem::take(&mut degree));
                }
            }
            Ok(())
        })?;
        Ok(census)
    }
}
