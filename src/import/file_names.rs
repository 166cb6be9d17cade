//! What the name of a file says about it.

use std::path::Path;

fn lower_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().to_lowercase()
}

/// Whether `path`, in the name of its file or of a folder, has one of these `words`.
fn has_word(path: &str, words: &[&str]) -> bool {
    path.to_lowercase()
        .split(|letter: char| !letter.is_alphabetic())
        .any(|word| words.contains(&word))
}

/// The ending that says what the file at `path` holds: `csv` for `edges.md.csv.gz`.
pub fn ending(path: &str) -> String {
    let is_of_contents = |ending: &String| !["gz", "bz2", "xz", "zst"].contains(&ending.as_str());
    endings(path)
        .into_iter()
        .rfind(is_of_contents)
        .unwrap_or_default()
}

/// What follows each dot, in lower case: `csv` and `gz` for `Edges.CSV.gz`.
pub fn endings(path: &str) -> Vec<String> {
    let name = lower_name(Path::new(path));
    name.split('.').skip(1).map(Into::into).collect()
}

/// Whether a file in a folder of parts is a marker or a note rather than a part.
pub fn is_marker(path: &Path) -> bool {
    let name = lower_name(path);
    let starts = ["_", ".", "readme", "license"];
    starts.iter().any(|start| name.starts_with(start)) || name.ends_with(".crc")
}

/// Whether `path` is named like a table of edges, and not like a table of edge features or edge counts.
pub fn is_of_edges(path: &str) -> bool {
    let beside = [
        "num",
        "feat",
        "features",
        "attributes",
        "label",
        "labels",
        "year",
        "reltype",
        "types",
        "split",
    ];
    has_word(
        path,
        &["edge", "edges", "edgelist", "links", "relationships"],
    ) && !has_word(path, &beside)
}

/// Whether `path` is called like a table of nodes, or of their labels.
pub fn is_of_nodes(path: &str) -> bool {
    has_word(path, &["nodes", "nodelist", "vertices", "labels"])
        && !has_word(path, &["edge", "edges", "edgelist", "links"])
}
