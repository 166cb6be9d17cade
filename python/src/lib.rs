//! `sbm_ooc._native`: the Rust core, as the Python package calls it. `_native.pyi` has the types.

mod allocator;
mod cluster;
mod job;
mod labels;
mod shards;
mod write;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::cluster::{cluster, cluster_matrix, frame_ends};
    #[pymodule_export]
    use crate::shards::{Driver, sample_shard, sweep_shard, write_shard};
    #[pymodule_export]
    use crate::write::{Writer, generate, import_files};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
