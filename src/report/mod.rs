//! What a run did and what it cost: as data, as a few lines, as a picture and as a page.
//!
//! `formats/report.md` specifies the JSON form.

mod advice;
mod atlas;
mod density;
mod page;
mod plot;
mod summary;
mod value;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Instant;

use serde::Serialize;

pub use self::atlas::atlas;
use self::density::Density;
use self::value::Value;
use crate::budget::{Buffer, system};
use crate::columns::Header;
use crate::context::{Concession, Context, Forgone, Remedy};
use crate::error::{Result, if_it_fits};
use crate::sets::{Community, Node};
use crate::task::{
    Bound, Census, Changes, Finding, Options, SweepColumn, Verdict, WeightMeaning, implied_h,
};

/// A community in the list, and its place when the list is shown by size.
const LISTED_BYTES: usize = size_of::<CommunityReport>() + size_of::<usize>();

/// The figures of one clustering.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The nodes in the graph.
    pub nodes: u64,
    /// The undirected edges in the graph. If only some columns were read, an estimate of the edges seen.
    pub edges: u64,
    /// The communities found.
    pub k: u64,
    /// The passes over the columns.
    pub passes: u32,
    /// The distinct columns read.
    pub columns_read: u64,
    /// Wall-clock time, importing and printing included.
    pub seconds: f64,
    /// How far the structure found stands above noise.
    pub verdict: Verdict,
    /// How far independent runs agreed, from 0 for chance to 1 for the same labels, if that was measured.
    /// It is their adjusted Rand index.
    pub agreement: Option<f64>,
    /// The independent runs whose consensus the labels are, or 1.
    pub runs: u32,
    /// Whether the communities repel: each has fewer edges inside than chance would give it.
    pub repelling: bool,
    /// What the weights have turned out to mean, if the graph has any and the default objective has learnt that.
    pub weights: Option<WeightMeaning>,
    /// What gave the labels: `spectral`, `multilevel` or `paper`.
    pub method: &'static str,
    /// What was kept for each node.
    pub node_state: &'static str,
    /// For the paper's method, the matrix that most blocks chose: `direct` or `indirect`.
    pub matrix: Option<&'static str>,
    /// For the multilevel method, the resolution.
    pub resolution: Option<f64>,
    /// Modularity at resolution 1, if a pass could be spared to measure it.
    pub modularity: Option<f64>,
    /// Under the Constant Potts Model, its value: the weight inside the communities, less the `resolution` for
    /// each pair of nodes in one.
    pub cpm: Option<f64>,
    /// Nats that describe the graph under the block model, if measured.
    pub description_length: Option<f64>,
    /// The nats by which the `description_length` is shorter than it is with a single community.
    pub description_length_saved: Option<f64>,
    /// The share of the labels that are expected to be wrong, if their confidence was asked for. In a
    /// consensus it is the share that one run disagrees with, on average.
    pub expected_errors: Option<f64>,
    /// What the run went without, for lack of memory or passes.
    pub concessions: Vec<Concession>,
    /// Hints in the words of the command line: one for each of the `concessions`, and then any on the verdict.
    pub advice: Vec<String>,
    /// The memory used.
    pub memory: Memory,
    /// The memory used, against the paper's bound.
    pub theory: Theory,
    /// Each community, by its number. Given labels can leave numbers out.
    pub communities: Vec<CommunityReport>,
    /// The label of each of the `communities`, if the run was given labels that are words.
    pub words: Option<Vec<String>>,
    /// How the labels differ from those that the run started from, if it was given some.
    pub changes: Option<Changes>,
    /// Each resolution, if several were asked for. The other figures are those of the steadiest, which is
    /// the `resolution`.
    pub sweep: Option<Vec<SweepReport>>,
    /// The levels of the hierarchy, from the coarsest.
    pub levels: Vec<LevelReport>,
    /// The place in `levels` of the one that was printed.
    pub level: usize,
    /// The sizes of the few largest communities, which are known even if there was no room for `communities`.
    #[serde(skip)]
    largest: Vec<u32>,
    #[serde(skip)]
    value: Value,
    /// Whether the edges have weights.
    #[serde(skip)]
    is_weighted: bool,
    #[serde(skip)]
    density: Density,
    /// See [`atlas`].
    #[serde(skip)]
    atlas: Option<String>,
}

/// Memory, in bytes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Memory {
    /// The budget that the run was given.
    pub budget_bytes: u64,
    /// The whole process's peak, as the kernel counts it.
    pub peak_rss_bytes: u64,
    /// The heap's peak: by the allocator in the command, and by the ledger in the library.
    pub peak_heap_bytes: u64,
    /// The peak of each named part.
    pub consumers: BTreeMap<&'static str, u64>,
    /// The stages in order, each with the most that it had reserved.
    pub stages: Vec<(&'static str, u64)>,
}

/// The working set against the M of the paper's theorems.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Theory {
    /// 5 offline, where M = n·h + n, and 6 online, where M = n·h.
    pub theorem: u8,
    /// h(n), the bits of memory for each node: as given, or as the block takes. Without a block, it is
    /// the h whose M is the working set.
    pub h: f64,
    /// The columns in a block, B, or 0 if none was stored.
    pub block_columns: u64,
    /// M, the bits of memory that the theorem allows, up to a constant factor.
    pub m_bits: u64,
    /// The most that clustering had reserved at once, which leaves out the fixed buffers.
    pub working_set_bits: u64,
    /// The working set over M.
    pub ratio: f64,
    /// The limit that was enforced, fixed buffers included, if h was given.
    pub limit_bits: Option<u64>,
}

/// One community.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct CommunityReport {
    /// The number that labels the community.
    pub number: u32,
    /// The nodes in the community.
    pub size: u32,
    /// Of the ends of edges at the community's nodes, the share that belong to edges inside it, if measured.
    pub internal_share: Option<f32>,
    /// The community that holds this one at the next coarser level, if there is one.
    pub parent: Option<u32>,
}

/// One level of the hierarchy.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct LevelReport {
    /// The number of communities at this level.
    pub k: u64,
    /// The level's modularity at resolution 1, if measured.
    pub modularity: Option<f64>,
    /// The nats that describe the graph with the help of this level's labels, if measured.
    pub description_length: Option<f64>,
}

/// One of several resolutions.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SweepReport {
    /// The resolution.
    pub resolution: f64,
    /// The number of communities at this resolution.
    pub k: u64,
    /// The modularity of the communities at resolution 1, if measured.
    pub modularity: Option<f64>,
    /// How far independent runs agreed on the communities, if measured.
    pub agreement: Option<f64>,
}

impl SweepReport {
    fn new(column: &SweepColumn) -> Self {
        Self {
            resolution: column.resolution,
            k: column.labels.k as u64,
            modularity: column.modularity,
            agreement: column.agreement,
        }
    }
}

impl LevelReport {
    fn new(k: usize, census: Option<&Census>) -> Self {
        Self {
            k: k as u64,
            modularity: census.map(|census| census.modularity(1.0)),
            description_length: census.map(Census::description_length),
        }
    }
}

/// What was read.
pub struct Reading {
    pub header: Header,
    pub columns: u32,
    pub entries: u64,
    pub passes: u32,
}

impl Theory {
    pub(crate) fn m_bits(nodes: usize, h: f64, online: bool) -> u64 {
        (nodes as f64 * (h + f64::from(!online))).round() as u64
    }

    /// The h at which M is so many `bits`.
    fn h_for(nodes: usize, bits: u64, online: bool) -> f64 {
        (bits as f64 / nodes.max(1) as f64 - f64::from(!online)).max(0.0)
    }
}

/// The communities of `finding` by their numbers, and their labels if those are words.
fn list_communities(
    context: &Context,
    finding: &Finding,
) -> Result<(Vec<CommunityReport>, Option<Vec<String>>)> {
    let ledger = &context.ledger;
    let Some(sizes) = &finding.sizes else {
        return Ok(Default::default());
    };
    let mut room = ledger.reserve("communities", sizes.len() * LISTED_BYTES)?;
    let (naming, parent_naming) = (finding.naming(), finding.parent_naming());
    let parents = finding
        .coarser
        .first()
        .and_then(|tier| tier.parents.in_memory());
    let community = |at: usize| CommunityReport {
        number: naming.map_or(at as u32, |naming| naming.number(Community::at(at))),
        size: sizes.get(at),
        internal_share: finding
            .census
            .as_ref()
            .map(|census| census.internal_share(at) as f32),
        parent: parents.map(|of| {
            let parent = of.get(Node::at(at));
            parent_naming.map_or(parent, |naming| naming.number(Community(parent)))
        }),
    };
    let mut communities: Vec<_> = (0..sizes.len()).map(community).collect();
    communities.sort_unstable_by_key(|community| community.number);
    let Some(naming) = naming.filter(|naming| naming.vocabulary.has_words()) else {
        return Ok((communities, None));
    };
    let mut order = Buffer::from_fn(ledger, "communities", sizes.len(), Community::at)?;
    order.sort_unstable_by_key(|&community| naming.number(community));
    let mut words = Vec::new();
    for &community in order.iter() {
        let mut digits = itoa::Buffer::new();
        let word = naming.word(community, &mut digits).unwrap_or_default();
        // The list may have twice the room that it uses, and each word has an allocation.
        room.resize(room.bytes() + 3 * size_of::<String>() + word.len())?;
        words.push(word.into());
    }
    Ok((communities, Some(words)))
}

impl Report {
    /// The communities from the largest.
    fn by_size(&self) -> Vec<&CommunityReport> {
        let mut communities: Vec<_> = self.communities.iter().collect();
        communities.sort_unstable_by_key(|community| (Reverse(community.size), community.number));
        communities
    }

    /// The report of a run that has delivered its labels.
    pub(crate) fn new(
        context: &Context,
        options: &Options,
        reading: &Reading,
        finding: Finding,
        started: Instant,
    ) -> Self {
        let ledger = &context.ledger;
        let nodes = reading.header.nodes as usize;
        let degree = reading.entries as f64 / f64::from(reading.columns.max(1));
        // Neither modularity nor the block model knows negative weights.
        let has_figures = !reading.header.signed;
        let census = finding.census.as_ref().filter(|_| has_figures);
        let working_set_bits = 8 * ledger.peak() as u64;
        let h = match (options.h, finding.block_columns) {
            (Some(h), _) => h,
            (None, 0) => Theory::h_for(nodes, working_set_bits, options.online),
            (None, columns) => implied_h(nodes, degree, columns),
        };
        let m_bits = Theory::m_bits(nodes, h, options.online);
        let peak_heap_bytes = ledger.peak() as u64;
        let list = if_it_fits(list_communities(context, &finding))
            .ok()
            .flatten();
        if list.is_none() && options.describe {
            context.give_way(Forgone::CommunityList, Remedy::Budget(None));
        }
        let (communities, words) = list.unwrap_or_default();
        let concessions = context.take_concessions();
        let mut advice: Vec<String> = concessions
            .iter()
            .map(|concession| advice::advice(concession, options, context.budget))
            .collect();
        if reading.entries > 0 {
            advice.extend(advice::on_verdict(&finding, options).map(String::from));
        }
        let value = Value::of(options, &finding, census);
        let printed = LevelReport::new(finding.k(), census);
        let coarser = finding.coarser.iter().rev();
        let levels = coarser
            .map(|tier| LevelReport::new(tier.parents.k, has_figures.then_some(&tier.census)));
        let finer = finding.finer.iter().rev();
        let finer = finer.map(|census| LevelReport::new(census.k(), has_figures.then_some(census)));
        Self {
            nodes: nodes as u64,
            edges: reading.header.edges(reading.columns, reading.entries),
            k: printed.k,
            passes: reading.passes,
            columns_read: reading.columns.into(),
            seconds: started.elapsed().as_secs_f64(),
            verdict: finding.verdict,
            agreement: finding.agreement,
            runs: options.runs.unwrap_or(1),
            method: finding.method,
            node_state: finding.state,
            matrix: finding.matrix,
            resolution: finding.resolution,
            modularity: printed.modularity,
            cpm: finding.cpm,
            description_length: printed.description_length,
            levels: levels.chain([printed]).chain(finer).collect(),
            repelling: finding.repelling,
            weights: finding.weights,
            level: finding.coarser.len(),
            description_length_saved: census.map(Census::nats_saved),
            advice,
            concessions,
            theory: Theory {
                theorem: if options.online { 6 } else { 5 },
                h,
                block_columns: finding.block_columns as u64,
                m_bits,
                working_set_bits,
                ratio: working_set_bits as f64 / m_bits.max(1) as f64,
                limit_bits: Bound::enforced(context).map(|bytes| 8 * bytes as u64),
            },
            communities,
            words,
            changes: finding.changes,
            sweep: (!finding.sweep.is_empty())
                .then(|| finding.sweep.iter().map(SweepReport::new).collect()),
            expected_errors: finding.expected_errors,
            largest: finding
                .sizes
                .as_ref()
                .map(summary::largest)
                .unwrap_or_default(),
            value,
            is_weighted: reading.header.weighted,
            density: Density::of(&finding),
            atlas: finding
                .atlas
                .as_deref()
                .map(|json| String::from_utf8_lossy(json).into()),
            memory: Memory {
                budget_bytes: context.budget.bytes(),
                peak_heap_bytes,
                consumers: ledger
                    .consumers()
                    .into_iter()
                    .map(|(name, bytes)| (name, bytes as u64))
                    .collect(),
                stages: ledger
                    .stages()
                    .into_iter()
                    .map(|(name, bytes)| (name, bytes as u64))
                    .collect(),
                peak_rss_bytes: system::peak_rss(),
            },
        }
    }
}
