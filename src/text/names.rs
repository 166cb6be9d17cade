//! What the names of an edge table's columns say about them.

use super::header::{EDGE_ROLES, LABEL_ROLES, find, normal};

/// Words that tell the first end of an edge from the second, alone or around a common stem.
const OPPOSITES: [[&str; 2]; 18] = [
    ["source", "target"],
    ["src", "dst"],
    ["from", "to"],
    ["src", "dest"],
    ["src", "tgt"],
    ["source", "destination"],
    ["origin", "destination"],
    ["start", "end"],
    ["sender", "receiver"],
    ["sender", "recipient"],
    ["1", "2"],
    ["a", "b"],
    ["orig", "dest"],
    ["orig", "resp"],
    ["l", "r"],
    ["left", "right"],
    ["query", "ref"],
    ["q", "s"],
];
/// Names of columns that hold an attribute of an edge, and not one of its ends.
const ATTRIBUTES: [&str; 22] = [
    "weight",
    "value",
    "score",
    "rating",
    "count",
    "amount",
    "distance",
    "similarity",
    "sign",
    "type",
    "label",
    "relation",
    "interaction",
    "key",
    "time",
    "timestamp",
    "ts",
    "date",
    "datetime",
    "day",
    "month",
    "year",
];
/// Names of a weight that is smaller for a stronger tie.
const DISTANCES: [&str; 12] = [
    "distance",
    "distances",
    "dist",
    "dissimilarity",
    "divergence",
    "cost",
    "evalue",
    "pvalue",
    "pval",
    "qvalue",
    "padj",
    "fdr",
];
/// Names of a weight that may have a sign.
const STRENGTHS: [&str; 12] = [
    "weight",
    "value",
    "score",
    "rating",
    "sign",
    "vote",
    "trust",
    "similarity",
    "correlation",
    "corr",
    "cor",
    "r",
];
/// Names of columns of people who rate, buy or write. `THINGS` has the names of what they rate, buy or write.
const ACTORS: [&str; 7] = [
    "user", "customer", "author", "actor", "member", "student", "reviewer",
];
const THINGS: [&str; 14] = [
    "item", "product", "movie", "book", "song", "track", "artist", "tag", "paper", "video",
    "business", "article", "course", "group",
];
/// Names of a column that numbers the rows, unless its values repeat.
const ROW_NAMES: [&str; 8] = ["", "x", "id", "index", "row", "rowid", "edge", "edgeid"];

/// The words of a column's `name`, as they are compared.
fn words(name: &str) -> impl DoubleEndedIterator<Item = String> {
    name.split(['_', ' ', '.', ':'])
        .map(|word| normal(word.as_bytes()))
}

/// Whether the column holds something that an edge has, such as `weight` or `start_time`.
pub fn is_attribute(name: &str) -> bool {
    words(name)
        .next_back()
        .is_some_and(|word| ATTRIBUTES.contains(&word.as_str()))
}

/// Whether the column holds a weight that is smaller for a stronger tie, such as `mash_dist` or `E-value`. A
/// name with `log` in it does not count, since such a logarithm is often negated.
pub fn is_distance(name: &str) -> bool {
    let whole = normal(name.as_bytes());
    !whole.contains("log")
        && words(name)
            .chain([whole])
            .any(|word| DISTANCES.contains(&word.as_str()))
}

/// Whether the column holds the strength of a tie, such as `rating` or `match_weight`.
pub fn is_strength(name: &str) -> bool {
    words(name).any(|word| STRENGTHS.contains(&word.as_str()))
}

/// Whether the column may be a data frame's index, or the like.
pub fn is_row_name(name: &str) -> bool {
    let name = normal(name.as_bytes());
    let is_of_pandas = name.starts_with("unnamed") || name.starts_with("indexlevel");
    is_of_pandas || ROW_NAMES.contains(&name.as_str())
}

/// Whether two names differ only as the ends of an edge do, as `gene_a` and `gene_b`, or not at all.
pub fn are_partners(first: &str, second: &str) -> bool {
    let [first, second] = [first, second].map(|name| normal(name.as_bytes()));
    let are_usual =
        EDGE_ROLES[0].contains(&first.as_str()) && EDGE_ROLES[1].contains(&second.as_str());
    let differ_by = |&[one, other]: &[&str; 2]| {
        let mut places = first.match_indices(one).map(|(at, _)| at);
        places.any(|at| format!("{}{other}{}", &first[..at], &first[at + one.len()..]) == second)
    };
    are_usual || (first == second && !first.is_empty()) || OPPOSITES.iter().any(differ_by)
}

/// Whether two names are those of the two sides of a bipartite graph, as `user_id` and `item_id`.
pub fn are_sides(first: &str, second: &str) -> bool {
    let starts = |name: &str, starts: &[&str]| {
        let name = normal(name.as_bytes());
        starts.iter().any(|start| name.starts_with(start))
    };
    let in_order = |actor, thing| starts(actor, &ACTORS) && starts(thing, &THINGS);
    in_order(first, second) || in_order(second, first)
}

/// The places among `names` of two usual names for the ends. Names that go together are preferred, since a
/// `source` beside `from` and `to` says where the data came from.
pub fn usual_pair(names: &[String]) -> Option<[usize; 2]> {
    let place = |wanted: &[&str]| find(names.iter().map(String::as_bytes), wanted);
    let both = |[first, second]: [&[&str]; 2]| Some([place(first)?, place(second)?]);
    let mut matching = OPPOSITES
        .iter()
        .filter(|[first, _]| EDGE_ROLES[0].contains(first));
    matching
        .find_map(|&[first, second]| both([&[first], &[second]]))
        .or_else(|| both(EDGE_ROLES))
}

/// Whether the column holds the ids of nodes, such as `node` or `unique_id`.
pub fn is_id(name: &str) -> bool {
    let is_among = |names: &[&str], word: String| names.contains(&word.as_str());
    is_among(LABEL_ROLES[0], normal(name.as_bytes()))
        || words(name)
            .next_back()
            .is_some_and(|word| is_among(&["id", "ids", "uuid", "nodes"], word))
}
