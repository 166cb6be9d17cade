//! What a clustering method is asked, and what it answers.

mod bound;
mod census;
mod community_sizes;
mod evidence;
mod hierarchy;
mod limits;
mod naming;
mod options;
mod outcome;
mod overview;
mod rows;
mod stats;
mod stored_census;
mod table;

pub use bound::{Bound, block_columns, implied_h, kept_degree, warn_of_conditions};
pub use census::{Census, DENSE, Saving, fitted_resolution};
pub use community_sizes::CommunitySizes;
pub use evidence::{Beliefs, STEPS_PER_NAT, Votes};
pub use hierarchy::{Hierarchy, Tier};
pub use limits::SizeLimits;
pub use naming::{Changes, Naming, Vocabulary};
pub use options::{Level, Method, Objective, Options, USUAL_K};
pub use outcome::{Finding, LabelSink, Labels, SweepColumn, Verdict, WeightMeaning, ranks_by_size};
pub use overview::Overview;
pub use rows::{ChangeRow, CommunityRow, LabelsOnly, LinkRow, NodeRow, NodeRun, RowSink};
pub use stats::CommunityStats;
pub use stored_census::StoredCensus;
pub use table::{LabelTable, STRIP, TableReader, TableWriter};
