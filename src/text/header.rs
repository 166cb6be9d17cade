//! Where a table's data starts, and what its columns are called.

use super::dialect::{commonest, is_integer};
use super::fields::Fields;
use super::number;

/// Titles and a header take at most this many rows.
const MOST_LEADING_ROWS: usize = 12;

/// How tools write a missing value.
pub const MISSING: [&str; 9] = [
    "NA", "N/A", "#N/A", "<NA>", "NULL", "null", "\\N", "NaN", "nan",
];

/// The usual names of a table's two main columns, such as the source and the target, in lower case and
/// without punctuation.
pub type Roles = [&'static [&'static str]; 2];

/// The usual names of the columns of an edge's source, and of its target.
pub const EDGE_ROLES: Roles = [
    &[
        "source",
        "src",
        "from",
        "sourceid",
        "srcid",
        "fromid",
        "fromnodeid",
        "fromnode",
        "sourcenode",
        "startid",
        "node1",
        "nodea",
        "id1",
        "vertex1",
        "sender",
        "origin",
    ],
    &[
        "target",
        "dst",
        "to",
        "dest",
        "targetid",
        "dstid",
        "toid",
        "tonodeid",
        "tonode",
        "targetnode",
        "endid",
        "node2",
        "nodeb",
        "id2",
        "vertex2",
        "receiver",
        "recipient",
        "destination",
    ],
];

/// The usual names of the columns of a node, and of its community.
pub const LABEL_ROLES: Roles = [
    &["node", "nodeid", "id", "vertex", "vertexid", "name"],
    &[
        "community",
        "cluster",
        "class",
        "modularityclass",
        "group",
        "block",
        "partition",
        "membership",
        "leiden",
        "louvain",
        "seuratclusters",
        "clusterid",
        "entityid",
        "celltype",
        "truth",
        "category",
        "label",
    ],
];

/// A column's name as it is compared: in lower case, with only its letters and digits.
pub fn normal(name: &[u8]) -> String {
    String::from_utf8_lossy(name)
        .chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// The place among `columns` of the first of `names` that is there, in any case and punctuation.
pub fn find<'a>(
    columns: impl Iterator<Item = &'a [u8]>,
    names: &[impl AsRef<str>],
) -> Option<usize> {
    let columns: Vec<String> = columns.map(normal).collect();
    let mut wanted = names
        .iter()
        .map(|name| normal(name.as_ref().as_bytes()))
        .filter(|name| !name.is_empty());
    wanted.find_map(|name| columns.iter().position(|column| *column == name))
}

/// Which of a table's first rows are titles, and whether a header follows them.
#[derive(Default)]
pub struct Opening {
    /// The number of rows before the header, or before the data if there is no header.
    pub titles: usize,
    pub has_header: bool,
    /// Whether there is little evidence for `has_header`.
    pub in_doubt: bool,
}

fn is_in_capitals(row: &Fields) -> bool {
    !row.iter().flatten().any(u8::is_ascii_lowercase)
}

/// Whether the first of `rows` is a data frame's header: it leaves a blank above the index, or has
/// the default names 0, 1 and so on above text.
fn has_frame_header(rows: &[Fields]) -> bool {
    let [first, others @ ..] = rows else {
        return false;
    };
    let has_index = first.get(0).is_empty();
    let mut names = first.iter().enumerate();
    let counts_up = names.all(|(at, name)| name == at.to_string().as_bytes());
    let is_text = |row: &Fields| !row.iter().take(2).any(is_integer);
    let is_above_text = !others.is_empty() && others.iter().all(is_text);
    if has_index {
        first.len() > 2
    } else {
        counts_up && first.len() > 1 && is_above_text
    }
}

/// Looks at a table's first `rows`. `asked` holds the column names that the user gave, and `forced`
/// says whether there is a header, if the user said.
pub fn opening(rows: &[Fields], roles: Roles, asked: &[&str], forced: Option<bool>) -> Opening {
    let leading = &rows[..rows.len().min(MOST_LEADING_ROWS)];
    let usual = commonest(rows.iter().skip(rows.len() / 2).map(Fields::len));
    let recurs = |at: usize| {
        let own = [rows[at].get(0), rows[at].get(1)];
        rows[at + 1..]
            .iter()
            .filter(|row| **row != rows[at])
            .any(|row| row.iter().take(2).any(|field| own.contains(&field)))
    };
    let is_named = |at: usize| {
        let found = roles.map(|names| find(rows[at].iter(), names).is_some());
        let fits = rows[at].len() >= usual.min(2)
            && (at + 1 == rows.len() || rows[at].len() <= rows[at + 1].width() + 1);
        let is_of_networkx = rows[at].iter().any(|field| field.starts_with(b"{"));
        fits && !is_of_networkx
            && (found == [true; 2]
                || (usual == 1 && found[1])
                || asked
                    .iter()
                    .any(|name| find(rows[at].iter(), &[name]).is_some()))
    };
    let named = (0..leading.len()).find(|&at| is_named(at));
    if let Some(titles) = named.filter(|_| forced != Some(false)) {
        return Opening {
            titles,
            has_header: true,
            in_doubt: false,
        };
    }

    // A column that holds numbers from some row on shows that the rows above it are not data.
    let is_missing =
        |field: &[u8]| field.is_empty() || MISSING.iter().any(|word| word.as_bytes() == field);
    let is_number = |field: &[u8]| is_missing(field) || number(field).is_some();
    let has_digit = |field: &[u8]| field.iter().any(u8::is_ascii_digit);
    let start_of = |column: usize, fits: &dyn Fn(&[u8]) -> bool| {
        let start = rows
            .iter()
            .rposition(|row| !fits(row.get(column)))
            .map_or(0, |last| last + 1);
        let filled = rows[start..].iter().any(|row| !is_missing(row.get(column)));
        (start <= MOST_LEADING_ROWS && filled).then_some(start)
    };
    let numbered = |row: &Fields| row.len() > 1 && row.iter().take(2).all(is_integer);
    let by_numbers = (0..usual).filter_map(|column| start_of(column, &is_number));
    let by_digits = (0..usual.min(2))
        .map(|column| start_of(column, &has_digit))
        .min()
        .flatten()
        .filter(|_| rows.len() > 4);
    let by_numbers: Vec<usize> = by_numbers.collect();
    let starts: Vec<usize> = by_numbers.iter().copied().chain(by_digits).collect();
    let start = starts
        .iter()
        .copied()
        .filter(|&start| {
            start == 0 || !(recurs(start - 1) || leading[..start].iter().any(numbered))
        })
        .max();
    let is_title = |row: &&Fields| {
        !numbered(row) && (row.len() < usual.min(2) || row.len() > rows[rows.len() - 1].width())
    };
    let titles = leading
        .iter()
        .take_while(is_title)
        .count()
        .min(rows.len().saturating_sub(1));
    match (forced, start.filter(|&start| start > titles)) {
        (Some(false), _) => Opening::default(),
        (_, Some(start)) => Opening {
            titles: start - 1,
            has_header: true,
            // Among names such as TP53, one without a digit is no rarity.
            in_doubt: !by_numbers.contains(&start) && is_in_capitals(&rows[start - 1]),
        },
        (Some(true), None) => Opening {
            titles,
            has_header: true,
            in_doubt: false,
        },
        (None, None) => {
            let has_header = rows.get(titles..).is_some_and(has_frame_header);
            let in_doubt = !has_header
                && start.is_none()
                && titles < rows.len()
                && !numbered(&rows[titles])
                && !recurs(titles);
            Opening {
                titles,
                has_header,
                in_doubt,
            }
        }
    }
}
