//! What a look, a seed, the sweeps and a set of labels have shown of a graph.

use crate::engine::planted::seed::LEAST_ENTRIES;
use crate::engine::random_components::MANY_STRAYS;
use crate::spectral::MOST_COMMUNITIES;
use crate::task::Saving;

/// A saving of this many nats makes the communities about 150 times likelier than none.
pub const CLEAR_SAVING: f64 = 5.0;
/// Labels are clear only while less than this share of the nodes lies in communities that are not
/// significant.
const CLEAR_UNEXPLAINED: f64 = 0.25;
/// A block with this ρ shows any contrast above 0.25, and local moves find nothing fainter.
const CONCLUSIVE_BRANCHING: f64 = 256.0;
/// Fewer cycles than this in a sample could be luck.
const LEAST_CYCLES: f64 = 16.0;
/// With this excess of cycles, communities that a seed could hold keep two thirds of their edges.
const PLAIN_EXCESS: f64 = 12.0;
/// From this degree on, local moves place the nodes of such communities as well as beliefs do.
const PLAIN_DEGREE: f64 = 12.0;

/// The cycles of length 4 in a sample of the columns.
#[derive(Clone, Copy, Debug)]
pub struct Cycles {
    pub seen: f64,
    /// The number that the degrees alone would give.
    pub by_chance: f64,
    pub mean_degree: f64,
}

/// What a seed showed, and of what graph.
#[derive(Clone, Copy, Debug)]
pub struct SeedEvidence {
    /// One less than the communities that it shows.
    pub outliers: usize,
    /// Whether there may be more than it can hold.
    pub saturated: bool,
    /// The share of its nodes that lie in small components.
    pub strays: f64,
    /// Whether it met cliques or other dense spots.
    pub has_pockets: bool,
    /// The share of the graph's columns that it holds.
    pub share: f64,
    pub mean_degree: f64,
    pub entries: u64,
    pub weighted: bool,
}

/// What became of a seed under the sweeps.
#[derive(Clone, Copy, Debug)]
pub struct SweepEvidence {
    /// Whether there are as many communities as were asked for.
    pub complete: bool,
    /// Whether some community's nodes differ more than the model allows.
    pub overdispersed: bool,
}

/// How well some labels describe their graph.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub saving: Saving,
    pub k: usize,
    /// The merit of the finest level, if that is not the one that is printed.
    pub finest_merit: Option<f64>,
    /// The share of the nodes in communities that are not significant.
    pub unexplained: f64,
    /// The share that are expected to be misplaced.
    pub doubt: f64,
    /// Whether the nodes of each community are alike but for their degrees.
    pub fits_model: bool,
    /// Whether there is a sign of communities that these do not show.
    pub misses_structure: bool,
    /// Whether the communities are the components, and none of those holds most nodes.
    pub is_scattered: bool,
}

/// What a seed says of a graph for which no labels save enough.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spectrum {
    /// An eigenvalue stands above the noise, or no seed was made.
    Open,
    /// None does, but the block was too small to show faint communities.
    Blind,
    /// None does, though any communities that can be found would have shown.
    Empty,
}

impl Cycles {
    /// Whether the communities are too many for a seed, or so plain that one would add nothing.
    pub(super) fn rule_out_seed(&self) -> bool {
        let excess = if self.mean_degree >= PLAIN_DEGREE {
            PLAIN_EXCESS
        } else {
            MOST_COMMUNITIES as f64
        };
        self.seen >= LEAST_CYCLES && self.seen > excess * self.by_chance
    }
}

impl Fit {
    /// The fit of `k` communities against which nothing is known.
    pub fn of(saving: Saving, k: usize) -> Self {
        Self {
            saving,
            k,
            finest_merit: None,
            unexplained: 0.0,
            doubt: 0.0,
            fits_model: true,
            misses_structure: false,
            is_scattered: false,
        }
    }

    pub(super) fn is_significant(&self) -> bool {
        self.saving.best >= CLEAR_SAVING
    }

    /// Whether these labels are better than a random graph's best.
    pub(super) fn stands_out(&self) -> bool {
        self.is_significant() || self.saving.evidence > 0.0 || self.is_scattered
    }

    /// Whether so many nodes lie in communities that mean nothing that a seed might see more.
    pub fn is_partial(&self) -> bool {
        self.unexplained > CLEAR_UNEXPLAINED
    }

    /// Whether the communities are significant, and so are most of them on their own.
    pub(super) fn explains(&self) -> bool {
        self.is_significant() && !self.is_partial()
    }

    /// Whether these are good communities of a graph that is unlike a block model.
    pub fn is_beyond_model(&self) -> bool {
        self.explains() && !self.fits_model
    }
}

impl SeedEvidence {
    /// What it says of a graph for which no labels save enough.
    pub fn spectrum(&self) -> Spectrum {
        match (self.is_structured(), self.sees_enough()) {
            (true, _) => Spectrum::Open,
            (false, false) => Spectrum::Blind,
            (false, true) => Spectrum::Empty,
        }
    }

    fn sees_enough(&self) -> bool {
        sees_enough(self.share, self.mean_degree)
    }

    /// Whether an eigenvalue stands above the noise.
    pub fn is_structured(&self) -> bool {
        self.outliers > 0
    }

    /// Whether the graph is so small that trying both approaches takes no noticeable time.
    pub(super) fn is_small(&self) -> bool {
        self.entries as f64 <= LEAST_ENTRIES
    }

    /// Whether the seed saw structure, or would have seen any that local moves could.
    pub(super) fn is_conclusive(&self) -> bool {
        // A few very heavy edges leave the block of a weighted graph nearly empty.
        self.is_structured() || (self.sees_enough() && !self.weighted)
    }

    /// Whether this is a large graph of a few communities, all of which the seed saw.
    pub(super) fn is_plain(&self, k: Option<usize>) -> bool {
        let saw_all = !self.saturated && k.is_none_or(|k| self.outliers < k);
        let saw_nothing_else = self.strays < MANY_STRAYS && !self.has_pockets;
        saw_all && saw_nothing_else && !self.is_small()
    }
}

/// Whether a block of this `share` of the columns shows any communities that local moves could find.
pub fn sees_enough(share: f64, mean_degree: f64) -> bool {
    share >= 1.0 || share * mean_degree.powi(2) >= CONCLUSIVE_BRANCHING
}
