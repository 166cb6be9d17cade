//! What the engine is asked for. The user's [`Options`] are read once, here.

use super::Graph;
use super::objective::Cpm;
use super::planted::seed::SeedGoal;
use crate::error::Result;
use crate::task::{Level, Objective, Options, SizeLimits};

/// Which communities to find, and what to report about them.
#[derive(Clone, Copy)]
pub struct Goal {
    pub criterion: Criterion,
    /// The number of communities, if it is given.
    pub k: Option<usize>,
    pub limits: Option<SizeLimits>,
    /// The level to print, if it is not the one that the engine chooses.
    pub level: Option<Level>,
    /// The number of independent runs whose consensus is printed, or 1.
    pub runs: u32,
    pub rounds: Option<u32>,
    /// The h of the paper's memory bound (`--h`), if that bound is enforced.
    pub h: Option<f64>,
    pub seed: u64,
    /// Whether the communities must stay connected on the way to a given K.
    pub stays_connected: bool,
    /// Whether the small trees that chance explains are communities too, like any other component.
    pub keeps_trees: bool,
    /// The other levels of the hierarchy that are wanted.
    pub other_levels: OtherLevels,
    /// Whether the census of the printed communities is wanted.
    pub describes: bool,
    /// Whether the value of the printed communities is wanted, even where their census is not.
    pub states_value: bool,
    /// Whether the soft beliefs behind the labels are wanted.
    pub keeps_beliefs: bool,
}

/// What makes one partition better than another.
#[derive(Clone, Copy, PartialEq)]
pub enum Criterion {
    /// A shorter description under the block model, as long as independent runs agree on it.
    DescriptionLength,
    /// A higher modularity at this resolution.
    Modularity(f64),
    /// A higher value under the Constant Potts Model, at this resolution or at the usual one.
    Cpm(Option<f64>),
    /// The connected components: no edge joins two communities, and no community can be cut in two without
    /// cutting an edge.
    Components,
}

impl Criterion {
    /// The resolution, if one is fixed.
    pub fn resolution(self) -> Option<f64> {
        match self {
            Self::Modularity(resolution) => Some(resolution),
            Self::Cpm(resolution) => resolution,
            Self::DescriptionLength | Self::Components => None,
        }
    }

    /// Whether a community depends only on the edges near it. A node without an edge is then a community of
    /// its own.
    pub fn is_local(self) -> bool {
        matches!(self, Self::Cpm(_) | Self::Components)
    }
}

/// Which levels are wanted beside the printed one. Each variant includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum OtherLevels {
    None,
    /// The levels that were found anyway while choosing the printed one, for the report.
    AtHand,
    /// The coarser levels, even if finding them takes work of its own.
    Coarser,
    /// The finer level too.
    All,
}

impl Goal {
    /// The goal that these `options` set.
    pub fn of(options: &Options) -> Self {
        let criterion = match (options.objective, options.first_resolution()) {
            (Objective::Sbm, None) => Criterion::DescriptionLength,
            (Objective::Cpm, resolution) => Criterion::Cpm(resolution),
            (Objective::Components, _) => Criterion::Components,
            (_, resolution) => Criterion::Modularity(resolution.unwrap_or(1.0)),
        };
        let limits = SizeLimits::of(options);
        let is_told =
            criterion != Criterion::DescriptionLength || options.k.is_some() || limits.is_some();
        let is_given = options.start.is_some() || options.known.is_some();
        let other_levels = if options.h.is_some() {
            OtherLevels::None
        } else if options.levels
            || options.page
            || (options.level.is_some() && options.start.is_none())
        {
            OtherLevels::All
        } else if options.communities {
            OtherLevels::Coarser
        } else if (options.describe || options.list_levels) && !is_told && !is_given {
            OtherLevels::AtHand
        } else {
            OtherLevels::None
        };
        Self {
            criterion,
            k: options.k,
            limits,
            level: options.level.filter(|_| options.start.is_none()),
            runs: options.runs.unwrap_or(1),
            rounds: options.rounds,
            h: options.h,
            seed: options.seed,
            stays_connected: matches!(
                options.objective,
                Objective::Modularity | Objective::Components
            ),
            keeps_trees: is_told,
            other_levels,
            describes: options.describe,
            states_value: options.list_levels && !options.describe,
            keeps_beliefs: options.confidence && !options.is_consensus(),
        }
    }

    /// The goal of a run with the default options and this goal's seed, which gives only its labels.
    pub fn untold(&self) -> Self {
        Self {
            seed: self.seed,
            other_levels: OtherLevels::None,
            describes: false,
            ..Self::of(&Options::default())
        }
    }

    /// The goal with the resolution of the Constant Potts Model fixed for `graph`, so that the same
    /// resolution is used in the graphs that are derived from `graph`.
    pub fn fixed_for(&self, graph: &Graph) -> Result<Self> {
        let mut goal = *self;
        if let Criterion::Cpm(resolution @ None) = &mut goal.criterion {
            graph.audit()?;
            *resolution = Some(Cpm::usual_resolution(graph));
        }
        Ok(goal)
    }

    /// The goal at another `resolution`.
    pub fn at(&self, resolution: f64) -> Self {
        let criterion = match self.criterion {
            Criterion::Cpm(_) => Criterion::Cpm(Some(resolution)),
            _ => Criterion::Modularity(resolution),
        };
        Self { criterion, ..*self }
    }

    /// What a spectral seed is asked for.
    pub fn for_seed(&self) -> SeedGoal {
        SeedGoal {
            k: self.k,
            h: self.h,
            seed: self.seed,
        }
    }
}
