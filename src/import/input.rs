//! Where a graph comes from, and what the user has said about it.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Feeder;
use super::ends::Choice;
use super::folder::all_files;
use crate::error::{Error, Result};

/// A format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// This program's column file.
    Columns,
    /// One edge a line: SNAP, KONECT, TSV or CSV.
    Edges,
    /// A METIS graph.
    Metis,
    /// A Matrix Market coordinate file.
    MatrixMarket,
    /// A Pajek network.
    Pajek,
    /// Graph Modelling Language.
    Gml,
    /// A Parquet table of edges.
    Parquet,
    /// A node and its neighbours on each line.
    Adjacency,
    /// A dense matrix as text, with or without names.
    Matrix,
    /// Cytoscape's simple interaction format.
    Sif,
    /// A DIMACS graph.
    Dimacs,
    /// GraphML.
    GraphMl,
    /// Gephi's GEXF.
    Gexf,
    /// A NumPy array, or a SciPy sparse matrix.
    NumPy,
}

impl Format {
    /// Each format's names on the command line.
    pub const NAMES: &[(&str, Self)] = &[
        ("columns", Self::Columns),
        ("edges", Self::Edges),
        ("csv", Self::Edges),
        ("tsv", Self::Edges),
        ("metis", Self::Metis),
        ("mtx", Self::MatrixMarket),
        ("pajek", Self::Pajek),
        ("gml", Self::Gml),
        ("parquet", Self::Parquet),
        ("adjlist", Self::Adjacency),
        ("matrix", Self::Matrix),
        ("sif", Self::Sif),
        ("dimacs", Self::Dimacs),
        ("graphml", Self::GraphMl),
        ("gexf", Self::Gexf),
        ("npy", Self::NumPy),
        ("npz", Self::NumPy),
    ];
}

/// How the rows of one pair of nodes, in either direction, make one weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Repeats {
    /// The sum of their weights.
    Sum,
    /// The mean of their weights.
    Mean,
    /// The greatest of their weights.
    Max,
    /// The least of their weights.
    Min,
    /// The number of the rows, which need no weights.
    Count,
}

impl Repeats {
    /// Each rule's name on the command line.
    pub const NAMES: &[(&str, Self)] = &[
        ("sum", Self::Sum),
        ("mean", Self::Mean),
        ("max", Self::Max),
        ("min", Self::Min),
        ("count", Self::Count),
    ];
}

pub(super) type EdgeIterator<'a> = Box<dyn Iterator<Item = (u32, u32, f64)> + 'a>;
pub(super) type Feed<'a> = Box<dyn FnOnce(&mut Feeder<'_>) -> Result<()> + 'a>;

pub(super) enum Origin<'a> {
    Paths(Vec<PathBuf>),
    Stdin,
    File(String, File),
    Reader(String, Box<dyn Read + Send>),
    Edges(u32, EdgeIterator<'a>),
    Feed(Feed<'a>),
}

/// A graph to read. Formats are recognised by content; the fields settle what content cannot.
#[non_exhaustive]
pub struct Input<'a> {
    pub(super) origin: Origin<'a>,
    /// The input's format. If `None`, it is recognised by content.
    pub format: Option<Format>,
    /// The column that holds each edge's first end: a name, or a position from 1.
    pub source: Option<String>,
    /// The column that holds each edge's second end: a name, or a position from 1.
    pub target: Option<String>,
    /// The column that holds each edge's weight. For a format with one place for weights, any name will do.
    pub weight: Option<String>,
    /// Whether a table's first row names its columns.
    pub header: Option<bool>,
    /// The character between a table's fields. A space stands for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// The text's encoding, such as `windows-1251`.
    pub encoding: Option<String>,
    /// Whether the two ends of an edge are from separate sets, whose ids then start with `left:` and
    /// `right:`.
    pub bipartite: bool,
    /// Files of edges to leave out. They are read as the graph is, but without weights.
    pub remove: Vec<PathBuf>,
    /// How the rows of one pair make one weight. If `None` they add up, but the two directions count once
    /// if they have equal weights in every pair that is listed both ways.
    pub repeats: Option<Repeats>,
    /// Edges that weigh less than this, once repeats are joined, are left out. Their nodes stay.
    pub min_weight: Option<f64>,
    /// A file of nodes that are in the graph even without an edge.
    pub nodes: Option<PathBuf>,
    /// Whether the run takes a larger weight for a stronger tie, whatever the weights are called.
    pub(crate) counts_weights_as_given: bool,
    /// How the caller has chosen the columns of the ends, if it hands over a table's edges.
    pub(crate) choice: Choice,
    /// Whether the caller has found the files in a folder, so that they should be parts of one table.
    pub(crate) is_part: bool,
}

pub(super) fn stdin_file() -> Result<File> {
    use std::os::fd::AsFd;
    let copy = std::io::stdin().as_fd().try_clone_to_owned();
    copy.map(File::from)
        .map_err(|cause| Error::io("cannot read standard input", cause))
}

impl<'a> Input<'a> {
    fn new(origin: Origin<'a>) -> Self {
        Self {
            origin,
            format: None,
            source: None,
            target: None,
            weight: None,
            header: None,
            delimiter: None,
            encoding: None,
            bipartite: false,
            remove: Vec::new(),
            repeats: None,
            min_weight: None,
            nodes: None,
            counts_weights_as_given: false,
            choice: Choice::Given,
            is_part: false,
        }
    }

    /// Whether edges are to be removed or filtered, or nodes added, so that even a single column file must be
    /// imported.
    pub(super) fn has_edits(&self) -> bool {
        !self.remove.is_empty() || self.min_weight.is_some() || self.nodes.is_some()
    }

    /// A file, or a folder of parts.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::paths([path])
    }

    /// Several files or folders that make one graph. The path `-` means standard input, and so does an empty
    /// list.
    pub fn paths(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        let paths: Vec<PathBuf> = paths.into_iter().map(Into::into).collect();
        Self::new(if paths.is_empty() {
            Origin::Stdin
        } else {
            Origin::Paths(paths)
        })
    }

    /// An open file, which is mapped if it is a regular column file. Messages call it `name`.
    pub fn file(name: &str, file: File) -> Self {
        Self::new(Origin::File(name.into(), file))
    }

    /// Bytes that can be read once. Messages call them `name`.
    pub fn reader(name: &str, reader: impl Read + Send + 'static) -> Self {
        Self::new(Origin::Reader(name.into(), Box::new(reader)))
    }

    /// Edges between nodes numbered from 0 and below `nodes`, in either or both directions.
    pub fn edges(nodes: u32, edges: impl IntoIterator<Item = (u32, u32)> + 'a) -> Self {
        Self::new(Origin::Edges(
            nodes,
            Box::new(edges.into_iter().map(|(a, b)| (a, b, 1.0))),
        ))
    }

    /// Edges with a weight each, between nodes numbered from 0 and below `nodes`, in either or both
    /// directions.
    pub fn weighted_edges(
        nodes: u32,
        edges: impl IntoIterator<Item = (u32, u32, f32)> + 'a,
    ) -> Self {
        let widened = edges
            .into_iter()
            .map(|(a, b, weight)| (a, b, weight.into()));
        Self::precise_edges(nodes, widened)
    }

    /// Edges with weights in double precision, between nodes numbered from 0 and below `nodes`.
    pub(crate) fn precise_edges(
        nodes: u32,
        edges: impl Iterator<Item = (u32, u32, f64)> + 'a,
    ) -> Self {
        Self {
            weight: Some("weight".into()),
            ..Self::new(Origin::Edges(nodes, Box::new(edges)))
        }
    }

    /// Edges between ids of any kind, which `feed` hands over.
    pub(crate) fn fed(
        weighted: bool,
        feed: impl FnOnce(&mut Feeder<'_>) -> Result<()> + 'a,
    ) -> Self {
        Self {
            weight: weighted.then(|| "weight".into()),
            ..Self::new(Origin::Feed(Box::new(feed)))
        }
    }

    /// Whether writing to the file with this metadata would destroy part of the input.
    pub fn includes(&self, other: &fs::Metadata) -> bool {
        let same = |own: std::io::Result<fs::Metadata>| {
            other.is_file()
                && own.is_ok_and(|own| (own.dev(), own.ino()) == (other.dev(), other.ino()))
        };
        let stdin = || stdin_file().is_ok_and(|file| same(file.metadata()));
        let is_it = |file: &PathBuf| match file.as_os_str() == "-" {
            true => stdin(),
            false => same(fs::metadata(file)),
        };
        let is_in = |path: &PathBuf| {
            all_files(path).map_or_else(|_| is_it(path), |files| files.iter().any(is_it))
        };
        let is_among = |paths: &[PathBuf]| paths.iter().any(is_in);
        let is_read = match &self.origin {
            Origin::Paths(paths) => is_among(paths),
            Origin::Stdin => stdin(),
            Origin::File(_, file) => same(file.metadata()),
            _ => false,
        };
        is_read || is_among(&self.remove) || is_among(self.nodes.as_slice())
    }
}
