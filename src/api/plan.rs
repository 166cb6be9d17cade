//! What a run would need, without making it.

use serde::Serialize;

use super::convert::open;
use crate::budget::{ByteSize, MIB, Split};
use crate::context::{Context, Resources};
use crate::engine::Graph;
use crate::engine::level::memory_plan::{self as memory_plan, COMMUNITY_BYTES, MemoryPlan};
use crate::engine::one_pass;
use crate::engine::planted::cycle_sample::Cycles;
use crate::engine::planted::proposal;
use crate::engine::planted::seed::BlockPlan;
use crate::engine::{Goal, driver};
use crate::error::{Error, Result};
use crate::import::Input;
use crate::paper;
use crate::report::Theory;
use crate::sets::NodeSet;
use crate::store::Size;
use crate::task::{Labels, Method, Options, USUAL_K, block_columns, implied_h};
use crate::tuning::seed::FIRST_BRANCHING;

/// The sweeps that the fast path takes on a clear graph: the vote, one under the model, and two over
/// the doubtful nodes.
const USUAL_PASSES: u32 = 4;
/// Below this signal-to-noise ratio, soft beliefs are needed and take about three times as many sweeps.
const CLEAR_SIGNAL: f64 = 8.0;
/// About the sweeps of one round of the multilevel method, whether or not the graph is divided.
const MULTILEVEL_PASSES: u32 = 12;
/// A budget too small to run in is still worth a plan, so the input is opened in a budget of at least
/// this size.
const LEAST_BUDGET: ByteSize = ByteSize::mib(8);

/// The size of a graph.
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "a plan is made of one")]
pub enum Shape<'a> {
    /// The size of an input. It may be read through once.
    Of(Input<'a>),
    /// The number of nodes, and the mean degree.
    Sized(u32, f64),
}

/// What can be recovered from the columns that are read (the paper's Theorems 1 and 2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub enum Regime {
    /// No method beats chance.
    #[serde(rename = "nothing recoverable")]
    Nothing,
    /// The nodes whose columns are read can be placed, and most others cannot.
    #[serde(rename = "green nodes only")]
    GreenOnly,
    /// Every node can be placed.
    #[serde(rename = "all nodes")]
    All,
}

/// The method that a run uses, and how it holds the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub enum RunPath {
    /// The paper's algorithms.
    #[serde(rename = "paper")]
    Paper,
    /// One pass, with labels printed as the columns arrive.
    #[serde(rename = "online")]
    Online,
    /// One pass.
    #[serde(rename = "one pass")]
    OnePass,
    /// A seed and sweeps. If they do not explain the graph, the multilevel method follows.
    #[serde(rename = "spectral")]
    Spectral,
    /// The multilevel method, on a copy of the graph in memory.
    #[serde(rename = "multilevel, in memory")]
    InMemory,
    /// The multilevel method, reading the graph again for each sweep.
    #[serde(rename = "multilevel, streamed")]
    Streamed,
    /// The multilevel method, on parts of the graph that are written to disk.
    #[serde(rename = "multilevel, divided")]
    Divided,
}

/// The needs of a run. Budgets are in bytes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The number of nodes.
    pub nodes: u64,
    /// The mean degree.
    pub degree: f64,
    /// The budget that was planned for.
    pub budget_bytes: u64,
    /// Whether the budget is at least `min_budget_bytes`.
    pub fits: bool,
    /// The smallest budget in which these options work well on a file.
    pub min_budget_bytes: u64,
    /// The smallest budget that works well for one pass over a pipe.
    pub min_pipe_budget_bytes: u64,
    /// The smallest budget that works well online.
    pub min_online_budget_bytes: u64,
    /// The columns in the first block, B.
    pub block_columns: u64,
    /// The paper's memory parameter h(n): as the options give it, or else as the size of the first
    /// block implies.
    pub h: f64,
    /// The number of the paper's memory theorem that applies: 5 offline, and 6 online.
    pub theorem: u8,
    /// The memory M, in bits, that the paper's theorem allows: n·h + n offline, and n·h online.
    pub m_bits: u64,
    /// The passes to expect.
    pub passes: u32,
    /// The signal λ²/d, which must exceed 1 for anything to be recovered. Without a ratio p/q it is the
    /// most that the degree allows.
    pub signal: f64,
    /// What can be recovered.
    pub regime: Regime,
    /// The path that a run on a file would take in this budget.
    pub path: RunPath,
}

/// What is known of the graph.
struct Known {
    size: Size,
    degree: f64,
    /// The number of columns in the input, which may be fewer than the nodes.
    columns: u32,
    /// The short cycles in a sample of the graph, if a run would count them.
    cycles: Option<Cycles>,
    /// The passes that a run makes before it chooses its path.
    passes: u32,
}

struct Planner<'a> {
    context: Context,
    options: &'a Options,
    graph: Known,
}

/// Plans a run with `options` on a graph of equal communities whose p/q is `ratio`, if known.
pub fn plan(
    shape: Shape<'_>,
    ratio: Option<f64>,
    options: &Options,
    resources: &Resources,
) -> Result<Plan> {
    options.validate()?;
    let graph = Known::of(shape, options, resources)?;
    let nodes = graph.size.nodes;
    let is_graph = nodes > 0 && (0.0..=nodes as f64).contains(&graph.degree);
    let is_ratio = ratio.is_none_or(|ratio| ratio >= 0.0 && ratio.is_finite());
    if !is_graph || !is_ratio {
        return Err(Error::usage(
            "a plan needs at least one node, a --degree from 0 to -n, and a --ratio of 0 or more",
        ));
    }
    if let Some(k) = options.k.filter(|&k| k > nodes) {
        return Err(Labels::too_many(k, nodes, "nodes"));
    }
    let planner = Planner {
        context: Context::new(resources),
        options,
        graph,
    };
    Ok(planner.plan(ratio))
}

impl Known {
    fn of(shape: Shape<'_>, options: &Options, resources: &Resources) -> Result<Self> {
        let input = match shape {
            Shape::Of(input) => input,
            Shape::Sized(nodes, degree) => {
                let size = Size {
                    nodes: nodes as usize,
                    columns: nodes as usize,
                    entries: (f64::from(nodes) * degree) as u64,
                    weighted: false,
                };
                return Ok(Self {
                    size,
                    degree,
                    columns: nodes,
                    cycles: None,
                    passes: 0,
                });
            }
        };
        let context = Context::new(&Resources {
            budget: resources.budget.max(LEAST_BUDGET),
            ..resources.clone()
        });
        let graph = Graph::new(&context, open(&context, input)?, options.passes)?;
        let columns = graph.file.columns();
        let mut cycles = None;
        if graph.file.is_complete() {
            cycles = driver::first_cycles(&graph, &Goal::of(options))?;
        }
        Ok(Self {
            size: graph.size(),
            degree: graph.file.entries() as f64 / f64::from(columns.max(1)),
            columns,
            cycles,
            passes: graph.passes(),
        })
    }
}

fn budget_for(bytes: usize) -> u64 {
    Split::budget_for(bytes.max(MIB)) as u64
}

impl Planner<'_> {
    fn plan(&self, ratio: Option<f64>) -> Plan {
        let options = self.options;
        let nodes = self.graph.size.nodes;
        let degree = self.graph.degree;
        let others = options.k.unwrap_or(2).max(2) as f64 - 1.0;
        let contrast = ratio.map_or(1.0, |ratio| (ratio - 1.0) / (ratio + others));
        let signal = degree * contrast * contrast;
        let path = self.path();
        let min_budget_bytes = budget_for(self.least_bytes(path));
        let columns = self.block_columns(path);
        let h = options
            .h
            .unwrap_or_else(|| implied_h(nodes, degree, columns));
        Plan {
            nodes: nodes as u64,
            degree,
            budget_bytes: self.context.budget.bytes(),
            fits: min_budget_bytes <= self.context.budget.bytes(),
            min_budget_bytes,
            min_pipe_budget_bytes: budget_for(self.one_pass_bytes(false)),
            min_online_budget_bytes: budget_for(self.one_pass_bytes(true)),
            block_columns: columns as u64,
            h,
            theorem: if options.online { 6 } else { 5 },
            m_bits: Theory::m_bits(nodes, h, options.online),
            passes: self
                .passes(path, signal)
                .min(options.passes.unwrap_or(u32::MAX)),
            signal,
            regime: match self.share_read() * signal {
                green if green * signal <= 1.0 => Regime::Nothing,
                ..=1.0 => Regime::GreenOnly,
                _ => Regime::All,
            },
            path,
        }
    }

    /// The share of the nodes whose columns are read.
    fn share_read(&self) -> f64 {
        let nodes = self.graph.size.nodes as u32;
        let wanted = self
            .options
            .columns
            .map_or(nodes, |columns| columns.of(nodes));
        f64::from(wanted.min(self.graph.columns)) / f64::from(nodes)
    }

    fn path(&self) -> RunPath {
        let options = self.options;
        let seeds_first =
            driver::seeds_first(&Goal::of(options), self.graph.size, self.graph.cycles);
        let is_limited = options.passes == Some(1) && seeds_first;
        if options.method == Method::Paper {
            RunPath::Paper
        } else if options.online {
            RunPath::Online
        } else if self.share_read() < 1.0 || is_limited {
            RunPath::OnePass
        } else if seeds_first {
            RunPath::Spectral
        } else {
            match MemoryPlan::of(&self.context)
                .affordable()
                .path(self.graph.size)
            {
                memory_plan::MemoryPath::InMemory => RunPath::InMemory,
                memory_plan::MemoryPath::Streamed => RunPath::Streamed,
                memory_plan::MemoryPath::Divided => RunPath::Divided,
            }
        }
    }

    fn paper_h(&self) -> f64 {
        self.options
            .h
            .unwrap_or_else(|| paper::default_h(self.graph.size.nodes))
    }

    /// The bytes that the first seed takes, if it keeps `kept` entries of a column.
    fn seed_bytes(&self, kept: f64, disk: bool) -> usize {
        let nodes = self.graph.size.nodes;
        let degree = self.graph.degree;
        let columns = (FIRST_BRANCHING * nodes as f64 / (degree * kept).max(1.0)) as usize;
        BlockPlan::bytes(
            nodes,
            degree,
            kept,
            columns.clamp(1, nodes),
            self.options.k,
            disk,
        )
    }

    fn one_pass_bytes(&self, online: bool) -> usize {
        let nodes = self.graph.size.nodes;
        let degree = self.graph.degree;
        let k = self.options.k;
        if self.options.method == Method::Paper {
            paper::least_bytes(nodes, degree, self.paper_h(), k.unwrap_or(USUAL_K), online)
        } else if online {
            let seed = self.seed_bytes(one_pass::online_entries(degree), false);
            seed.max(one_pass::online_bytes(nodes, degree))
        } else {
            let seed = self.seed_bytes(degree, false);
            seed.max(one_pass::offline_bytes(nodes, k) + seed / 2)
        }
    }

    fn least_bytes(&self, path: RunPath) -> usize {
        let size = self.graph.size;
        let k = self.options.k;
        let linked = NodeSet::bytes(size.nodes);
        match path {
            RunPath::Paper | RunPath::Online | RunPath::OnePass => {
                self.one_pass_bytes(self.options.online)
            }
            RunPath::Spectral => {
                let sweeps = proposal::least_bytes(size.nodes, k) + linked;
                self.seed_bytes(self.graph.degree, true).max(sweeps)
            }
            RunPath::InMemory | RunPath::Streamed | RunPath::Divided => {
                // The question is the smallest budget, so the plan assumes the few workers of a small one.
                let room = MemoryPlan::of(&Context::new(&Resources::new(LEAST_BUDGET)));
                2 * room.need(size).least + linked + COMMUNITY_BYTES * k.unwrap_or(0)
            }
        }
    }

    fn block_columns(&self, path: RunPath) -> usize {
        let Self {
            context,
            options,
            graph,
        } = self;
        let nodes = graph.size.nodes;
        let degree = graph.degree;
        if matches!(path, RunPath::Online | RunPath::OnePass) {
            context.forbid_disk();
        }
        match path {
            RunPath::Paper => block_columns(nodes, degree, self.paper_h()),
            RunPath::Online => {
                one_pass::online_plan(context, options, nodes, degree).columns(nodes)
            }
            RunPath::OnePass => {
                one_pass::offline_plan(context, options, nodes, degree).columns(nodes)
            }
            _ => BlockPlan::for_file(context, self.options.into(), nodes, degree).columns(nodes),
        }
    }

    fn passes(&self, path: RunPath, signal: f64) -> u32 {
        let before = self.graph.passes;
        match path {
            RunPath::Paper | RunPath::Online | RunPath::OnePass => 1,
            RunPath::Spectral if signal < CLEAR_SIGNAL => before + 3 * USUAL_PASSES,
            RunPath::Spectral => before + USUAL_PASSES,
            RunPath::InMemory => before + 1,
            RunPath::Streamed | RunPath::Divided => before + MULTILEVEL_PASSES,
        }
    }
}
