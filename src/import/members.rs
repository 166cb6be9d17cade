//! Which of an archive's files hold the graph. Collections pack notes, labels and coordinates with it.

use std::path::Path;

use super::archive::Member;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::import::file_names::{endings, is_marker, is_of_edges, is_of_nodes};

/// Endings that only a graph has.
const GRAPH_ENDINGS: [&str; 11] = [
    "adjlist", "dimacs", "gexf", "gml", "graph", "graphml", "metis", "mtx", "net", "paj", "sif",
];
/// Endings that no graph has.
const NOTE_ENDINGS: [&str; 8] = ["bib", "htm", "html", "jpg", "md", "pdf", "png", "py"];
/// What the zip archives of office programs hold.
const OFFICE_FILES: [&str; 2] = ["[Content_Types].xml", "mimetype"];
/// A message names at most this many files.
const MOST_LISTED: usize = 4;

/// What the names of an archive's files say.
#[derive(Debug, PartialEq)]
enum Choice<'a> {
    /// These are one graph.
    Sure(Vec<&'a str>),
    /// These may be.
    Doubtful(Vec<&'a str>),
    /// These are unlike, or there are none.
    Unclear(Vec<&'a str>),
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn has_any(path: &str, wanted: &[&str]) -> bool {
    endings(path)
        .iter()
        .any(|own| wanted.contains(&own.as_str()))
}

fn is_note(path: &str) -> bool {
    let is_hidden = |folder: &str| folder.starts_with(['_', '.']) && folder != "..";
    path.split('/').any(is_hidden) || is_marker(Path::new(path)) || has_any(path, &NOTE_ENDINGS)
}

/// Whether the files are named like parts of one table: alike but for their numbers.
fn are_parts(paths: &[&str]) -> bool {
    let pattern = |path: &str| {
        let name = file_name(path);
        let name = if name.starts_with("part") {
            "part"
        } else {
            name
        };
        name.replace(|letter: char| letter.is_ascii_digit(), "")
    };
    paths.iter().all(|path| pattern(path) == pattern(paths[0]))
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
    let signs: [&dyn Fn(&str) -> bool; 4] = [
        // KONECT calls a graph `out.name`.
        &|path| file_name(path).starts_with("out."),
        &|path| has_any(path, &GRAPH_ENDINGS),
        &|path| is_of_edges(Path::new(path)),
        &|path| !is_of_nodes(Path::new(path)),
    ];
    if let Some(sign) = signs.iter().find(|sign| left.iter().any(|path| sign(path))) {
        left.retain(|path| sign(path));
    }
    let Some(&first) = left.first() else {
        return Choice::Unclear(left);
    };
    let is_whole_graph = has_any(first, &GRAPH_ENDINGS) || file_name(first).starts_with("out.");
    if let Some(namesake) = namesake(&left) {
        Choice::Sure(vec![namesake])
    } else if left.len() == 1 || (are_parts(&left) && !is_whole_graph) {
        Choice::Sure(left)
    } else if !is_whole_graph && left.iter().all(|path| endings(path) == endings(first)) {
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

/// Those `members` of the archive `name` that hold its graph. The user is told of any doubt.
pub fn graph_among(context: &Context, name: &str, mut members: Vec<Member>) -> Result<Vec<Member>> {
    let paths: Vec<&str> = members.iter().map(Member::path).collect();
    let refuse = |trouble: &str| Err(Error::input(name, trouble));
    if paths.iter().any(|path| OFFICE_FILES.contains(path)) {
        return refuse("this is a spreadsheet or another office file; save the edges as CSV");
    }
    let mut chosen = match choose(&paths) {
        Choice::Sure(chosen) => chosen,
        Choice::Doubtful(chosen) => {
            context.observer.warning(&format!(
                "{name}: {} are read as one graph; if only some hold its edges, extract those",
                listed(&chosen)
            ));
            chosen
        }
        Choice::Unclear(rivals) if rivals.is_empty() => {
            return refuse("the archive holds no graph files");
        }
        Choice::Unclear(rivals) => {
            return refuse(&format!(
                "the graph could be any of {}; extract the one that you mean",
                listed(&rivals)
            ));
        }
    };
    if chosen.len() < paths.iter().filter(|path| !is_note(path)).count() {
        context.say_once("members", false, || {
            format!(
                "{name}: read {} and skipped the other files",
                listed(&chosen)
            )
        });
    }
    chosen.sort_unstable();
    let is_chosen = |path: &&str| chosen.binary_search(path).is_ok();
    let mut marks = paths.iter().map(is_chosen).collect::<Vec<_>>().into_iter();
    members.retain(|_| marks.next() == Some(true));
    Ok(members)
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
