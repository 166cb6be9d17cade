//! Ranks the pairs of columns by the graph that each would make of a sample of the rows.
//!
//! The ends of a graph are *akin*: they hold values from one set of nodes. They also make many distinct edges
//! among many nodes, and neither looks like a counter, a time or a category. Each of these signs adds to a
//! pair's score. Names and places add too little to outweigh them, so they only break ties.

use super::profile::{Kind, Profile};
use crate::text::{are_partners, are_sides, is_attribute, is_row_name};

/// The score that a pair of columns gains if both surely hold values from one set of nodes.
const KINSHIP: f64 = 6.0;
/// The score that a pair of columns gains when its distinct edges grow by the factor e. `PER_LOG_NODES` is
/// the gain when its nodes do.
const PER_LOG_EDGES: f64 = 2.5;
const PER_LOG_NODES: f64 = 0.5;
/// The score that a pair of columns gains by names such as `gene_a` and `gene_b`. `SIDE_BY_SIDE` is the gain
/// for adjacent columns.
const PARTNER_NAMES: f64 = 2.0;
const SIDE_BY_SIDE: f64 = 0.5;
/// Tables of up to this many columns nearly always start with their ends, so their first pair gains
/// `FIRST_IN_NARROW`.
const NARROW: usize = 4;
const FIRST_IN_NARROW: f64 = 2.5;
/// What a pair loses for each column that looks like something other than ids.
const UNFIT: f64 = 3.0;
/// A pair of columns wins clearly if its score is this far ahead.
const CLEAR_LEAD: f64 = 1.5;

/// The kinship of columns that share no value by which to tell, but look alike or have equal ranges.
const ALIKE: f64 = 0.75;
/// The kinship of a sorted column, whose first rows show only a few nodes, with one that could hold the rest.
const POSSIBLE: f64 = 0.5;
/// A pair of columns whose kinship exceeds the winner's by this much is a rival, whatever its score.
const KINSHIP_LEAD: f64 = 0.3;
/// With this many columns of fractions, a table holds features, and those are no ids.
const FEATURE_COLUMNS: usize = 4;

/// The places of two columns.
pub type Pair = [usize; 2];

/// The two columns that were chosen as the ends of the edges, and how far the choice can be trusted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub ends: Pair,
    pub doubt: Option<Doubt>,
    /// Whether the sample shows that the two columns hold one set of nodes.
    pub are_akin: bool,
}

/// Why the ends may be wrong.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    /// This other pair of columns is about as good as the chosen one.
    Rival(Pair),
    /// The chosen columns hardly look like the ends of edges.
    Unfit,
}

/// One column that could be an end.
pub struct Column<'a> {
    pub place: usize,
    pub name: Option<&'a str>,
    pub profile: Profile,
}

/// The graph that a pair of columns makes of the sample.
#[derive(Clone, Copy, PartialEq)]
struct Sketch {
    nodes: usize,
    /// The distinct edges that are no self-loops.
    edges: usize,
}

/// A pair of columns, scored.
struct Candidate {
    ends: Pair,
    sketch: Sketch,
    kinship: f64,
    are_fit: bool,
    /// The kind of values in each of the two columns.
    kinds: [Kind; 2],
    are_partners: bool,
    score: f64,
}

impl Column<'_> {
    /// Whether the column looks like one of ids, by its values and its name.
    fn is_fit(&self) -> bool {
        self.may_hold_ids() && !self.profile.has_amounts()
    }

    /// Whether the column passes every test of `is_fit` but the one against amounts. Ids look like amounts if
    /// the hubs have the lowest.
    fn may_hold_ids(&self) -> bool {
        let profile = &self.profile;
        let is_odd = profile.kind == Kind::Fractions
            || profile.has_times
            || profile.counts_rows
            || profile.has_categories()
            || profile.cells.contains(&None);
        // A name that is blank is a data frame's index, which may repeat.
        let numbers_rows = |name| is_row_name(name) && (profile.is_unique() || name.is_empty());
        !is_odd
            && !self
                .name
                .is_some_and(|name| is_attribute(name) || numbers_rows(name))
    }
}

impl Sketch {
    fn of(a: &Profile, b: &Profile) -> Self {
        let ends = a.cells.iter().zip(&b.cells).filter_map(|(&a, &b)| a.zip(b));
        let mut edges: Vec<[u32; 2]> = ends
            .filter(|(a, b)| a != b)
            .map(|(a, b)| [a.min(b), a.max(b)])
            .collect();
        edges.sort_unstable();
        edges.dedup();
        Self {
            nodes: a.distinct() + b.distinct() - a.common(b),
            edges: edges.len(),
        }
    }
}

/// Whether the columns `a` and `b` make at most one distinct edge, although they have several rows.
pub fn is_degenerate(a: &Profile, b: &Profile) -> bool {
    Sketch::of(a, b).edges <= 1 && a.cells.len() > NARROW
}

/// How surely the columns `a` and `b` hold values from one set, from 0 to 1.
fn kinship(a: &Profile, b: &Profile) -> f64 {
    let common = a.common(b) as f64;
    let may_be_sorted = a.is_grouped() || b.is_grouped();
    match (a.kind, b.kind) {
        (Kind::Text, Kind::Text) if common >= 2.0 => 1.0,
        (Kind::Text, Kind::Text) if a.is_written_like(b) => {
            // Two samples of one set meet about as often as each repeats itself.
            let repeats = |of: &Profile| of.cells.len() - of.distinct();
            match (may_be_sorted, repeats(a).min(repeats(b)) > NARROW) {
                (true, _) => POSSIBLE,
                (_, true) => 0.0,
                _ => ALIKE,
            }
        }
        (Kind::Fractions, Kind::Fractions) => {
            f64::from(4.0 * common > a.distinct().min(b.distinct()) as f64)
        }
        (Kind::Integers, Kind::Integers) if a.is_sorted_within(b) || b.is_sorted_within(a) => 1.0,
        (Kind::Integers, Kind::Integers) => {
            let [[a_least, a_most], [b_least, b_most]] = [a.range, b.range];
            let span = a_most.max(b_most) - a_least.min(b_least) + 1.0;
            let overlap = ((a_most.min(b_most) - a_least.max(b_least) + 1.0) / span).max(0.0);
            // Each end of a sample's range may fall short by the gap between two of its values.
            let overlap = (overlap * (1.0 + 2.0 / a.distinct().min(b.distinct()) as f64)).min(1.0);
            // Any two columns of small numbers share values, so only more than chance counts.
            let by_chance = a.common_by_chance(b);
            let could_lead = |sorted: &Profile, other: &Profile| {
                let slack = (other.range[1] - other.range[0]) / 8.0;
                let is_inside =
                    sorted.range[0] >= other.range[0] - slack && sorted.range[1] <= other.range[1];
                sorted.ascends && sorted.is_grouped() && is_inside
            };
            let floor = if could_lead(a, b) || could_lead(b, a) {
                POSSIBLE
            } else {
                0.0
            };
            match common >= by_chance + 2.0 + 3.0 * by_chance.sqrt() {
                true => 1.0,
                false => (ALIKE * overlap * overlap).max(floor),
            }
        }
        _ => 0.0,
    }
}

impl Candidate {
    /// Scores the columns `a` and `b` as the ends of edges. `is_first` says that they are the first pair of a
    /// narrow table. With `sides` the graph is bipartite, so every pair gets the same kinship.
    fn of(a: &Column<'_>, b: &Column<'_>, sides: bool, is_first: bool) -> Self {
        let sketch = Sketch::of(&a.profile, &b.profile);
        // The head of a sorted list shows only a few hubs, whose neighbours may look like anything.
        let heads_list = is_first
            && a.place == 0
            && a.profile.is_grouped()
            && a.profile.kind == b.profile.kind
            && sketch.edges >= a.profile.cells.len() / 2
            && (!a.profile.is_constant() || b.profile.is_unique());
        let kinship = match sides {
            true => POSSIBLE,
            false => kinship(&a.profile, &b.profile).max(POSSIBLE * f64::from(heads_list)),
        };
        let are_partners = a
            .name
            .zip(b.name)
            .is_some_and(|(a, b)| are_partners(a, b) || are_partners(b, a) || are_sides(a, b));
        let is_fit = |column: &&Column<'_>| match column.profile.is_constant() {
            true => column.place == 0 && kinship > 0.0 && column.may_hold_ids(),
            false => column.is_fit() || (kinship == 1.0 && column.may_hold_ids()),
        };
        let fit = [a, b]
            .into_iter()
            .filter(|column| is_fit(column) || (heads_list && column.place > 0))
            .count();
        let graph = PER_LOG_EDGES * libm::log(sketch.edges as f64 + 0.1)
            + PER_LOG_NODES * libm::log(sketch.nodes as f64 + 1.0);
        let ties = PARTNER_NAMES * f64::from(are_partners)
            + SIDE_BY_SIDE * f64::from(a.place.abs_diff(b.place) == 1);
        Self {
            ends: [a.place, b.place],
            sketch,
            kinship,
            are_fit: fit == 2,
            kinds: [a.profile.kind, b.profile.kind],
            are_partners,
            score: KINSHIP * kinship + graph + ties + FIRST_IN_NARROW * f64::from(is_first)
                - UNFIT * (2 - fit) as f64,
        }
    }

    /// Whether this pair of columns makes the same graph as `other`, as the names of nodes do beside their
    /// numbers.
    fn is_twin_of(&self, other: &Self) -> bool {
        self.sketch == other.sketch
            && self.are_partners
            && other.are_partners
            && self.are_fit == other.are_fit
    }

    /// Whether this pair of columns is plausible enough to cast doubt on the `winner`.
    fn rivals(&self, winner: &Self) -> bool {
        let is_as_good = self.score > winner.score - CLEAR_LEAD;
        let is_more_akin =
            self.are_fit && self.kinship >= winner.kinship + KINSHIP_LEAD && !winner.are_partners;
        let is_other_graph = self.are_fit
            && self.kinship >= ALIKE * ALIKE
            && self.ends.iter().all(|end| !winner.ends.contains(end))
            && self.are_partners >= winner.are_partners
            && self.kinship >= winner.kinship;
        // Two columns of amounts can look alike, while the ids of two sides do not.
        let may_be_sides = self.are_fit
            && 2 * self.sketch.edges > winner.sketch.edges
            && self.kinds == [Kind::Text; 2]
            && !winner.kinds.contains(&Kind::Text);
        !self.is_twin_of(winner)
            && self.sketch.edges > 1
            && (is_as_good || is_more_akin || is_other_graph || may_be_sides)
    }
}

/// The pair of `columns` that is most likely the ends of the edges, or `None` if no two could be. If `told`
/// is given, the pair includes the column at that place. With `sides`, the two ends are separate sets.
pub fn best_pair(columns: &[Column<'_>], told: Option<usize>, sides: bool) -> Option<Reading> {
    let has_fractions = |column: &&Column<'_>| column.profile.kind == Kind::Fractions;
    let has_features = columns.iter().filter(has_fractions).count() >= FEATURE_COLUMNS;
    let mut usable: Vec<&Column<'_>> = columns
        .iter()
        .filter(|column| !column.profile.is_mark)
        .collect();
    let is_narrow = usable.len() <= NARROW || sides;
    usable.retain(|column| !(has_features && has_fractions(column)));
    // A hub at the head of a sorted list may have a run of nodes for its neighbours.
    let follows_hub = |column: &Column<'_>| {
        column.place == 1 && column.profile.counts_rows && columns[0].profile.is_constant()
    };
    let could_lead = |column: &&&Column<'_>| {
        follows_hub(column)
            || (column.may_hold_ids() && (column.profile.distinct() > 1 || column.place == 0))
    };
    let leading: Vec<usize> = usable
        .iter()
        .filter(could_lead)
        .map(|column| column.place)
        .collect();

    let mut candidates = Vec::new();
    for (at, b) in usable.iter().enumerate() {
        for a in &usable[..at] {
            let ends = [a.place, b.place];
            let is_first = is_narrow
                && if leading.len() > 1 {
                    leading.starts_with(&ends)
                } else {
                    at == 1
                };
            let candidate = Candidate::of(a, b, sides, is_first);
            // Some ids look like fractions, as those of arXiv do, but then both ends do, and they recur.
            let could_be = match [a, b]
                .into_iter()
                .filter(|column| has_fractions(column))
                .count()
            {
                0 => true,
                fractions => fractions == 2 && candidate.kinship == 1.0,
            };
            if could_be && told.is_none_or(|told| ends.contains(&told)) {
                candidates.push((candidate, is_first));
            }
        }
    }
    candidates.sort_by(|a, b| b.0.score.total_cmp(&a.0.score));
    // A name that recurs, beside a number, is a user and an item, even if the next column has a like range.
    let has_sides = |(first, is_first): &(Candidate, bool)| {
        let recurs = usable
            .iter()
            .any(|column| column.place == first.ends[0] && !column.profile.is_unique());
        *is_first && first.are_fit && first.kinds == [Kind::Text, Kind::Integers] && recurs
    };
    if let Some(at) = candidates
        .iter()
        .position(has_sides)
        .filter(|_| candidates[0].0.kinship < 1.0)
    {
        candidates[..=at].rotate_right(1);
    }
    let ((winner, is_first), others) = candidates.split_first()?;
    let are_akin = winner.kinship >= POSSIBLE;
    let is_alone = winner.are_fit && leading.len() == 2 && !has_features;
    let is_vouched = (are_akin || *is_first || is_alone || winner.are_partners)
        && winner.kinds[0] != Kind::Fractions;
    let rivals = others.iter().filter(|(other, _)| other.rivals(winner));
    let rival = rivals.min_by_key(|(other, _)| other.kinds != [Kind::Text; 2]);
    // Ids come before the names that go with them.
    let twins = others.iter().filter(|(other, _)| other.is_twin_of(winner));
    Some(Reading {
        ends: twins
            .map(|(twin, _)| twin.ends)
            .fold(winner.ends, Pair::min),
        doubt: rival
            .map(|(rival, _)| Doubt::Rival(rival.ends))
            .or((!is_vouched).then_some(Doubt::Unfit)),
        are_akin,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROWS: usize = 60;

    /// A column of each sort that tables have, by a letter.
    fn cell(sort: char, row: usize) -> String {
        match sort {
            'a' => (row / 3).to_string(),
            'b' => (row * 5 % 23).to_string(),
            'A' | 'B' => format!("n{}", cell(sort.to_ascii_lowercase(), row)),
            'i' => (100 + row * 7 % 17).to_string(),
            'I' => format!("item{}", row * 7 % 17),
            'r' => (1 + row % 5).to_string(),
            '#' => row.to_string(),
            'e' => format!("e{row}"),
            'f' => format!("0.{}5", row * 7 % 59),
            'g' => format!("{}.25", row * 11 % 47),
            't' => (1_700_000_000 + row * 61).to_string(),
            'c' => "knows".into(),
            '>' => "->".into(),
            _ => unreachable!(),
        }
    }

    #[test]
    fn the_ends_follow_from_the_graph_that_they_make() {
        for (header, sorts, expected) in [
            ("", "abr", Some([0, 1])),
            ("", "air", Some([0, 1])),
            ("", "Airt", Some([0, 1])),
            ("user,item,count", "Aib", Some([0, 1])),
            ("", "fab", Some([1, 2])),
            ("", "afg", None),
            ("", "fgfg", None),
            ("", "AcB", Some([0, 2])),
            ("", "acb", Some([0, 2])),
            ("", "cab", Some([1, 2])),
            ("", "A>I", Some([0, 2])),
            ("", "AcI", Some([0, 2])),
            ("", "#AB", Some([1, 2])),
            ("", "eAB", Some([1, 2])),
            ("", "#ab", Some([1, 2])),
            ("", "tfBrcgA#", Some([2, 6])),
            ("p,q,source", "ABc", Some([0, 1])),
            ("id,parent,weight", "#ar", Some([0, 1])),
            (",user,item", "#ai", Some([1, 2])),
            ("year,p,q", "iab", Some([1, 2])),
            ("kind,gene_a,gene_b", "cai", Some([1, 2])),
            ("p,q,age1,age2", "abii", Some([0, 1])),
            ("id_l,id_r,name_l,name_r", "abAB", Some([0, 1])),
        ] {
            let column = |(place, sort)| {
                let cells: Vec<String> = (0..ROWS).map(|row| cell(sort, row)).collect();
                Column {
                    place,
                    name: header.split(',').nth(place).filter(|_| !header.is_empty()),
                    profile: Profile::of(cells.iter().map(String::as_bytes)),
                }
            };
            let columns: Vec<Column<'_>> = sorts.chars().enumerate().map(column).collect();
            let found =
                best_pair(&columns, None, false).map(|reading| (reading.ends, reading.doubt));
            assert_eq!(found, expected.map(|ends| (ends, None)), "{header} {sorts}");
        }
    }
}
