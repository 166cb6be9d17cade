//! Which columns of a table of labels hold the node and its label.

use super::ends::{Kind, Sample};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::text::{LABEL_ROLES, find_column, is_id, is_row_name, quoted};

/// The label is looked for among this many columns.
const MOST_COLUMNS: usize = 48;
/// Among fewer rows than this, all the labels may differ by chance.
const LEAST_DISTINCT: usize = 12;
/// The name of the column of labels in this program's own output, whose values may well all differ in the
/// first rows.
const OWN_LABELS: &str = "community";

/// A table of labels, and what the user has said about it.
pub struct LabelColumns<'a> {
    /// A name for each column, unless there is no header.
    pub names: &'a [String],
    pub width: usize,
    /// The column of the labels, if the user has named it.
    pub told: Option<usize>,
}

/// The column of the nodes in a table with these `names`: the one that is named like an id, or else the first.
pub fn node_column(names: &[String], sample: &dyn Sample) -> usize {
    let place = |wanted: &[&str]| find_column(names.iter().map(String::as_bytes), wanted);
    // scanpy and Seurat leave the cells' column unnamed, and pandas saves it last in Parquet. An index that only
    // counts the rows gives way to a column that may hold ids.
    let index = names
        .iter()
        .position(|name| name.is_empty() || name.starts_with("__index") || name == "Unnamed: 0");
    let is_only_a_count = |&index: &usize| {
        let own = sample.profile(index);
        let may_be_ids = || own.counts_rows && sample.profile(usize::from(index == 0)).is_unique();
        own.kind == Kind::Integers
            && names.len() > 2
            && (place(LABEL_ROLES[0]).is_some() || may_be_ids())
    };
    let is_of_label =
        |name: &String| find_column([name.as_bytes()].into_iter(), LABEL_ROLES[1]).is_some();
    let named = || {
        let exact = place(LABEL_ROLES[0]).filter(|&column| Some(column) != place(&["name"]));
        let is_of_ids = |&column: &usize| {
            is_id(&names[column])
                && !is_of_label(&names[column])
                && sample.profile(column).distinct() == sample.profile(column).cells.len()
        };
        // A `name` is the last resort, since a table of records has one beside its ids.
        let is_name = |&column: &usize| Some(column) == place(&["name"]);
        let like = (0..names.len())
            .filter(is_of_ids)
            .find(|column| !is_name(column));
        exact.or(like).or(place(&["name"]))
    };
    let first =
        || (0..names.len()).find(|&column| Some(column) != index && !is_of_label(&names[column]));
    let by_role = place(&["node"]);
    by_role
        .or(index.filter(|index| !is_only_a_count(index)))
        .or_else(named)
        .or_else(first)
        .unwrap_or(0)
}

impl LabelColumns<'_> {
    fn call(&self, column: usize) -> String {
        let name = self.names.get(column).filter(|name| !name.is_empty());
        name.map_or_else(|| (column + 1).to_string(), |name| quoted(name.as_bytes()))
    }

    /// Chooses the columns of the node and of its label in the table `file`, and tells the user.
    pub fn choose(&self, context: &Context, file: &str, sample: &dyn Sample) -> Result<[usize; 2]> {
        let mut node = node_column(self.names, sample);
        if Some(node) == self.told {
            node = usize::from(node == 0);
        }
        let mut others: Vec<usize> = (0..self.width)
            .filter(|&column| column != node)
            .take(MOST_COLUMNS)
            .collect();
        if others.is_empty() || node >= self.width {
            return Err(Error::input(
                file,
                "it lists nodes without their communities; add that column",
            ));
        }
        let name = |column: usize| self.names.get(column).map_or("?", String::as_str);
        let all_differ = |column: usize| {
            let profile = sample.profile(column);
            profile.is_unique()
                && profile.distinct() >= LEAST_DISTINCT
                && name(column) != OWN_LABELS
        };
        let mut drop_unless_all = |is_dropped: &dyn Fn(usize) -> bool| {
            let kept: Vec<usize> = others
                .iter()
                .copied()
                .filter(|&column| !is_dropped(column))
                .collect();
            if !kept.is_empty() {
                others = kept;
            }
        };
        if self.told.is_none() && self.width > 2 {
            let is_label = |column: usize| {
                find_column([name(column).as_bytes()].into_iter(), LABEL_ROLES[1]).is_some()
            };
            drop_unless_all(&|column| {
                sample.profile(column).kind == Kind::Fractions && !is_label(column)
            });
            drop_unless_all(&|column| {
                sample.profile(column).is_constant()
                    && (sample.profile(column).distinct() == 0
                        || !(is_label(column) || column == 1))
            });
            drop_unless_all(&|column| {
                all_differ(column)
                    && (column != 1
                        || !self.names.is_empty()
                        || sample.profile(1).kind == Kind::Text)
            });
            drop_unless_all(&|column| !self.names.is_empty() && is_row_name(name(column)));
        }
        let named = find_column(
            others.iter().map(|&column| name(column).as_bytes()),
            LABEL_ROLES[1],
        )
        .map(|at| others[at]);
        let label = self.told.or(named).unwrap_or(others[0]);

        let said = format!(
            "{file}: the nodes are column {}, and their labels column {}",
            self.call(node),
            self.call(label)
        );
        let has_rivals = named.is_none() && others.len() > 1 && !self.names.is_empty();
        if self.told.is_none() && has_rivals {
            let rival = self.call(others[1]);
            context.observer.warning(&format!(
                "{said}, but could be {rival} or a later one; --label-column settles it"
            ));
        } else if self.told.is_none()
            && all_differ(label)
            && sample.profile(label).kind != Kind::Integers
        {
            context.observer.warning(&format!(
                "{said}, in which every value differs; check it, or give --label-column"
            ));
        } else if self.width > 2 || !self.names.is_empty() {
            context.observer.notice(&said);
        }
        Ok([node, label])
    }
}
