//! For this repository's own Python package and benchmarks. It is no part of the supported
//! interface, and changes without notice.

mod adjacency;
mod driver;
mod frame;
pub mod kernels;
mod shard;

pub use adjacency::adjacency_file;
pub use driver::{Driver, Fetch};
pub use frame::frame_ends;
pub use shard::{sample_shard, sweep_shard, write_shard};
