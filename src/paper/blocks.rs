//! What Algorithms 3 and 4 share: subsampling, blocks of B columns, and merging.

use super::indirect::{Clusters, cluster_greens};
use super::matrices::Survey;
use super::sample::sample_edges;
use crate::budget::{Buffer, KIB};
use crate::columns::ColumnStream;
use crate::context::Context;
use crate::error::Result;
use crate::random::hash;
use crate::sets::{Cell, Community, Node, best_matching};
use crate::spectral::{Block, MOST_COMMUNITIES, Search, Spectrum, Thinning};
use crate::task::{Bound, Finding, Options, Verdict, block_columns, kept_degree};

/// Red nodes have this many green neighbours on average at the default h. With many more, few have
/// exactly two, and only those make indirect edges.
const GREEN_NEIGHBOURS: f64 = 1.2;
/// A normalised σ_K this far above the edge of the noise gives mostly right labels.
const CLEAR_MARGIN: f64 = 1.25;
/// Entries are subsampled only if the mean degree exceeds the degree to keep by this factor. The mean
/// degree is known only to a few percent, so a smaller excess is not worth a coin for each entry.
const LEAST_EXCESS: f64 = 1.03;
/// Room for the buffers that do not grow with the block.
const BUFFERS: usize = 96 * KIB;

/// The h that is used if none is given and memory allows.
pub fn default_h(nodes: usize) -> f64 {
    GREEN_NEIGHBOURS * libm::log(nodes.max(3) as f64)
}

/// The bytes of a block at this `h`, and of the offline algorithm's tables for `k` communities.
pub fn least_bytes(nodes: usize, degree: f64, h: f64, k: usize, online: bool) -> usize {
    let kept = kept_degree(nodes, degree);
    let each = Block::column_bytes(nodes, kept) + 3.0 * kept + 28.0 + 12.0 * k as f64;
    let tables = if online {
        0
    } else {
        crate::sets::Detail::Nibbles.with_labels(nodes, k)
    };
    (each * block_columns(nodes, degree, h) as f64) as usize + tables + BUFFERS
}

/// A block, and Algorithm 1's cluster for each of its columns.
pub type Clustered = (Block, Buffer<u8>);

/// A stream, cut into blocks.
pub struct Blocks<'a> {
    context: &'a Context,
    pub stream: &'a mut ColumnStream,
    thinning: Thinning,
    /// B, the number of columns in a block.
    size: usize,
    /// The mean degree. B follows from it and from `h`.
    degree: f64,
    h: f64,
    /// K, the number of communities, which is 0 until it is known.
    pub k: usize,
    /// |V̂ᵢ|: the sizes of the clusters that blocks are merged with.
    pub sizes: Vec<u32>,
    bound: Option<Bound>,
    online: bool,
    /// How many blocks chose the direct matrix, and how many the indirect one.
    choices: [u32; 2],
    /// The sum of the blocks' margins over the noise.
    margins: f64,
}

impl<'a> Blocks<'a> {
    pub fn new(
        context: &'a Context,
        stream: &'a mut ColumnStream,
        options: &Options,
    ) -> Result<Self> {
        let nodes = stream.header.nodes as usize;
        let (degree, mean_weight) = stream.glimpse()?;
        let needs = |h: f64| least_bytes(nodes, degree, h, options.k.unwrap_or(4), options.online);
        let mut h = options.h.unwrap_or_else(|| default_h(nodes));
        let ample = needs(h);
        if options.h.is_none() {
            h = (0..8)
                .map(|step| h * 0.8f64.powi(step))
                .find(|&h| needs(h) <= context.ledger.free())
                .unwrap_or(h);
        }
        context.ledger.require_or(
            "a block of the paper's method (a lower --h needs less)",
            needs(h),
            ample,
        )?;
        let bound = options.h.map(|h| Bound { h, nodes });
        bound.inspect(|bound| bound.enforce(context, options.k.filter(|_| !options.online)));
        // An entry is erased with probability 1 − n^(1/3)/(np), where np is read off the first columns.
        let excess = degree / kept_degree(nodes, degree);
        let full_weight = mean_weight * if excess > LEAST_EXCESS { excess } else { 1.0 };
        let thinning = Thinning::new(full_weight, options.seed);
        let size = block_columns(nodes, degree, h);
        let k = options.k.unwrap_or(0);
        let online = options.online;
        context.stage("blocks");
        Ok(Self {
            context,
            stream,
            thinning,
            size,
            degree,
            h,
            k,
            sizes: vec![0; k],
            bound,
            online,
            choices: [0; 2],
            margins: 0.0,
        })
    }

    /// The next block, and the seed for clustering it.
    fn read(&mut self) -> Result<Option<(Block, u64)>> {
        let mut block = Block::new(self.context, self.stream.header.nodes as usize, usize::MAX);
        // The last two blocks share what is left, so that no column is lost and no block is tiny.
        let left = (self.stream.most_columns() - self.stream.columns) as usize;
        let size = if left > self.size {
            self.size.min(left.div_ceil(2))
        } else {
            self.size
        };
        block.fill(self.stream, size, self.thinning)?;
        let seed = hash(self.thinning.seed, self.stream.columns.into());
        Ok((block.columns > 0).then_some((block, seed)))
    }

    /// The next block, its survey, and the seed for clustering it. The reading thread makes the survey,
    /// which evens out the work of two threads.
    fn read_and_survey(&mut self) -> Result<Option<(Block, Survey, u64)>> {
        let Some((block, seed)) = self.read()? else {
            return Ok(None);
        };
        let survey = Survey::of(self.context, &block)?;
        Ok(Some((block, survey, seed)))
    }

    /// Reads the next block, and clusters it.
    pub fn next(&mut self) -> Result<Option<Clustered>> {
        let Some((mut block, seed)) = self.read()? else {
            return Ok(None);
        };
        if self.k == 0 {
            let search = Search {
                columns: block.columns,
                direct: false,
                k: None,
                seen: 0,
                trims_crowds: true,
                most_width: MOST_COMMUNITIES,
                least_to_widen: 0.0,
                seed,
            };
            let outliers = Spectrum::of(self.context, &mut block, search)?.outliers;
            self.k = (outliers + 1).min(MOST_COMMUNITIES);
            self.sizes = vec![0; self.k];
            self.bound
                .inspect(|bound| bound.enforce(self.context, (!self.online).then_some(self.k)));
        }
        let survey = Survey::of(self.context, &block)?;
        let clusters = cluster_greens(self.context, &block, survey, self.k, seed)?;
        Ok(Some((block, self.noted(clusters))))
    }

    /// Has `take` take the `first` block, and then each of the others in order. If two fit in memory, one is
    /// clustered while the one before it is taken and the one after it is read.
    pub fn take_all(
        &mut self,
        first: Option<Clustered>,
        mut take: impl FnMut(&mut Self, Clustered) -> Result<()>,
    ) -> Result<()> {
        let context = self.context;
        let mut done = first;
        let nodes = self.stream.header.nodes as usize;
        // The first block is held already. The extra eighth is for the growth of the second block's buffer.
        let another = least_bytes(nodes, self.degree, self.h, self.k, true);
        let is_ample = context.ledger.fits(another + another / 8);
        if context.threads == 1 || !is_ample {
            while let Some(clustered) = done {
                take(self, clustered)?;
                done = self.next()?;
            }
            return Ok(());
        }
        let k = self.k;
        let mut waiting = self.read_and_survey()?;
        while let Some((block, survey, seed)) = waiting {
            let mut found = None;
            waiting = context.beside(
                || {
                    cluster_greens(context, &block, survey, k, seed)
                        .map(|clusters| found = Some(clusters))
                },
                || {
                    done.take()
                        .map_or(Ok(()), |clustered| take(self, clustered))?;
                    self.read_and_survey()
                },
            )?;
            done = found.map(|clusters| (block, self.noted(clusters)));
        }
        done.map_or(Ok(()), |clustered| take(self, clustered))
    }

    /// The labels of `clusters`, once their evidence has been added up.
    fn noted(&mut self, clusters: Clusters) -> Buffer<u8> {
        self.choices[usize::from(clusters.indirect)] += 1;
        // The noise of a sparse matrix ends somewhat above the 2 of a dense one.
        let strength = clusters.strength.0;
        let edge = 2.1 + 1.5 / clusters.strength.1.max(0.5);
        self.margins += strength / edge;
        clusters.labels
    }

    /// Renames a block's clusters by the paper's s: the one-to-one map to the `known` clusters under
    /// which the edges between them are densest.
    pub fn merge(
        &self,
        block: &Block,
        labels: &mut [u8],
        known: impl Fn(Node) -> Option<Community>,
    ) -> Result<()> {
        let k = self.k;
        let samples = sample_edges(block, labels, k, known)?;
        let density = |at: usize| {
            let sample = &samples[at / k];
            let pairs = f64::from(sample.columns) * f64::from(self.sizes[at % k]);
            sample.edges[at % k] as f64 / pairs.max(1.0)
        };
        // No density exceeds 1, and every pair is worth something, so every cluster gets a partner.
        let cell = |at: usize| {
            (
                (at / k) as u32,
                (at % k) as u32,
                1 + (density(at).min(1.0) * 4e9) as u32,
            )
        };
        let cells: Vec<Cell> = (0..k * k).map(cell).collect();
        let partners = best_matching(&self.context.ledger, k, k, &cells)?;
        labels
            .iter_mut()
            .for_each(|label| *label = partners[usize::from(*label)] as u8);
        Ok(())
    }

    /// The verdict and the other findings, from the blocks that have been clustered so far.
    pub fn finding(&self, state: &'static str) -> Finding {
        let matrix = Some(if self.choices[1] > self.choices[0] {
            "indirect"
        } else {
            "direct"
        });
        let verdict = match self.margins / f64::from(self.choices.iter().sum::<u32>()) {
            _ if self.k == 1 => Verdict::None,
            CLEAR_MARGIN.. => Verdict::Clear,
            1.0.. => Verdict::Weak,
            _ => Verdict::None,
        };
        let block_columns = self.size;
        Finding {
            verdict,
            method: "paper",
            state,
            matrix,
            block_columns,
            ..Finding::default()
        }
    }
}
