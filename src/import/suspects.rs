//! Signs, in the graph that was built, that it is not the one that the file meant.

use super::ends::Choice;
use crate::context::Context;
use crate::dictionary::Ids;
use crate::error::{Error, Result};
use crate::text::{MISSING, number, quoted};

/// At most this many ids that are whole numbers in another spelling, such as `4.0`, are looked up in their
/// plain form.
const MOST_RESPELLED: usize = 256;
/// Any whole number below this is exact in double precision.
const EXACT: f64 = 9e15;
/// Names end in a comma or a lone bracket now and then. It is suspect if at least one id in this many does.
const STUCK_DIVISOR: u32 = 4;
/// It is suspect if at least one id in this many looks like a list.
const LISTS_DIVISOR: u32 = 20;
/// A graph of at most this many nodes is suspect if it has over [`MANY_REPEATS`] rows for each edge.
const FEW_NODES: u64 = 12;
const MANY_REPEATS: u64 = 50;
/// If the ends are the right columns, this many rows seldom make only one edge. Among `MANY_ROWS` rows, some
/// two nearly always share a node.
const SEVERAL_ROWS: u64 = 5;
const MANY_ROWS: u64 = 100;

/// What has been noticed among the ids.
#[derive(Default)]
pub struct Suspects {
    missing: Option<&'static str>,
    /// Whole numbers such as `4.0`, each after its plain form.
    respelled: Vec<(String, String)>,
    stuck: u32,
    first_stuck: Option<String>,
    /// The number of ids that look like lists. `first_list` is the first of them.
    lists: u32,
    first_list: Option<String>,
    has_minus_one: bool,
    has_other_negatives: bool,
    /// An id that was saved as a floating-point number, and is too large for one to hold.
    rounded: Option<String>,
}

/// Whether `id` looks like a piece of a printed tuple or list.
fn has_stuck_punctuation(id: &[u8]) -> bool {
    let is_unmatched = |&[open, close]: &[u8; 2]| {
        (id.starts_with(&[open]) && !id.contains(&close))
            || (id.ends_with(&[close]) && !id.contains(&open))
    };
    matches!(id.last(), Some(b',' | b';' | b':'))
        || [*b"()", *b"[]", *b"{}"].iter().any(is_unmatched)
}

/// Whether `id` looks like several ids in one cell.
fn is_list(id: &[u8]) -> bool {
    match id {
        [b'[', inner @ .., b']'] | [b'{', inner @ .., b'}'] => {
            inner.iter().any(|byte| b", '\"".contains(byte))
        }
        [inner @ .., _] => inner.contains(&b';'),
        [] => false,
    }
}

/// The plain form of a whole number that is written with a point or an exponent.
fn plain_form(id: &[u8]) -> Option<String> {
    let is_respelled =
        id.ends_with(b".0") || id.ends_with(b"00") && id.contains(&b'.') || id.contains(&b'+');
    let value: f64 = str::from_utf8(id)
        .ok()
        .filter(|_| is_respelled)?
        .parse()
        .ok()?;
    (value.fract() == 0.0 && value.abs() < EXACT).then(|| (value as i64).to_string())
}

impl Suspects {
    /// Looks at one of the distinct ids.
    #[inline]
    pub fn note(&mut self, id: &[u8]) {
        if id.iter().all(u8::is_ascii_digit) {
            return;
        }
        if let [b'-', b'0'..=b'9', ..] = id {
            self.has_minus_one |= id == b"-1";
            self.has_other_negatives |= id != b"-1";
        }
        if id.contains(&b'+') && number(id).is_some_and(|value| value.abs() >= EXACT) {
            self.rounded.get_or_insert_with(|| quoted(id));
        } else if is_list(id) {
            self.lists += 1;
            self.first_list.get_or_insert_with(|| quoted(id));
        } else if let Some(missing) = MISSING.into_iter().find(|word| word.as_bytes() == id) {
            self.missing = Some(missing);
        } else if has_stuck_punctuation(id) {
            self.stuck += 1;
            self.first_stuck.get_or_insert_with(|| quoted(id));
        } else if self.respelled.len() < MOST_RESPELLED
            && matches!(id.first(), Some(b'0'..=b'9' | b'-'))
            && let Some(plain) = plain_form(id)
        {
            self.respelled.push((plain, quoted(id)));
        }
    }

    /// A number that is among `ids` in two spellings, if there is one.
    fn twins(&mut self, ids: &mut Ids) -> Result<Option<(String, String)>> {
        let mut found = None;
        if !self.respelled.is_empty() {
            self.respelled.sort_unstable();
            ids.visit(|_, id| {
                let place = self
                    .respelled
                    .binary_search_by(|(plain, _)| plain.as_bytes().cmp(id));
                found = found.or(place.ok());
                Ok(())
            })?;
        }
        Ok(found.map(|place| self.respelled.swap_remove(place)))
    }

    /// Warns of what has been noticed among the `ids` of the input `name`.
    pub fn warn(mut self, context: &Context, name: &str, ids: &mut Ids) -> Result<()> {
        let warn = |message: String| context.observer.warning(&format!("{name}: {message}"));
        if let Some(missing) = self.missing {
            warn(format!(
                "`{missing}` is read as a node; if it marks a missing value, drop those rows"
            ));
        }
        if self.has_minus_one && !self.has_other_negatives {
            warn("`-1` is read as a node; if it pads a list of neighbours, drop those rows".into());
        }
        if let Some(example) = &self.rounded {
            warn(format!(
                "the id {example} has lost precision as a floating-point number, so ids may have merged; save them as integers"
            ));
        }
        if let Some(example) = self
            .first_list
            .as_ref()
            .filter(|_| self.lists >= ids.count.div_ceil(LISTS_DIVISOR))
        {
            warn(format!(
                "{} ids look like lists, such as {example}, and each is read as one node; give each edge its own row",
                self.lists
            ));
        }
        if let Some((plain, other)) = self.twins(ids)? {
            warn(format!(
                "`{plain}` and {other} are read as two nodes; if they are one, save the ids as integers"
            ));
        }
        if let Some(example) = self
            .first_stuck
            .filter(|_| self.stuck >= ids.count.div_ceil(STUCK_DIVISOR))
        {
            warn(format!(
                "{} ids have punctuation stuck to them, such as {example}; remove it, or set --delimiter",
                self.stuck
            ));
        }
        Ok(())
    }
}

/// The size of a graph that has been built.
pub struct Built {
    pub rows: u64,
    pub nodes: u64,
    pub edges: u64,
}

impl Built {
    /// Refuses the graph of the input `name` if it is degenerate, and the `choice` of its ends was the program's.
    /// Otherwise many rows that have made a tiny graph, as categories would, get a warning.
    pub fn check(&self, context: &Context, name: &str, choice: Choice) -> Result<()> {
        let &Self { rows, nodes, edges } = self;
        let has_collapsed = nodes <= FEW_NODES && rows > MANY_REPEATS * edges.max(1);
        let is_next_to_empty = edges <= 1 && rows >= SEVERAL_ROWS;
        let is_matching = choice == Choice::Unlike && nodes == 2 * rows && rows >= MANY_ROWS;
        let trouble = match is_matching {
            true => format!(
                "no two of the {rows} rows share a node; check the columns, and set --source and --target"
            ),
            false => format!(
                "{rows} rows make only {nodes} nodes and {edges} edges; check the columns, and set --source and --target"
            ),
        };
        if choice != Choice::Given && (has_collapsed || is_next_to_empty || is_matching) {
            return Err(Error::input(name, trouble));
        } else if has_collapsed {
            context.observer.warning(&format!("{name}: {trouble}"));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_odd_ids_are_suspect() {
        for (id, plain) in [
            ("4.0", Some("4")),
            ("4.00", Some("4")),
            ("1e+05", Some("100000")),
        ] {
            assert_eq!(plain_form(id.as_bytes()).as_deref(), plain);
        }
        for id in ["4", "007", "4.5", "1e5", "10.0.0.0", "0704.0100"] {
            assert_eq!(plain_form(id.as_bytes()), None, "{id}");
        }
        for (id, is_stuck) in [
            ("(0", true),
            ("1]", true),
            ("2,", true),
            ("Rush (band)", false),
            ("[a]", false),
        ] {
            assert_eq!(has_stuck_punctuation(id.as_bytes()), is_stuck, "{id}");
        }
    }
}
