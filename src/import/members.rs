//! Which files of a folder or an archive hold the graph. Collections pack notes, labels and coordinates with it.

use std::path::Path;

use super::file_names::{ending, is_marker, is_of_edges, is_of_nodes};
use crate::context::Context;
use crate::error::{Error, Result};

/// Endings that only a graph has.
const GRAPH_ENDINGS: [&str; 11] = [
    "adjlist", "dimacs", "gexf", "gml", "graph", "graphml", "metis", "mtx", "net", "paj", "sif",
];
/// Endings that no graph has.
const NOTE_ENDINGS: [&str; 8] = ["bib", "htm", "html", "jpg", "md", "pdf", "png", "py"];
/// Files that show a zip archive to be a document of an office program.
const OFFICE_FILES: [&str; 2] = ["[Content_Types].xml", "mimetype"];
/// A message names at most this many files.
const MOST_LISTED: usize = 4;

/// What holds the files.
#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    Folder,
    Archive,
}

/// Which files hold the graph, as far as their names show.
#[derive(Debug, PartialEq)]
enum Choice<'a> {
    /// Files that are one graph.
    Sure(Vec<&'a str>),
    /// Files that may be one graph, though their names are not those of parts.
    Doubtful(Vec<&'a str>),
    /// Files that are whole graphs or of different kinds, or no files at all.
    Unclear(Vec<&'a str>),
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn has_any(path: &str, wanted: &[&str]) -> bool {
    wanted.contains(&ending(path).as_str())
}

/// Whether `path` is like KONECT's `out.name`, and not like the output of a program.
fn is_of_konect(path: &str) -> bool {
    file_name(path).starts_with("out.")
        && !has_any(path, &["csv", "json", "log", "parquet", "tsv", "txt"])
}

fn is_note(path: &str) -> bool {
    let is_hidden = |folder: &str| folder.starts_with(['_', '.']) && folder != "..";
    path.split('/').any(is_hidden) || is_marker(Path::new(path)) || has_any(path, &NOTE_ENDINGS)
}

/// Whether the files are named like parts of one table: alike but for their numbers or hashes, or for the last
/// two letters, which `split` counts in.
pub fn are_parts(paths: &[&str]) -> bool {
    let pattern = |path: &str| {
        let name = file_name(path);
        let is_counted =
            |word: &&str| word.len() > 3 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
        let words = name.split(['-', '_', '.']).filter(|word| !is_counted(word));
        match name.starts_with("part") {
            true => "part".into(),
            false => words
                .collect::<String>()
                .replace(|letter: char| letter.is_ascii_digit(), ""),
        }
    };
    let stem = |path: &str| {
        path.len()
            .checked_sub(2)
            .and_then(|len| path.get(..len))
            .map(str::to_owned)
    };
    let are_split =
        paths[0].ends_with("aa") && paths.iter().all(|path| stem(path) == stem(paths[0]));
    are_split || paths.iter().all(|path| pattern(path) == pattern(paths[0]))
}

/// Refuses the folder or archive `name` if `path` in it belongs to the log of a table, which alone says which
/// of the table's files still count.
pub fn refuse_logged_table(name: &str, path: &str) -> Result<()> {
    let (kind, scan) = if path.split('/').any(|folder| folder == "_delta_log") {
        ("a Delta", "polars.scan_delta(…)")
    } else if path.ends_with(".metadata.json") {
        ("an Iceberg", "polars.scan_iceberg(…)")
    } else if path.split('/').any(|folder| folder == ".hoodie") {
        ("a Hudi", "table")
    } else {
        return Ok(());
    };
    let trouble = format!(
        "this belongs to {kind} table, whose files may hold deleted rows; pass it from Python, as in \
         sbm_ooc.cluster({scan}), or save it as plain Parquet"
    );
    Err(Error::input(name, trouble))
}

/// The file that the others are named after, as `web_coord.mtx` is after `web.mtx`.
fn namesake<'a>(paths: &[&'a str]) -> Option<&'a str> {
    let shortest = *paths.iter().min_by_key(|path| path.len())?;
    let stem = format!("{}_", shortest.strip_suffix(".mtx")?);
    let is_companion = |path: &&str| *path == shortest || path.starts_with(&stem);
    paths.iter().all(is_companion).then_some(shortest)
}

fn choose<'a>(paths: &[&'a str]) -> Choice<'a> {
    let mut left = paths.to_vec();
    if paths.len() > 1 {
        left.retain(|path| !is_note(path));
    }
    let has_indicator = left.iter().any(|path| path.contains("_graph_indicator."));
    let signs: [&dyn Fn(&str) -> bool; 5] = [
        // The TU collection calls its edges `name_A.txt`.
        &|path| has_indicator && path.contains("_A."),
        &is_of_konect,
        &is_of_edges,
        &|path| has_any(path, &GRAPH_ENDINGS),
        &|path| !is_of_nodes(path),
    ];
    if let Some(sign) = signs.iter().find(|sign| left.iter().any(|path| sign(path))) {
        left.retain(|path| sign(path));
    }
    let Some(&first) = left.first() else {
        return Choice::Unclear(left);
    };
    let is_whole_graph = has_any(first, &GRAPH_ENDINGS) || is_of_konect(first);
    if let Some(namesake) = namesake(&left) {
        Choice::Sure(vec![namesake])
    } else if left.len() == 1 || (are_parts(&left) && !is_whole_graph) {
        Choice::Sure(left)
    } else if !is_whole_graph && left.iter().all(|path| ending(path) == ending(first)) {
        Choice::Doubtful(left)
    } else {
        Choice::Unclear(left)
    }
}

fn listed(paths: &[&str]) -> String {
    let shown = paths[..paths.len().min(MOST_LISTED)].join(", ");
    match paths.len().saturating_sub(MOST_LISTED) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// Whether each of the `paths` in the `container` called `name` holds a part of its graph. The user is told
/// which do, and of any doubt.
pub fn graph_among(
    context: &Context,
    container: Container,
    name: &str,
    paths: &[&str],
) -> Result<Vec<bool>> {
    let refuse = |trouble: &str| Err(Error::input(name, trouble));
    paths
        .iter()
        .try_for_each(|path| refuse_logged_table(name, path))?;
    if paths.iter().any(|path| OFFICE_FILES.contains(path)) {
        return refuse("this is a spreadsheet or another office file; save the edges as CSV");
    }
    let (mut chosen, is_doubtful) = match choose(paths) {
        Choice::Sure(chosen) => (chosen, false),
        Choice::Unclear(rivals) if rivals.is_empty() => return refuse("it holds no graph files"),
        // A folder is the user's own, and may well hold one graph in several formats.
        Choice::Unclear(rivals) if container == Container::Archive => {
            return refuse(&format!(
                "the graph could be any of {}; extract the one that you mean",
                listed(&rivals)
            ));
        }
        Choice::Doubtful(chosen) | Choice::Unclear(chosen) => (chosen, true),
    };
    if is_doubtful {
        let files = listed(&chosen);
        context.observer.warning(&format!(
            "{name}: {files} are read as one graph; if only some hold its edges, give those alone"
        ));
    }
    chosen.sort_unstable();
    let is_chosen = |path: &&str| chosen.binary_search(path).is_ok();
    let skipped: Vec<&str> = paths
        .iter()
        .copied()
        .filter(|path| !is_chosen(path) && !is_note(path))
        .collect();
    if !skipped.is_empty() {
        context.observer.notice(&format!(
            "{name}: read {}, and skipped {}",
            listed(&chosen),
            listed(&skipped)
        ));
    } else if chosen.len() > 1 && !is_doubtful {
        context.say_once("members", false, || {
            format!("{name}: read {}", listed(&chosen))
        });
    }
    Ok(paths.iter().map(is_chosen).collect())
}

#[cfg(test)]
mod tests {
    use super::Choice::{Doubtful, Sure, Unclear};
    use super::*;

    #[test]
    fn the_graph_is_told_from_what_is_packed_with_it() {
        let split = |names: &'static str| names.split_whitespace().collect::<Vec<_>>();
        for (all, expected) in [
            ("_odd.txt", Sure(split("_odd.txt"))),
            ("g.csv __MACOSX/._g.csv README.md", Sure(split("g.csv"))),
            (
                "k/README.k k/ent.k.name k/meta.k k/out.k",
                Sure(split("k/out.k")),
            ),
            ("w/w.mtx w/w_coord.mtx w/w_name.txt", Sure(split("w/w.mtx"))),
            ("karate.gml karate.txt", Sure(split("karate.gml"))),
            ("edges.csv gprops.csv nodes.csv", Sure(split("edges.csv"))),
            ("c.edges c.node_labels readme.html", Sure(split("c.edges"))),
            ("graph.txt labels.txt", Sure(split("graph.txt"))),
            (
                "t/_SUCCESS t/part-0-a.csv t/part-1-b.csv",
                Sure(split("t/part-0-a.csv t/part-1-b.csv")),
            ),
            ("day1.tsv day22.tsv", Sure(split("day1.tsv day22.tsv"))),
            (
                "calls.csv texts.csv",
                Doubtful(split("calls.csv texts.csv")),
            ),
            (
                "edge_types.csv edges.csv features.mtx out.csv",
                Sure(split("edges.csv")),
            ),
            ("xaa xab", Sure(split("xaa xab"))),
            (
                "edges/0.parquet nodes/0.parquet",
                Sure(split("edges/0.parquet")),
            ),
            (
                "edges.ny.csv edges.md.csv",
                Doubtful(split("edges.ny.csv edges.md.csv")),
            ),
            (
                "M_A.txt M_edge_labels.txt M_graph_indicator.txt",
                Sure(split("M_A.txt")),
            ),
            (
                "raw/edge.csv.gz raw/edge-feat.csv.gz raw/num-edge-list.csv.gz",
                Sure(split("raw/edge.csv.gz")),
            ),
            ("g1.gml g2.gml", Unclear(split("g1.gml g2.gml"))),
            (
                "cora.cites cora.content",
                Unclear(split("cora.cites cora.content")),
            ),
            ("README LICENSE", Unclear(Vec::new())),
        ] {
            assert_eq!(choose(&split(all)), expected);
        }
    }
}
