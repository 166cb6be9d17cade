//! Which columns of a table hold the ends and the weights, and how the table's later parts are matched to
//! them.

use serde::{Deserialize, Serialize};

use super::{Choice, Columns, Pair};
use crate::context::Context;

/// The columns of a table that are read.
#[derive(Clone, Serialize, Deserialize)]
pub struct Layout {
    pub width: usize,
    pub names: Vec<String>,
    pub ends: Pair,
    pub choice: Choice,
    pub weight: Option<usize>,
    /// See [`Columns::unused_weight`].
    pub unused_weight: Option<usize>,
}

impl Layout {
    /// The layout of `columns` whose ends have been `chosen`.
    pub fn of(columns: &Columns<'_>, chosen: (Pair, Choice)) -> Self {
        let (ends, choice) = chosen;
        Self {
            width: columns.width,
            names: columns.names.into(),
            ends,
            choice,
            weight: columns.weight,
            unused_weight: columns.unused_weight(ends),
        }
    }

    /// The name of the column of weights, or an empty string if there is none.
    pub fn weight_name(&self) -> &str {
        self.weight
            .and_then(|column| self.names.get(column))
            .map_or("", String::as_str)
    }

    /// The layout of a later part that has `width` columns, and these `names` if it has a header. It is
    /// `None` if the part lacks a column that is read. The part's own values are not looked at, since they
    /// might mislead.
    pub fn of_part(&self, width: usize, names: &[String]) -> Option<Self> {
        if names.is_empty() || names == self.names {
            return (width == self.width || !names.is_empty()).then(|| self.clone());
        }
        let place = |column: usize| {
            let name = self.names.get(column)?;
            let mut places = (0..names.len()).filter(|&place| names[place] == *name);
            places.next().filter(|_| places.next().is_none())
        };
        Some(Self {
            width,
            names: names.into(),
            ends: [place(self.ends[0])?, place(self.ends[1])?],
            choice: self.choice,
            weight: match self.weight {
                Some(column) => Some(place(column)?),
                None => None,
            },
            unused_weight: self.unused_weight.and_then(place),
        })
    }

    /// Warns that the file `name`, of a folder or an archive, is skipped since [`Self::of_part`] has no layout for it.
    pub fn warn_of_stranger(context: &Context, name: &str) {
        context.observer.warning(&format!(
            "{name}: skipped, since its columns are not those of the files before it; if it holds edges, name each file on its own"
        ));
    }
}
