//! The seed: labels for a random sample of the nodes, from a block just large enough.
//!
//! A block of γ·n columns has the branching factor ρ = γ·d², and shows a community whose contrast
//! θ has ρ·θ⁴ > 1. The block starts small and grows while that may show more.

use crate::budget::{Buffer, KIB};
use crate::columns::ColumnStream;
use crate::context::Context;
use crate::error::{ErrorKind, Result};
use crate::random::Permutation;
use crate::sets::Node;
use crate::spectral::{Block, MOST_COMMUNITIES, Spectrum, Thinning, UNPLACED};
use crate::task::{Options, block_columns};

use super::Graph;

/// The first block's ρ. It shows contrasts from 0.4 up, at a cost below one sweep's.
pub const FIRST_BRANCHING: f64 = 40.0;
/// In a sparse file the first block is at most this share of the columns, for the same reason.
const FIRST_SHARE: f64 = 0.2;
/// A smaller block than this saves no noticeable time.
pub const LEAST_ENTRIES: f64 = 400_000.0;
/// Enough columns to sample each of the most communities that a seed can hold.
const LEAST_COLUMNS: f64 = 32.0 * MOST_COMMUNITIES as f64;
/// Each new block is this many times the last, so the earlier ones add only a third to the cost.
const GROWTH: usize = 4;
/// From this share of the columns on, the whole graph's own edges are the cheaper operator.
const WHOLE_FROM: f64 = 0.6;
/// An outlier below this has an eigenvector that is mostly noise.
const FIRM_OUTLIER: f64 = 1.04;
/// Communities are alike if the largest volume is within this factor of the smallest.
const ALIKE: f64 = 1.25;
/// Memory for the buffers that do not grow with the block.
const BUFFERS: usize = 96 * KIB;

/// Where a block's columns come from.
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
        Ok(Self { graph, stream: graph.file.stream()?, thinning })
    }
}

impl Supply for FileSupply<'_> {
    fn fill(&mut self, block: &mut Block, columns: usize) -> Result<()> {
        let (nodes, mut scratch) = (self.graph.file.nodes(), Vec::new());
        if self.graph.file.header.random_order {
            // Reading more than half of the file counts as a pass.
            if (block.columns..columns).contains(&(nodes / 2)) {
                self.graph.pass();
            }
            return StreamSupply(&mut self.stream, self.thinning).fill(block, columns);
        }
        let (order, ranks) = (Permutation::new(nodes as u64, self.thinning.seed), block.columns..columns);
        self.graph.pass().scan(|chunk| {
            let mut chosen =
                chunk.pieces().filter(|piece| ranks.contains(&(order.apply(piece.node) as usize)));
            chosen.try_for_each(|piece| {
                block.push(piece.node, self.thinning.apply(piece, &mut scratch), piece.last)
            })
        })
    }

    fn available(&self) -> usize {
        match (self.graph.file.header.random_order, self.graph.passes_left()) {
            (true, 0..=2) => self.graph.file.nodes() / 2,
            (false, 0..=2) if self.graph.passes.get() > 0 => 0,
            _ => self.graph.file.nodes(),
        }
    }
}

/// The sizes of the blocks that may be tried.
#[derive(Clone, Copy)]
pub struct BlockPlan {
    /// The columns in the first block.
    pub first: usize,
    /// The most that memory, or h, allows.
    pub most: usize,
    /// Whether a block of all the columns may use the graph's own edges.
    pub direct: bool,
}

impl BlockPlan {
    /// What solving a block of `columns` with `kept` entries each takes, at the least.
    pub fn bytes(
        nodes: usize,
        degree: f64,
        kept: f64,
        columns: usize,
        k: Option<usize>,
        disk: bool,
    ) -> usize {
        // A strength, two vectors and a label.
        let mut each = 13.0;
        if !disk {
            let shared = -libm::expm1(-(columns as f64) * degree / nodes as f64);
            // The sort by rows is over before the vectors are made, and takes their room meanwhile.
            each += Block::column_bytes(nodes, kept) + 4.1 * kept * shared + 4.0 * Spectrum::width(k) as f64;
        }
        (each * columns as f64) as usize + BUFFERS
    }

    /// The plan for a graph that can be replayed, where trying a small block first costs nothing.
    pub fn for_file(context: &Context, options: &Options, nodes: usize, degree: f64) -> Self {
        let branching = FIRST_BRANCHING.min(FIRST_SHARE * degree * degree);
        Self { direct: true, ..Self::new(context, options, nodes, degree, degree, branching) }
    }

    /// The columns that the first block gets.
    pub fn columns(&self, nodes: usize) -> usize {
        let whole = self.direct && self.first as f64 >= WHOLE_FROM * nodes as f64;
        (if whole { nodes } else { self.first }).min(self.most).min(nodes)
    }

    /// The plan for a graph of this `degree`, of which `kept` entries a column are stored.
    pub fn new(
        context: &Context,
        options: &Options,
        nodes: usize,
        degree: f64,
        kept: f64,
        branching: f64,
    ) -> Self {
        let (free, degree, kept) = (context.ledger.free(), degree.max(1.0), kept.max(1.0));
        if let Some(h) = options.h {
            let columns = block_columns(nodes, degree, h);
            return Self { first: columns, most: columns, direct: false };
        }
        let (mut most, mut too_many) = (1, nodes + 1);
        while most + 1 < too_many {
            let middle = most.midpoint(too_many);
            let fits = Self::bytes(nodes, degree, kept, middle, options.k, context.disk_allowed()) <= free;
            (most, too_many) = if fits { (middle, too_many) } else { (most, middle) };
        }
        let first = (branching * nodes as f64 / degree / kept).max(LEAST_ENTRIES / kept).max(LEAST_COLUMNS);
        Self { first: first as usize, most, direct: false }
    }
}

/// A block, and its green nodes in clusters.
pub struct Seed {
    /// The stored columns.
    pub block: Block,
    /// Each of the first columns' cluster among the `k` that the block shows, or [`UNPLACED`].
    pub labels: Buffer<u8>,
    /// The communities that the block shows, up to the number asked for.
    pub k: usize,
    /// If more were asked for, or it shows only one, the clusters among that many, or among two.
    pub forced: Option<Buffer<u8>>,
    /// One less than the communities that the block shows.
    pub outliers: usize,
    /// Whether the block may hold more communities than a seed can.
    pub saturated: bool,
    /// The share of green nodes in small components.
    pub strays: f64,
    /// Whether a larger block was wanted, and memory did not allow it.
    pub cramped: bool,
}

impl Seed {
    /// Solves growing blocks until one is enough. Unlike communities are taken
    /// as a hint that smaller ones may still be hidden.
    pub fn find(
        context: &Context,
        options: &Options,
        nodes: usize,
        supply: &mut dyn Supply,
        plan: BlockPlan,
    ) -> Result<Self> {
        context.stage("seed");
        let mut block = Block::new(context, nodes, context.ledger.free() / 3);
        let (mut wanted, mut most, mut seen) = (plan.first, plan.most, 0);
        loop {
            let target = BlockPlan { first: wanted, most, ..plan }.columns(nodes).min(supply.available());
            let fresh = block.columns == 0;
            if target > block.columns {
                supply.fill(&mut block, target)?;
                block.seal()?;
            }
            let columns = block.columns.min(most);
            let direct = plan.direct && columns == nodes;
            let mut solve =
                |direct| Spectrum::of(context, &mut block, columns, direct, (options.k, seen), options.seed);
            let spectrum = solve(direct).and_then(|spectrum| match spectrum.outliers {
                // Only shared neighbours show groups that avoid each other.
                0 if direct && fresh => {
                    drop(spectrum);
                    let indirect = solve(false)?;
                    if indirect.outliers > 0 && !indirect.saturated {
                        return Ok(indirect);
                    }
                    drop(indirect);
                    solve(true)
                }
                _ => Ok(spectrum),
            });
            let clustered = spectrum.and_then(|spectrum| {
                let k = (spectrum.outliers + 1).min(options.k.unwrap_or(MOST_COMMUNITIES));
                let forced = Some(options.k.unwrap_or(2))
                    .filter(|&asked| asked > k)
                    .map(|asked| spectrum.cluster(asked))
                    .transpose()?;
                Ok((spectrum.cluster(k)?, k, forced, spectrum))
            });
            let (labels, k, forced, spectrum) = match clustered {
                // Uneven rows take more room than planned. The columns left out are grown like any other.
                Err(error)
                    if error.kind() == ErrorKind::Budget && columns > plan.first.min(plan.most) / 4 + 1 =>
                {
                    most = columns / 4 * 3;
                    continue;
                }
                other => other?,
            };
            let fruitless = spectrum.outliers <= seen;
            seen = spectrum.outliers;
            let firm = k > 1 && spectrum.value(k - 2) >= FIRM_OUTLIER;
            let enough = match options.k {
                _ if spectrum.saturated => true,
                Some(asked) => asked == 1 || (firm && k == asked),
                None => firm && (fruitless || alike(&block, &labels, k)?),
            };
            let exhausted = columns < target || columns >= supply.available();
            if enough || exhausted || columns >= most {
                let Spectrum { outliers, saturated, strays, .. } = spectrum;
                let cramped = !firm && !enough && !exhausted;
                return Ok(Self { block, labels, k, forced, outliers, saturated, strays, cramped });
            }
            wanted = GROWTH * columns;
        }
    }

    /// Takes the number of clusters that was asked for, though the block does not show them all.
    pub fn force(&mut self, k: Option<usize>) {
        if let Some((labels, k)) = self.forced.take().zip(k) {
            (self.labels, self.k) = (labels, k);
        }
    }

    /// Visits each placed green node with its rows and its cluster.
    pub fn placed(&self, mut visit: impl FnMut(Node, &[Node], u32)) -> Result<()> {
        self.block.replay(self.labels.len(), |column| {
            if self.labels[column.index] != UNPLACED {
                visit(column.node, column.rows, self.labels[column.index].into());
            }
            Ok(())
        })
    }
}

/// The entries in each cluster's columns.
pub fn volumes(block: &Block, labels: &[u8], k: usize) -> Result<Vec<f64>> {
    let mut volumes = vec![0.0; k];
    block.replay(labels.len(), |column| {
        volumes
            .get_mut(usize::from(labels[column.index]))
            .into_iter()
            .for_each(|v| *v += column.rows.len() as f64);
        Ok(())
    })?;
    Ok(volumes)
}

/// Whether the clusters' volumes differ by no more than sampling explains.
fn alike(block: &Block, labels: &[u8], k: usize) -> Result<bool> {
    let volumes = volumes(block, labels, k)?;
    let (least, most) =
        volumes.iter().fold((f64::MAX, 0.0f64), |(least, most), &v| (least.min(v), most.max(v)));
    Ok(most <= least * (ALIKE + 5.0 * (k as f64 / labels.len() as f64).sqrt()))
}
