//! What a run would need, without making it.

use serde::Serialize;

use super::convert::open;
use crate::budget::{MIB, Split};
use crate::context::{Context, Resources};
use crate::engine::seed::{BlockPlan, FIRST_BRANCHING};
use crate::engine::{multilevel_bytes, one_pass, spectral};
use crate::error::{Error, Result};
use crate::import::Input;
use crate::paper;
use crate::report::Theory;
use crate::sets::NodeSet;
use crate::task::{Labels, Method, Options, block_columns, implied_h};

/// The sweeps that a clear graph takes: the vote, one under the model, and two over the doubtful.
const USUAL_PASSES: u32 = 4;
/// Below this signal-to-noise ratio, soft beliefs are needed and take about three times as many.
const CLEAR_SIGNAL: f64 = 8.0;
/// The multilevel method's sweeps over several rounds.
const MULTILEVEL_PASSES: u32 = 40;

/// The size of a graph.
#[non_exhaustive]
pub enum Shape<'a> {
    /// That of an input. A column file is not read through; any other is.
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

/// The needs of a run. Budgets are in bytes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The nodes.
    pub nodes: u64,
    /// The mean degree.
    pub degree: f64,
    /// The budget that was planned for.
    pub budget_bytes: u64,
    /// Whether it is at least the smallest.
    pub fits: bool,
    /// The smallest budget in which these options work well on a file.
    pub min_budget_bytes: u64,
    /// The same for one pass over a pipe.
    pub min_pipe_budget_bytes: u64,
    /// The same online.
    pub min_online_budget_bytes: u64,
    /// The columns in the first block, B.
    pub block_columns: u64,
    /// h(n).
    pub h: f64,
    /// 5 offline, and 6 online.
    pub theorem: u8,
    /// M.
    pub m_bits: u64,
    /// The passes to expect.
    pub passes: u32,
    /// λ²/d, which must exceed 1. Without a ratio it is the most that the degree allows.
    pub signal: f64,
    /// What can be recovered.
    pub regime: Regime,
}

/// Plans a run with `options` on a graph of equal communities whose p/q is `ratio`, if known.
pub fn plan(
    shape: Shape<'_>,
    ratio: Option<f64>,
    options: &Options,
    resources: &Resources,
) -> Result<Plan> {
    options.validate()?;
    let (nodes, degree, stored) = match shape {
        Shape::Sized(nodes, degree) => (nodes, degree, nodes),
        Shape::Of(input) => {
            // A budget too small to run in is still worth a plan.
            let budget = resources.budget.max(crate::ByteSize::mib(8));
            let file = open(
                &Context::new(&Resources {
                    budget,
                    ..resources.clone()
                }),
                input,
            )?;
            (
                file.header.nodes,
                file.entries() as f64 / f64::from(file.columns().max(1)),
                file.columns(),
            )
        }
    };
    if nodes == 0
        || !(0.0..=nodes.into()).contains(&degree)
        || ratio.is_some_and(|ratio| !(ratio >= 0.0 && ratio.is_finite()))
    {
        return Err(Error::usage(
            "a plan needs at least one node, a --degree from 0 to -n, and a --ratio of 0 or more",
        ));
    } else if let Some(k) = options.k.filter(|&k| k > nodes as usize) {
        return Err(Labels::too_many(k, nodes as usize, "nodes"));
    }
    let context = Context::new(resources);
    let n = nodes as usize;
    let k = options.k;
    let share = f64::from(
        options
            .columns
            .map_or(nodes, |columns| columns.of(nodes))
            .min(stored),
    ) / f64::from(nodes);
    let contrast = ratio.map_or(1.0, |ratio| {
        (ratio - 1.0) / (ratio + k.unwrap_or(2).max(2) as f64 - 1.0)
    });
    let signal = degree * contrast * contrast;
    let by_paper = options.method == Method::Paper;
    let once = by_paper || options.online || share < 1.0 || options.passes == Some(1);

    let columns_at = |branching: f64, kept: f64| {
        ((branching * n as f64 / (degree * kept).max(1.0)) as usize).clamp(1, n)
    };
    let seed = |kept: f64, disk| {
        BlockPlan::bytes(n, degree, kept, columns_at(FIRST_BRANCHING, kept), k, disk)
    };
    let h_of_paper = options.h.unwrap_or_else(|| paper::default_h(n));
    let [pipe, online] = [false, true].map(|online| match online {
        _ if by_paper => paper::least_bytes(n, degree, h_of_paper, k.unwrap_or(4), online),
        true => {
            seed(one_pass::online_entries(degree), false).max(one_pass::online_bytes(n, degree))
        }
        false => seed(degree, false).max(one_pass::offline_bytes(n, k) + seed(degree, false) / 2),
    });
    let needed = match () {
        () if options.online => online,
        () if once => pipe,
        () if options.needs_multilevel() => {
            multilevel_bytes(n) * 3 / 2 + NodeSet::bytes(n) + 32 * k.unwrap_or(0) + MIB
        }
        () => seed(degree, true).max(spectral::least_bytes(n, k) + NodeSet::bytes(n)),
    };
    let budget_for = |bytes: usize| Split::budget_for(bytes.max(MIB)) as u64;

    if once {
        context.forbid_disk();
    }
    let columns = match () {
        () if by_paper => block_columns(n, degree, h_of_paper),
        () if options.online => one_pass::online_plan(&context, options, n, degree).columns(n),
        () if once => one_pass::offline_plan(&context, options, n, degree).columns(n),
        () => BlockPlan::for_file(&context, options, n, degree).columns(n),
    };
    let h = options.h.unwrap_or_else(|| implied_h(n, degree, columns));
    let passes = match () {
        () if once => 1,
        () if options.needs_multilevel() => MULTILEVEL_PASSES,
        () if signal < CLEAR_SIGNAL => 3 * USUAL_PASSES,
        () => USUAL_PASSES,
    };
    Ok(Plan {
        nodes: nodes.into(),
        degree,
        budget_bytes: resources.budget.bytes(),
        fits: budget_for(needed) <= resources.budget.bytes(),
        min_budget_bytes: budget_for(needed),
        min_pipe_budget_bytes: budget_for(pipe),
        min_online_budget_bytes: budget_for(online),
        block_columns: columns as u64,
        h,
        theorem: if options.online { 6 } else { 5 },
        m_bits: Theory::m_bits(n, h, options.online),
        passes: passes.min(options.passes.unwrap_or(u32::MAX)),
        signal,
        regime: match share * signal {
            green if green * signal <= 1.0 => Regime::Nothing,
            ..=1.0 => Regime::GreenOnly,
            _ => Regime::All,
        },
    })
}
