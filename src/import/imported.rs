//! The counts that an import reports.

/// What an import found.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Imported {
    /// The number of nodes.
    pub nodes: u64,
    /// The undirected edges that were kept.
    pub edges: u64,
    /// The listings of an edge after its first, in either direction.
    pub repeats: u64,
    /// The self-loops that were dropped.
    pub self_loops: u64,
    /// The edges that the later inputs added, if the first input was a column file.
    pub added: u64,
    /// The edges that were removed.
    pub removed: u64,
}
