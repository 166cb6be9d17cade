//! NumPy's `.npy` arrays of edges, and `.npz` archives of such arrays or of a SciPy sparse matrix.

mod array;
mod header;
mod matrix;
mod table;

use self::array::Array;
use self::header::MAGIC;
use super::notes::{no_such_attribute, weight_attribute};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::import::archive::Member;
use crate::import::{Collector, Input};
use crate::text::{Bytes, usual_pair};

/// The prefixes of the names of a sparse adjacency matrix's arrays: none in SciPy's own files, and the others
/// in collections that save features beside the matrix.
const SPARSE_PREFIXES: [&str; 3] = ["", "adj_", "adj_matrix."];
/// Names of an array that holds both ends.
const EDGE_ARRAYS: [&str; 4] = ["edge_index", "edges", "edge_list", "adj"];
/// A message names at most this many arrays.
const MOST_LISTED: usize = 12;

pub fn is_recognised(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
}

/// Reads one array, as a table of edges or as a dense matrix.
pub fn read(
    context: &Context,
    bytes: Bytes,
    input: &Input<'_>,
    collector: &mut Collector,
) -> Result<()> {
    table::read(context, bytes, input, None, collector)
}

/// The arrays of an `.npz` file.
struct Archive<'a> {
    context: &'a Context,
    name: &'a str,
    members: &'a [Member],
}

impl Archive<'_> {
    fn names(&self) -> impl Iterator<Item = &str> {
        self.members
            .iter()
            .map(|member| member.path().trim_end_matches(".npy"))
    }

    fn has(&self, name: &str) -> bool {
        self.names().any(|own| own == name)
    }

    fn listed(&self) -> String {
        self.names()
            .take(MOST_LISTED)
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn bytes(&self, name: &str) -> Result<Bytes> {
        let place = self.names().position(|own| own == name).ok_or_else(|| {
            let trouble = format!(
                "there is no array `{name}` among {}; save it again",
                self.listed()
            );
            Error::input(self.name, trouble)
        })?;
        self.members[place].open(self.context)
    }

    fn open(&self, name: &str) -> Result<Array> {
        Ok(Array::open(self.context, self.bytes(name)?)?.0)
    }

    /// The array of weights that the user has `asked` for.
    fn weights(&self, asked: &str) -> Result<Array> {
        let asked = weight_attribute(asked);
        let spellings = [asked.into(), format!("edge_{asked}"), format!("{asked}s")];
        let name = spellings.iter().find(|name| self.has(name));
        self.open(name.ok_or_else(|| no_such_attribute(self.name, asked))?)
    }
}

/// Reads the graph among the arrays of the `.npz` file `name`.
pub fn read_arrays(
    context: &Context,
    name: &str,
    members: &[Member],
    input: &Input<'_>,
    collector: &mut Collector,
) -> Result<()> {
    let archive = Archive {
        context,
        name,
        members,
    };
    let is_sparse = |prefix: &&str| {
        ["shape", "data"]
            .iter()
            .all(|part| archive.has(&format!("{prefix}{part}")))
    };
    if let Some(prefix) = SPARSE_PREFIXES.into_iter().find(is_sparse) {
        return matrix::read_sparse(&archive, prefix, collector);
    }
    let weights = input.weight.as_deref().map(|asked| archive.weights(asked));
    let names: Vec<String> = archive.names().map(Into::into).collect();
    let told = input.source.as_ref().zip(input.target.as_ref());
    let usual = usual_pair(&names).map(|[source, target]| (&names[source], &names[target]));
    if let Some((source, target)) = told.or(usual) {
        context.say_once("ends", false, || {
            format!("{name}: the ends of the edges are the arrays `{source}` and `{target}`")
        });
        let ends = [archive.open(source)?, archive.open(target)?];
        return table::read_columns(ends, weights.transpose()?, collector);
    }
    let Some(edges) = EDGE_ARRAYS.into_iter().find(|name| archive.has(name)) else {
        let trouble = format!(
            "none of the arrays {} looks like a graph; name the ends with --source and --target, or save the \
             edges alone",
            archive.listed()
        );
        return Err(Error::input(name, trouble));
    };
    context.say_once("ends", false, || {
        format!("{name}: the edges are the array `{edges}`")
    });
    // Without an array of their own the weights may be a third column.
    table::read(
        context,
        archive.bytes(edges)?,
        input,
        weights.and_then(Result::ok),
        collector,
    )
}
