//! Values that spread along the edges inside each community, a part of the communities at a time.

mod field;
mod interior;

pub use field::{Field, Heard, LANES, Rule, Values};
pub use interior::{Interior, Place, in_each_part, labels_of};
