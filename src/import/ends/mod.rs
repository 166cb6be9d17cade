//! Which two columns of a table are the ends of its edges, by their names and their first values.
//!
//! Without a reason against them they are the first two. Small integers turn up in any column, so
//! values that two columns share count for less if they are numbers than if they are text.

mod profile;

pub use profile::Profile;

use serde::{Deserialize, Serialize};

use self::profile::Kind;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::text::{are_partners, is_attribute, is_row_name, is_strength, quoted, usual_pair};

/// A notice lists at most this many of the columns that are not used.
const MOST_LISTED: usize = 6;

type Pair = [usize; 2];

/// A table's columns, and what the user has said about them.
pub struct Columns<'a> {
    /// A name for each, unless there is no header.
    pub names: &'a [String],
    pub width: usize,
    /// The ends that the user has named.
    pub told: [Option<usize>; 2],
    pub weight: Option<usize>,
}

/// Where a table has what, for the sake of its later parts.
#[derive(Serialize, Deserialize)]
pub struct Layout {
    pub width: usize,
    pub names: Vec<String>,
    pub ends: Pair,
    pub weight: Option<usize>,
    /// See [`Columns::unused_weight`].
    pub unused_weight: Option<usize>,
}

impl Layout {
    /// The name of the column of weights, or nothing.
    pub fn weight_name(&self) -> &str {
        self.weight
            .and_then(|column| self.names.get(column))
            .map_or("", String::as_str)
    }

    /// Its ends, if a later part has the same `names`. That part's own values might mislead.
    pub fn ends_under(&self, names: &[String]) -> Option<Pair> {
        (!names.is_empty() && self.names == names).then_some(self.ends)
    }
}

/// The ends, and another pair that could be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub ends: Pair,
    rival: Option<Pair>,
}

impl Reading {
    /// These `ends`, and no doubt about them.
    pub fn sure(ends: Pair) -> Self {
        Self { ends, rival: None }
    }

    fn doubtful(ends: Pair, rival: Pair) -> Self {
        Self {
            ends,
            rival: Some(rival),
        }
    }
}

/// Every pair of some `columns`, those that end sooner first.
fn pairs(columns: &[usize]) -> impl Iterator<Item = Pair> {
    let ending_at = |(at, &b): (usize, &usize)| columns[..at].iter().map(move |&a| [a, b]);
    columns.iter().enumerate().flat_map(ending_at)
}

/// The reading of the `usable` columns by their values alone.
fn by_values(usable: &[usize], profiles: &[Profile<'_>]) -> Reading {
    let first = [usable[0], usable[1]];
    let [a, b] = first.map(|column| &profiles[column]);
    let shares = |&[a, b]: &Pair| profiles[a].shares_with(&profiles[b]);
    let next = usable[1..].first_chunk::<2>().filter(|next| shares(next));
    if let Some(&next) = next.filter(|_| a.counts_rows && !b.counts_rows && a.kind == b.kind) {
        // It may number the rows, or the nodes of a tree.
        return Reading::doubtful(first, next);
    }
    let Some(other) = pairs(usable).skip(1).find(shares) else {
        // The first rows of a sorted list may all belong to one hub, so this proves nothing.
        return match usable.get(2) {
            Some(&third) if b.is_constant() && !a.meets(b) && a.kind == profiles[third].kind => {
                Reading::doubtful(first, [first[0], third])
            }
            _ => Reading::sure(first),
        };
    };
    let is_text = profiles[other[0]].kind == Kind::Text;
    let dropped = first.into_iter().find(|column| !other.contains(column));
    let dropped = &profiles[dropped.unwrap_or(first[0])];
    let keeps_one = other.iter().any(|column| first.contains(column));
    let is_mixed = a.kind != b.kind;
    if a.meets(b) && !is_mixed {
        Reading::sure(first)
    } else if is_text && (is_mixed || dropped.is_constant() || dropped.is_unique()) {
        Reading::sure(other)
    } else if is_text {
        Reading::doubtful(first, other)
    } else if keeps_one && dropped.is_constant() {
        Reading::sure(other)
    } else if keeps_one && is_mixed && dropped.is_unique() {
        Reading::doubtful(other, first)
    } else {
        Reading::sure(first)
    }
}

impl Columns<'_> {
    fn name(&self, column: usize) -> Option<&str> {
        self.names.get(column).map(String::as_str)
    }

    /// The columns that the user has given no role.
    fn free(&self) -> Vec<usize> {
        let is_free =
            |&column: &usize| ![self.told[0], self.told[1], self.weight].contains(&Some(column));
        (0..self.width).filter(is_free).collect()
    }

    /// The ends, if the user or the usual names settle them.
    pub fn by_names(&self) -> Option<Reading> {
        let usual = usual_pair(self.names).filter(|pair| !pair.map(Some).contains(&self.weight));
        let partner = |told: usize| {
            let is_partner = |&other: &usize| {
                let names = self.name(told).zip(self.name(other));
                names.is_some_and(|(a, b)| are_partners(a, b) || are_partners(b, a))
            };
            self.free().into_iter().find(is_partner)
        };
        let ends = match self.told {
            [Some(source), Some(target)] => [source, target],
            [Some(source), None] => [source, partner(source)?],
            [None, Some(target)] => [partner(target)?, target],
            [None, None] => usual?,
        };
        Some(Reading::sure(ends))
    }

    /// The columns that could hold ids.
    fn usable(&self, profiles: &[Profile<'_>]) -> Vec<usize> {
        let mut columns = self.free();
        let needed = self.told.iter().filter(|told| told.is_none()).count();
        let is_fractions = |column: &usize| profiles[*column].kind == Kind::Fractions;
        let mut drop_while_spare = |is_dropped: &dyn Fn(usize) -> bool| {
            let mut spare = columns.len().saturating_sub(needed);
            columns.retain(|&column| {
                let drops = spare > 0 && is_dropped(column);
                spare -= usize::from(drops);
                !drops
            });
        };
        drop_while_spare(&|column| self.name(column).is_some_and(is_attribute));
        drop_while_spare(&|column| profiles[column].is_mark());
        let numbers_rows = |column: usize| {
            self.name(column).is_some_and(is_row_name) && profiles[column].is_unique()
        };
        // A name that is blank is a data frame's index, which may repeat.
        drop_while_spare(&|column| {
            numbers_rows(column) || (column == 0 && self.name(0) == Some(""))
        });
        // Some ids look like fractions, as those of arXiv do, but then both ends do.
        if !columns.iter().take(needed).all(is_fractions) {
            columns.retain(|column| !is_fractions(column));
        }
        columns
    }

    /// The ends by the columns' `profiles` too, unless no two could be.
    pub fn by_evidence(&self, profiles: &[Profile<'_>]) -> Option<Reading> {
        let usable = self.usable(profiles);
        if let Some(told) = self.told[0].or(self.told[1]) {
            let shares = |&&other: &&usize| {
                profiles
                    .get(told)
                    .is_some_and(|told| told.shares_with(&profiles[other]))
            };
            let is_text = |&&other: &&usize| profiles[other].kind == Kind::Text;
            let other = *usable
                .iter()
                .filter(is_text)
                .find(shares)
                .or(usable.first())?;
            return Some(Reading::sure(self.told.map(|end| end.unwrap_or(other))));
        }
        let first = *usable.first_chunk::<2>()?;
        let are_named_alike = |&[a, b]: &Pair| {
            let names = self.name(a).zip(self.name(b));
            names.is_some_and(|(a, b)| are_partners(a, b) || are_partners(b, a))
        };
        let shares = |[a, b]: Pair| profiles[a].shares_with(&profiles[b]);
        let named = pairs(&usable).find(are_named_alike);
        let is_first_named = named.is_some_and(|named| named[0] == first[0]);
        let first_could_be = profiles[first[0]].kind == profiles[first[1]].kind
            && !first.iter().any(|&column| profiles[column].is_constant());
        Some(match named {
            Some(named) if is_first_named || !first_could_be => Reading::sure(named),
            Some(named) if !shares(first) && shares(named) => Reading::doubtful(named, first),
            Some(named) if !shares(first) => Reading::doubtful(first, named),
            _ => by_values(&usable, profiles),
        })
    }

    /// The column that would be the weights of edges with these `ends`, if none is used: the first that is
    /// named like one, or else the only other column, or the first one in a table without names.
    pub fn unused_weight(&self, ends: Pair) -> Option<usize> {
        let mut unused = self.free();
        unused.retain(|column| !ends.contains(column) && self.weight.is_none());
        let named = unused
            .iter()
            .find(|&&column| self.name(column).is_some_and(is_strength));
        let is_open = unused.len() == 1 || self.names.is_empty();
        named.or(unused.first().filter(|_| is_open)).copied()
    }

    fn call(&self, column: usize) -> String {
        let name = self.name(column).filter(|name| !name.is_empty());
        name.map_or_else(|| (column + 1).to_string(), |name| quoted(name.as_bytes()))
    }

    /// Tells the user of the table `file` how it is read, or refuses it if there is no `reading`.
    pub fn announce(
        &self,
        context: &Context,
        file: &str,
        reading: Option<Reading>,
    ) -> Result<Pair> {
        let Some(Reading { ends, rival }) = reading else {
            let trouble = "no two columns look like the ends of edges; choose them with --source and --target";
            return Err(Error::input(file, trouble));
        };
        if ends[0] == ends[1] || ends.map(Some).contains(&self.weight) {
            return Err(Error::usage(format!(
                "{file}: --source, --target and --weight must be different columns"
            )));
        }
        let [source, target] = ends.map(|column| self.call(column));
        let said = format!("{file}: the ends of the edges are columns {source} and {target}");
        if let Some(rival) = rival {
            let [source, target] = rival.map(|column| self.call(column));
            context.say_once("rival ends", true, || {
                format!(
                    "{said}, but could be {source} and {target}; --source and --target settle it"
                )
            });
        }
        let unused = self
            .free()
            .into_iter()
            .filter(|column| !ends.contains(column));
        let unused: Vec<String> = unused
            .take(MOST_LISTED)
            .map(|column| self.call(column))
            .collect();
        let hint = "not used; --weight COLUMN reads one as edge weights";
        match &unused[..] {
            [] if self.names.is_empty() => {}
            [] => context.say_once("ends", false, || said),
            [one] => context.say_once("ends", false, || format!("{said}; column {one} is {hint}")),
            _ => context.say_once("ends", false, || {
                format!("{said}; columns {} are {hint}", unused.join(", "))
            }),
        }
        Ok(ends)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROWS: usize = 24;

    /// A column of each sort that tables have, by a letter.
    fn cell(sort: char, row: usize) -> String {
        match sort {
            'a' => (row / 3).to_string(),
            'b' => (row * 5 % 11).to_string(),
            'A' | 'B' => format!("n{}", cell(sort.to_ascii_lowercase(), row)),
            'i' => (100 + row * 7 % 13).to_string(),
            'I' => format!("item{}", row * 7 % 13),
            'r' => (1 + row % 5).to_string(),
            '#' => row.to_string(),
            'e' => format!("e{row}"),
            'f' => format!("0.{}5", row % 7),
            'c' => "knows".into(),
            '>' => "->".into(),
            _ => unreachable!(),
        }
    }

    #[test]
    fn the_ends_follow_from_names_and_values() {
        let sure = |ends| Some(Reading::sure(ends));
        let doubtful = |ends, rival| Some(Reading::doubtful(ends, rival));
        for (header, sorts, expected) in [
            ("", "abr", sure([0, 1])),
            ("", "air", sure([0, 1])),
            ("", "Air", sure([0, 1])),
            ("", "fab", sure([1, 2])),
            ("", "ff", sure([0, 1])),
            ("", "af", None),
            ("", "AcB", sure([0, 2])),
            ("", "acb", sure([0, 2])),
            ("", "cab", sure([1, 2])),
            ("", "A>I", sure([0, 2])),
            ("", "AcI", doubtful([0, 1], [0, 2])),
            ("", "#AB", sure([1, 2])),
            ("", "eAB", sure([1, 2])),
            ("", "eab", doubtful([1, 2], [0, 1])),
            ("", "#ab", doubtful([0, 1], [1, 2])),
            ("", "AIB", doubtful([0, 1], [0, 2])),
            ("source,from,to", "cAB", sure([1, 2])),
            ("p,q,source", "ABc", sure([0, 1])),
            ("id,p,q", "#ab", sure([1, 2])),
            ("id,parent,weight", "#ar", sure([0, 1])),
            (",user,item", "#ai", sure([1, 2])),
            ("year,p,q", "iab", sure([1, 2])),
            ("kind,gene_a,gene_b", "cai", sure([1, 2])),
            ("p,q,age1,age2", "abii", sure([0, 1])),
            ("p,q,start_time,end_time", "aibb", sure([0, 1])),
        ] {
            let names: Vec<String> = header.split_terminator(',').map(Into::into).collect();
            let column = |sort| (0..ROWS).map(|row| cell(sort, row)).collect();
            let cells: Vec<Vec<String>> = sorts.chars().map(column).collect();
            let profiles: Vec<Profile<'_>> = cells
                .iter()
                .map(|cells| Profile::of(cells.iter().map(String::as_bytes)))
                .collect();
            let columns = Columns {
                names: &names,
                width: sorts.len(),
                told: [None; 2],
                weight: None,
            };
            let reading = columns
                .by_names()
                .or_else(|| columns.by_evidence(&profiles));
            assert_eq!(reading, expected, "{header} {sorts}");
        }
    }
}
