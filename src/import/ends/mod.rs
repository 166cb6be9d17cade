//! Which two columns of a table are the ends of its edges. Files, frames and clusters all choose them here.

mod evidence;
mod layout;
mod profile;

pub use evidence::Pair;
pub use layout::Layout;
pub use profile::{Kind, Profile};

use serde::{Deserialize, Serialize};

use self::evidence::{Column, Doubt, Reading, best_pair, is_degenerate};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::text::{are_partners, are_sides, is_strength, quoted, usual_pair};

/// A notice lists at most this many of the columns that are not used.
const MOST_LISTED: usize = 12;
/// The ends are looked for among this many columns.
const MOST_COLUMNS: usize = 48;

/// The first rows of a table.
pub trait Sample {
    /// The profile of one column.
    fn profile(&self, column: usize) -> Profile;
    /// The first row, as a message shows it.
    fn first_row(&self) -> String;
}

/// A table's columns, and what the user has said about them.
pub struct Columns<'a> {
    /// A name for each column, unless there is no header.
    pub names: &'a [String],
    pub width: usize,
    /// The ends that the user has named.
    pub told: [Option<usize>; 2],
    pub weight: Option<usize>,
    /// Whether the two ends are from separate sets.
    pub has_sides: bool,
}

/// How the columns of the edges' ends were chosen. That decides whether a degenerate graph is refused.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Choice {
    /// By the user, by names such as `source` and `target`, or for lack of other columns.
    #[default]
    Given,
    /// By their values, among several columns: the two hold one set of nodes.
    Akin,
    /// By their values, among several columns, though nothing showed that the two hold one set of nodes.
    Unlike,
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

    /// The ends, if the user has named both, or no other columns are left.
    fn forced(&self) -> Option<Pair> {
        match (self.told, &self.free()[..]) {
            ([Some(source), Some(target)], _) => Some([source, target]),
            ([Some(source), None], &[other]) => Some([source, other]),
            ([None, Some(target)], &[other]) => Some([other, target]),
            ([None, None], &[first, second]) => Some(self.named().unwrap_or([first, second])),
            _ => None,
        }
    }

    /// The ends, if their names say that they are, as `source` and `target` do.
    fn named(&self) -> Option<Pair> {
        let partner = |told: usize| {
            let is_partner = |&other: &usize| {
                let names = self.name(told).zip(self.name(other));
                names.is_some_and(|(a, b)| are_partners(a, b) || are_partners(b, a))
            };
            self.free().into_iter().find(is_partner)
        };
        match self.told {
            [Some(source), _] => Some([source, partner(source)?]),
            [_, Some(target)] => Some([partner(target)?, target]),
            _ => usual_pair(self.names).filter(|pair| !pair.map(Some).contains(&self.weight)),
        }
    }

    /// The pair that makes the best graph of the `sample`.
    fn by_evidence(&self, sample: &dyn Sample) -> Option<Reading> {
        let told = self.told[0].or(self.told[1]);
        let mut places: Vec<usize> = self
            .free()
            .into_iter()
            .take(MOST_COLUMNS)
            .chain(told)
            .collect();
        places.sort_unstable();
        // `p1` and `p2` are no pair if there is a `p3`.
        let is_in_series = |name: &&str| {
            name.strip_suffix(['1', '2'])
                .is_some_and(|stem| self.names.contains(&format!("{stem}3")))
        };
        let column = |place| Column {
            place,
            name: self.name(place).filter(|name| !is_in_series(name)),
            profile: sample.profile(place),
        };
        let mut reading = best_pair(
            &Vec::from_iter(places.into_iter().map(column)),
            told,
            self.has_sides,
        )?;
        if self.told[0] == Some(reading.ends[1]) || self.told[1] == Some(reading.ends[0]) {
            reading.ends.reverse();
        }
        Some(reading)
    }

    /// Chooses the ends of the table `file`, and tells the user. Ends that the file itself has `declared` are
    /// trusted as much as columns named `source` and `target`.
    pub fn choose(
        &self,
        context: &Context,
        file: &str,
        sample: &dyn Sample,
        declared: Option<Pair>,
    ) -> Result<(Pair, Choice)> {
        let is_open =
            |ends: &Pair| self.told == [None; 2] && !ends.map(Some).contains(&self.weight);
        let named = self.named().or(declared.filter(is_open));
        // A column called `source` may say where the data came from.
        let makes_graph =
            |ends: &Pair| !is_degenerate(&sample.profile(ends[0]), &sample.profile(ends[1]));
        let given = self.forced().or_else(|| named.filter(makes_graph));
        let reading = given.is_none().then(|| self.by_evidence(sample)).flatten();
        let reading = reading
            .filter(|reading| named.is_none_or(|named| reading.are_akin && reading.ends != named));
        let (ends, choice) = match (given.or(named), reading) {
            (_, Some(reading)) if reading.are_akin => (reading.ends, Choice::Akin),
            (_, Some(reading)) => (reading.ends, Choice::Unlike),
            (Some(ends), _) => (ends, Choice::Given),
            (None, None) => {
                let trouble = format!(
                    "no two columns look like the ends of edges, as in the row {}; choose them with --source and \
                     --target, or make a graph of the nearest neighbours if these are features",
                    sample.first_row()
                );
                return Err(Error::input(file, trouble));
            }
        };
        if ends[0] == ends[1] || ends.map(Some).contains(&self.weight) {
            return Err(Error::usage(format!(
                "{file}: --source, --target and --weight must be different columns"
            )));
        }
        // `from` and `to` may be the times of a call.
        let are_times =
            || self.forced().is_none() && ends.iter().all(|&end| sample.profile(end).has_times);
        let beside_times = || {
            self.by_evidence(sample)
                .filter(|other| other.are_akin && other.ends.iter().all(|end| !ends.contains(end)))
        };
        let doubt = match reading {
            Some(reading) => reading.doubt.or(named.map(Doubt::Rival)),
            None => are_times()
                .then(beside_times)
                .flatten()
                .map(|other| Doubt::Rival(other.ends)),
        };
        self.announce(
            context,
            file,
            ends,
            doubt.map(|doubt| (doubt, sample.first_row())),
        );
        self.warn_of_shape(context, file, ends, sample);
        Ok((ends, choice))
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

    /// What a message calls `column`: its name if no other column has it, or else its position.
    fn call(&self, column: usize) -> String {
        let is_own = |name: &&str| {
            !name.is_empty() && self.names.iter().filter(|other| other == name).count() == 1
        };
        self.name(column)
            .filter(is_own)
            .map_or_else(|| (column + 1).to_string(), |name| quoted(name.as_bytes()))
    }

    /// Tells the user which columns of the table `file` are its `ends`. A `doubt` comes with the table's
    /// first row, for the warning to show.
    fn announce(&self, context: &Context, file: &str, ends: Pair, doubt: Option<(Doubt, String)>) {
        let [source, target] = ends.map(|column| self.call(column));
        let said = format!("{file}: the ends of the edges are columns {source} and {target}");
        if let Some((doubt, row)) = doubt {
            let options = |ends: Pair| format!("--source {} --target {}", ends[0] + 1, ends[1] + 1);
            let (but, mend) = match doubt {
                Doubt::Rival(rival) => (
                    format!(
                        "could be {} and {}",
                        self.call(rival[0]),
                        self.call(rival[1])
                    ),
                    format!("{} or {} settles it", options(ends), options(rival)),
                ),
                Doubt::Unfit => (
                    "they hardly look like it".into(),
                    format!("if they are, say {}", options(ends)),
                ),
            };
            context.say_once("rival ends", true, || {
                format!("{said}, but {but}; the first row is {row}; {mend}")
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
        let more = if self.width > MOST_LISTED + 2 + usize::from(self.weight.is_some()) {
            " and others"
        } else {
            ""
        };
        let hint = "not used; --weight COLUMN reads one as edge weights";
        match &unused[..] {
            [] if self.names.is_empty() => {}
            [] => context.say_once("ends", false, || said),
            [one] => context.say_once("ends", false, || format!("{said}; column {one} is {hint}")),
            _ => context.say_once("ends", false, || {
                format!("{said}; columns {}{more} are {hint}", unused.join(", "))
            }),
        }
    }

    /// Warns if the `ends` of the table `file` hold fractions, or two sets of nodes that would be taken for one.
    fn warn_of_shape(&self, context: &Context, file: &str, ends: Pair, sample: &dyn Sample) {
        let [a, b] = ends.map(|column| sample.profile(column));
        let [source, target] = ends.map(|column| self.call(column));
        let has_fractions = [&a, &b].iter().any(|end| end.kind == Kind::Fractions);
        if has_fractions && a.common(&b) == 0 && self.told == [None; 2] {
            context.say_once("fractions", true, || {
                format!(
                    "{file}: columns {source} and {target} have fractions, which are read as the ids of nodes; if they \
                     are, say so with --source and --target"
                )
            });
        }
        let are_integers = a.kind == Kind::Integers && b.kind == Kind::Integers;
        let overlap = a.common(&b) > 0
            || (are_integers && a.range[0].max(b.range[0]) <= a.range[1].min(b.range[1]));
        let names = self.name(ends[0]).zip(self.name(ends[1]));
        if overlap && !self.has_sides && names.is_some_and(|(a, b)| are_sides(a, b)) {
            context.say_once("two sets", true, || {
                format!("{file}: the ids of {source} and {target} overlap, and equal ids are one node; --bipartite keeps them apart")
            });
        }
    }
}
