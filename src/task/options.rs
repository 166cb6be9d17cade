//! The choices that shape a clustering.

use std::path::PathBuf;

use super::SizeLimits;
use crate::amount::Amount;
use crate::error::{Error, Result};
use crate::spectral::MOST_COMMUNITIES;

/// The K that memory is checked for while K is not known.
pub const USUAL_K: usize = 4;

/// The most runs in a consensus. Each run keeps a temporary file open, and a consensus gains nothing
/// from more.
const MOST_RUNS: u32 = 100;

/// The most resolutions in one run. Each keeps a temporary file open, and has a line in the summary.
const MOST_RESOLUTIONS: usize = 100;

/// Which algorithms run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The default: a spectral seed and sweeps for a few large planted communities, and the multilevel
    /// method where that fits the graph better.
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
    /// The Constant Potts Model: the weight inside communities, less the resolution for each pair of nodes in
    /// one. Weights may be negative, and a node without an edge is a community of its own.
    Cpm,
    /// The connected components. A node without an edge is one of its own.
    Components,
}

impl Objective {
    /// Each objective's name on the command line.
    pub const NAMES: &[(&str, Self)] = &[
        ("sbm", Self::Sbm),
        ("modularity", Self::Modularity),
        ("cpm", Self::Cpm),
        ("components", Self::Components),
    ];

    /// The objective's name on the command line.
    pub fn name(self) -> &'static str {
        Self::NAMES
            .iter()
            .find(|named| named.1 == self)
            .map_or("", |named| named.0)
    }
}

/// A level of the hierarchy of communities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// The level with the fewest communities.
    Coarsest,
    /// The level with the most communities.
    Finest,
    /// The level at this place, counted from 0 at the coarsest.
    Number(usize),
}

impl std::str::FromStr for Level {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "coarsest" => Ok(Self::Coarsest),
            "finest" => Ok(Self::Finest),
            _ => text
                .parse()
                .map(Self::Number)
                .map_err(|_| Error::usage("a level is coarsest, finest or a number from 0")),
        }
    }
}

impl Level {
    /// The level's place among `count` levels, counted from the finest.
    pub(crate) fn height(self, count: usize) -> Result<usize> {
        match self {
            Self::Coarsest => Ok(count - 1),
            Self::Finest => Ok(0),
            Self::Number(number) => (count - 1).checked_sub(number).ok_or_else(|| {
                Error::usage(format!("there is no level {number}, since the finest is {}; lower it, or ask for finest", count - 1))
            }),
        }
    }
}

/// How to cluster. The defaults need no tuning.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The number of communities; estimated if `None`.
    pub k: Option<usize>,
    /// The most passes over the columns. If `None`, a file is read until the labels settle, and a stream is
    /// read once unless it turns out to need more passes, for which it is copied to a temporary file.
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
    /// Fixes the resolution. If `None` it is 1 for modularity, and fitted for the block model. For the
    /// Constant Potts Model it is 0 in a signed graph, and otherwise about a third of the mean weight.
    pub resolution: Option<f64>,
    /// Several resolutions, in the place of one. Each [`crate::NodeRow`] has the node's community at each,
    /// and all other results describe the steadiest resolution, the one at which independent runs agree best.
    pub resolutions: Vec<f64>,
    /// Give the consensus of this many independent runs. The `confidence` is then the share of them that
    /// agree about a node.
    pub runs: Option<u32>,
    /// The most rounds of the multilevel method from one start. Each refines the last one's result.
    /// If `None`, a large graph gets fewer than a small one.
    pub rounds: Option<u32>,
    /// The level of the hierarchy whose labels are given. If `None`, the run chooses the level.
    pub level: Option<Level>,
    /// The random seed, which picks among equally good random choices.
    pub seed: u64,
    /// Measure modularity, description length and internal edges for the report, which can cost a
    /// pass. It never changes the labels.
    pub describe: bool,
    /// Find the other levels of the hierarchy and the objective's value for the summary, even without
    /// `describe`. It never changes the labels.
    pub list_levels: bool,
    /// Give each [`crate::NodeRow`] the node's community at every level.
    pub levels: bool,
    /// Give a [`crate::CommunityRow`] for each community.
    pub communities: bool,
    /// Give a [`crate::LinkRow`] for each pair of communities that has an edge.
    pub links: bool,
    /// Give a [`crate::ChangeRow`] for each community of `start` and each printed one that share nodes.
    pub changes: bool,
    /// Gather what [`crate::Report::to_html`] shows.
    pub page: bool,
    /// Give each [`crate::NodeRow`] the probability that its label is right. It never changes the labels.
    pub confidence: bool,
    /// A file of labels to begin from. A community that lives on keeps its label. If it is a file of
    /// levels, communities keep their labels at each level, and `level` may say which level to give.
    pub start: Option<PathBuf>,
    /// A file of labels for some nodes, which keep them. The other nodes are placed in those
    /// communities, or in new ones.
    pub known: Option<PathBuf>,
    /// A file of labels. Each of its communities is clustered on its own subgraph, to which `k` and the limits
    /// on size then apply.
    pub within: Option<PathBuf>,
    /// The label of the only community of `within` to divide. The others stay, and keep their labels.
    pub community: Option<String>,
    /// The column that holds the labels in `start`, `known`, `within` or a truth: a name, or a position from 1.
    pub label_column: Option<String>,
    /// The fewest nodes in a community, unless it is a whole component.
    pub min_size: Option<u32>,
    /// The most nodes in a community.
    pub max_size: Option<u32>,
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
            resolutions: Vec::new(),
            runs: None,
            rounds: None,
            level: None,
            seed: 0,
            describe: true,
            list_levels: false,
            levels: false,
            communities: false,
            links: false,
            changes: false,
            page: false,
            confidence: false,
            start: None,
            known: None,
            within: None,
            community: None,
            label_column: None,
            min_size: None,
            max_size: None,
        }
    }
}

/// The first of some names whose condition holds.
fn first_set<const N: usize>(names: [(bool, &'static str); N]) -> Option<&'static str> {
    names.into_iter().find(|name| name.0).map(|name| name.1)
}

impl Options {
    /// Whether only the multilevel method, which replays the graph, can do what is asked.
    pub(crate) fn needs_multilevel(&self) -> bool {
        self.counts_weights_as_given() || self.k.is_some_and(|k| k > MOST_COMMUNITIES)
    }

    /// The resolution, or the first of several.
    pub(crate) fn first_resolution(&self) -> Option<f64> {
        self.resolution.or(self.resolutions.first().copied())
    }

    /// Whether the labels are the consensus of several runs.
    pub(crate) fn is_consensus(&self) -> bool {
        self.runs.is_some_and(|runs| runs > 1)
    }

    /// Whether a larger weight is always a stronger tie. Otherwise the run learns what the weights mean.
    pub(crate) fn counts_weights_as_given(&self) -> bool {
        self.objective != Objective::Sbm || self.first_resolution().is_some()
    }

    /// Whether the engine alone decides how many communities there are, and may decide that there are none.
    pub(crate) fn is_untold(&self) -> bool {
        let is_constrained =
            self.k.is_some() || self.known.is_some() || SizeLimits::of(self).is_some();
        !is_constrained && !self.needs_multilevel()
    }

    /// The level that is still to be picked from the hierarchy. Size limits, known labels and a
    /// consensus are applied to the level that was asked for, which makes it the chosen one.
    pub(crate) fn level_to_pick(&self) -> Option<Level> {
        let is_revised =
            self.known.is_some() || SizeLimits::of(self).is_some() || self.is_consensus();
        self.level.filter(|_| !is_revised && self.start.is_none())
    }

    /// What to call an option that reads the graph again once it has its labels, if there is one.
    pub(crate) fn replaying_option(&self) -> Option<&'static str> {
        first_set([
            (self.start.is_some(), "--start"),
            (self.known.is_some(), "--known"),
            (self.within.is_some(), "--within"),
            (self.min_size.is_some(), "--min-size"),
            (self.max_size.is_some(), "--max-size"),
            (self.is_consensus(), "--runs"),
            (
                !self.resolutions.is_empty(),
                "--resolution with several values",
            ),
            (self.levels, "--levels"),
            (self.communities, "--communities"),
            (self.links, "--links"),
            (self.page, "--plot FILE.html"),
        ])
    }

    /// Refuses given labels and limits that contradict each other.
    fn validate_revisions(&self) -> Result<()> {
        let has_start = self.start.is_some();
        let has_known = self.known.is_some();
        let limits = SizeLimits::of(self);
        let trouble = first_set([
            (
                self.confidence
                    && !self.is_consensus()
                    && matches!(self.objective, Objective::Cpm | Objective::Components),
                "--confidence comes from the block model, which does not describe the groups of cpm or components; measure it with --runs 8",
            ),
            (
                self.objective == Objective::Components && (self.k.is_some() || limits.is_some()),
                "-k and size limits would cut or join the components; drop them, or use --objective cpm",
            ),
            (
                self.changes && !has_start,
                "--changes compares the result with earlier labels; give them with --start",
            ),
            (
                self.community.is_some() && self.within.is_none(),
                "--community names one of the communities in a file of labels; give that with --within",
            ),
            (
                self.within.is_some() && (has_start || has_known),
                "--within cannot be joined with --start or --known; drop one of them",
            ),
            (
                self.within.is_some() && self.level.is_some(),
                "--within prints the parts of the given communities, so --level has nothing to choose; drop it",
            ),
            (self.min_size == Some(0), "--min-size must be at least 1"),
            (self.max_size == Some(0), "--max-size must be at least 1"),
            (
                limits.is_some_and(|limits| limits.least > limits.most),
                "--min-size is above --max-size; lower the one or raise the other",
            ),
            (
                has_start && has_known,
                "--start and --known would both name the communities; drop one of them",
            ),
            (
                has_known && limits.is_some(),
                "--known fixes labels that --min-size or --max-size may have to change; drop one of them",
            ),
        ]);
        trouble.map_or(Ok(()), |trouble| Err(Error::usage(trouble)))
    }

    /// Refuses a list of resolutions that is malformed, or an option that needs one set of labels beside it.
    fn validate_sweep(&self) -> Result<()> {
        let all = &self.resolutions;
        let is_repeated = |at: &usize| all[..*at].contains(&all[*at]);
        let single = first_set([
            (self.resolution.is_some(), "a single resolution"),
            (self.k.is_some(), "-k"),
            (self.level.is_some(), "--level"),
            (self.confidence, "--confidence"),
            (self.start.is_some(), "--start"),
            (self.known.is_some(), "--known"),
        ]);
        let trouble = if all.len() > MOST_RESOLUTIONS {
            format!("--resolution takes at most {MOST_RESOLUTIONS} values")
        } else if let Some(at) = (0..all.len()).find(is_repeated) {
            format!("--resolution has {} twice; give each value once", all[at])
        } else if let Some(option) = single.filter(|_| !all.is_empty()) {
            format!(
                "{option} is for one column of labels, and several resolutions give one each; drop it, or give one resolution"
            )
        } else {
            return Ok(());
        };
        Err(Error::usage(trouble))
    }

    /// Refuses an option that reads the graph again, in a run that could not serve it.
    fn validate_replay(&self) -> Result<()> {
        let Some(option) = self.replaying_option() else {
            return Ok(());
        };
        let obstacle = first_set([
            (self.online, "--online makes one"),
            (self.method == Method::Paper, "--method paper makes one"),
            (self.passes == Some(1), "--passes 1 allows one"),
            (self.columns.is_some(), "--columns makes one"),
            (self.h.is_some(), "--h leaves them no memory"),
        ]);
        obstacle.map_or(Ok(()), |obstacle| {
            Err(Error::usage(format!(
                "{option} needs several passes over the whole graph, and {obstacle}; drop one of them"
            )))
        })
    }

    /// What to call the option for which [`Self::needs_multilevel`] holds.
    pub(crate) fn multilevel_option(&self) -> String {
        match (self.objective, self.first_resolution()) {
            (Objective::Sbm, None) => format!("-k above {MOST_COMMUNITIES}"),
            (Objective::Sbm, _) => "--resolution".into(),
            (objective, _) => format!("--objective {}", objective.name()),
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let positive =
            |value: Option<f64>| value.is_none_or(|value| value > 0.0 && value.is_finite());
        let one_pass = first_set([
            (self.online, "--online"),
            (self.method == Method::Paper, "--method paper"),
        ]);
        let trouble = match one_pass {
            _ if self.k == Some(0) => "-k must be at least 1".into(),
            _ if self.passes == Some(0) => "--passes must be at least 1".into(),
            _ if self.rounds == Some(0) => "--rounds must be at least 1".into(),
            _ if self.runs.is_some_and(|runs| !(1..=MOST_RUNS).contains(&runs)) => format!("--runs must be from 1 to {MOST_RUNS}"),
            _ if !positive(self.h) => "--h must be a positive number".into(),
            _ if !self.resolution.iter().chain(&self.resolutions).all(|&value| value == 0.0 || positive(Some(value))) => "--resolution must be 0 or a positive number".into(),
_ if self.objective == Objective::Components && self.first_resolution().is_some() => "--objective components has no resolution; drop it, or give a threshold with --min-weight".into(),
            _ if self.confidence && self.online && self.method == Method::Paper => {
                "--confidence needs votes to judge by, and --method paper keeps none online; drop one of them".into()
            }
            Some(option) if self.needs_multilevel() => {
                format!(
                    "{} needs several passes, and {option} makes one; drop one of them",
                    self.multilevel_option()
                )
            }
            _ => {
                return self
                    .validate_revisions()
                    .and_then(|()| self.validate_sweep()).and_then(|()| self.validate_replay());
            }
        };
        Err(Error::usage(trouble))
    }
}
