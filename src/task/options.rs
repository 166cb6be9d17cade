//! The choices that shape a clustering.

use crate::amount::Amount;
use crate::error::{Error, Result};
use crate::spectral::MOST_COMMUNITIES;

/// The K that memory is checked for while K is not known.
pub const USUAL_K: usize = 4;

/// Which algorithms run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Seed, grow and polish, or the multilevel method where that fits the graph better.
    #[default]
    Auto,
    /// The algorithms of Yun, Lelarge and Proutiere.
    Paper,
}

/// What is optimised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// The description length under a degree-corrected stochastic block model.
    #[default]
    Sbm,
    /// Modularity, as Louvain and Leiden do.
    Modularity,
}

/// How to cluster. The defaults need no tuning.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The number of communities; estimated if `None`.
    pub k: Option<usize>,
    /// The most passes over the columns. If `None`, a file is read until the labels settle, and a
    /// stream once.
    pub passes: Option<u32>,
    /// Label nodes as their columns arrive, and keep no table of all nodes.
    pub online: bool,
    /// Read only this many columns.
    pub columns: Option<Amount>,
    /// Which algorithms run.
    pub method: Method,
    /// Enforce the paper's memory bound for this h(n).
    pub h: Option<f64>,
    /// What is optimised.
    pub objective: Objective,
    /// Fixes the resolution. If `None` it is 1 for modularity, and fitted otherwise.
    pub resolution: Option<f64>,
    /// The most rounds of the multilevel method from one start. Each refines the last one's result.
    /// If `None`, a large graph gets fewer than a small one.
    pub rounds: Option<u32>,
    /// Picks among equally good random choices.
    pub seed: u64,
    /// Measure modularity, description length and internal edges for the report, which can cost a
    /// pass. It never changes the labels.
    pub describe: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            k: None,
            passes: None,
            online: false,
            columns: None,
            method: Method::Auto,
            h: None,
            objective: Objective::Sbm,
            resolution: None,
            rounds: None,
            seed: 0,
            describe: true,
        }
    }
}

impl Options {
    /// Whether only the multilevel method, which replays the graph, can do what is asked.
    pub(crate) fn needs_multilevel(&self) -> bool {
        self.objective == Objective::Modularity
            || self.resolution.is_some()
            || self.k.is_some_and(|k| k > MOST_COMMUNITIES)
    }

    /// What to call the option for which [`Self::needs_multilevel`] holds.
    pub(crate) fn multilevel_option(&self) -> String {
        match (self.objective, self.resolution) {
            (Objective::Modularity, _) => "--objective modularity".into(),
            (_, Some(_)) => "--resolution".into(),
            _ => format!("-k above {MOST_COMMUNITIES}"),
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let positive =
            |value: Option<f64>| value.is_none_or(|value| value > 0.0 && value.is_finite());
        let one_pass = [
            (self.online, "--online"),
            (self.method == Method::Paper, "--method paper"),
        ];
        let one_pass = one_pass
            .into_iter()
            .find(|option| option.0)
            .map(|option| option.1);
        let trouble = match one_pass {
            _ if self.k == Some(0) => "-k must be at least 1".into(),
            _ if self.passes == Some(0) => "--passes must be at least 1".into(),
            _ if self.rounds == Some(0) => "--rounds must be at least 1".into(),
            _ if !positive(self.h) => "--h must be a positive number".into(),
            _ if !positive(self.resolution) => "--resolution must be a positive number".into(),
            Some(option) if self.needs_multilevel() => {
                format!(
                    "{} needs several passes, and {option} makes one; drop one of them",
                    self.multilevel_option()
                )
            }
            _ => return Ok(()),
        };
        Err(Error::usage(trouble))
    }
}
