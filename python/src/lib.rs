//! `sbm_ooc._native`: the Rust core, as the Python package calls it. `_native.pyi` has the types.

mod across;
mod allocator;
mod batch;
mod cluster;
mod graph;
mod job;
mod labels;
mod write;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::across::{cluster_across, files_in, perform, read_names};
    #[pymodule_export]
    use crate::cluster::{cluster, cluster_matrix, frame_ends, score};
    #[pymodule_export]
    use crate::job::budget_bytes;
    #[pymodule_export]
    use crate::write::{Writer, export, generate, import_files};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
