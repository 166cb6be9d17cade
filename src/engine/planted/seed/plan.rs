//! How large a block is wanted, and how large one fits.

use crate::budget::KIB;
use crate::context::Context;
use crate::spectral::{Block, GROUP_ENTRY_BYTES, MOST_COMMUNITIES, Spectrum};
use crate::task::{Options, block_columns};
use crate::tuning::planted::CONCLUSIVE_BRANCHING;
use crate::tuning::seed::{
    FIRST_BRANCHING, FIRST_SHARE, LEAST_ENTRIES, WHOLE_FROM, WIDTH_FOR_PARTS,
};

/// Enough columns to sample each of the most communities that a seed can hold.
const LEAST_COLUMNS: f64 = 32.0 * MOST_COMMUNITIES as f64;
/// The bytes that solving takes for each column: a strength, two vectors and a label.
const SOLVING_BYTES: f64 = 13.0;
/// Memory for the buffers that do not grow with the block.
const BUFFERS: usize = 96 * KIB;

/// What a seed is asked for.
#[derive(Clone, Copy)]
pub struct SeedGoal {
    /// The number of communities, if it is given.
    pub k: Option<usize>,
    /// The h of the paper's memory bound (`--h`), if that bound is enforced.
    pub h: Option<f64>,
    pub seed: u64,
}

impl From<&Options> for SeedGoal {
    fn from(options: &Options) -> Self {
        Self {
            k: options.k,
            h: options.h,
            seed: options.seed,
        }
    }
}

/// Whether a block of this `share` of the columns shows any communities that local moves could find.
pub fn sees_enough(share: f64, mean_degree: f64) -> bool {
    share >= 1.0 || share * mean_degree.powi(2) >= CONCLUSIVE_BRANCHING
}

/// How long a seed persists with a graph of many small communities, which local moves suit better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Persistence {
    /// The seed gives up, and counts as saturated, as soon as a block hints at many communities.
    Hasty,
    /// The seed goes on until it has parts for the multilevel method to split.
    ForParts,
    /// The seed goes on until it has all the communities that it can hold.
    Full,
}

impl Persistence {
    /// Whether the seed goes on after a block has hinted at many communities.
    pub fn persists(self) -> bool {
        self != Self::Hasty
    }

    /// The most eigenvectors that the seed looks for, if K is not given. They cost little unless the block
    /// `is_largest`.
    pub fn most_width(self, is_largest: bool) -> usize {
        if is_largest && self != Self::Full {
            WIDTH_FOR_PARTS
        } else {
            MOST_COMMUNITIES
        }
    }
}

/// The sizes of the blocks that may be tried.
#[derive(Clone, Copy)]
pub struct BlockPlan {
    /// The columns in the first block.
    pub first: usize,
    /// The most columns in a block that the memory, or the paper's bound, allows.
    pub most: usize,
    /// Whether a block of all the columns may use the graph's own edges.
    pub direct: bool,
    pub persistence: Persistence,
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
        let mut each = SOLVING_BYTES;
        if !disk {
            let shared = -libm::expm1(-(columns as f64) * degree / nodes as f64);
            // The sort by rows is over before the vectors are made, and takes their room meanwhile.
            each += Block::column_bytes(nodes, kept)
                + GROUP_ENTRY_BYTES * kept * shared
                + (size_of::<f32>() * Spectrum::width(k)) as f64;
        }
        (each * columns as f64) as usize + BUFFERS
    }

    /// The plan for a graph that can be replayed, where trying a small block first costs nothing.
    pub fn for_file(context: &Context, goal: SeedGoal, nodes: usize, degree: f64) -> Self {
        let branching = FIRST_BRANCHING.min(FIRST_SHARE * degree * degree);
        Self {
            direct: true,
            ..Self::new(context, goal, nodes, degree, degree, branching)
        }
    }

    /// The columns that the first block gets.
    pub fn columns(&self, nodes: usize) -> usize {
        let whole = self.direct && self.first as f64 >= WHOLE_FROM * nodes as f64;
        (if whole { nodes } else { self.first })
            .min(self.most)
            .min(nodes)
    }

    /// The plan for a graph of this `degree`, of which `kept` entries a column are stored.
    pub fn new(
        context: &Context,
        goal: SeedGoal,
        nodes: usize,
        degree: f64,
        kept: f64,
        branching: f64,
    ) -> Self {
        let degree = degree.max(1.0);
        let kept = kept.max(1.0);
        if let Some(h) = goal.h {
            let columns = block_columns(nodes, degree, h);
            return Self {
                first: columns,
                most: columns,
                direct: false,
                persistence: Persistence::Full,
            };
        }
        let mut most = 1;
        let mut too_many = nodes + 1;
        while most + 1 < too_many {
            let middle = most.midpoint(too_many);
            let bytes = Self::bytes(nodes, degree, kept, middle, goal.k, context.disk_allowed());
            if context.ledger.fits(bytes) {
                most = middle;
            } else {
                too_many = middle;
            }
        }
        let first = (branching * nodes as f64 / degree / kept)
            .max(LEAST_ENTRIES / kept)
            .max(LEAST_COLUMNS);
        Self {
            first: first as usize,
            most,
            direct: false,
            persistence: Persistence::Full,
        }
    }
}
