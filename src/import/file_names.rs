//! What the name of a file says about it.

use std::path::Path;

fn lower_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().to_lowercase()
}

fn has_word(path: &Path, words: &[&str]) -> bool {
    lower_name(path)
        .split(|letter: char| !letter.is_alphabetic())
        .any(|word| words.contains(&word))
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

/// Whether it is called like a table of edges.
pub fn is_of_edges(path: &Path) -> bool {
    has_word(
        path,
        &["edge", "edges", "edgelist", "links", "relationships"],
    )
}

/// Whether it is called like a table of nodes, or of their labels.
pub fn is_of_nodes(path: &Path) -> bool {
    has_word(path, &["nodes", "nodelist", "vertices", "labels"]) && !is_of_edges(path)
}
