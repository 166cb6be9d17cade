//! Where a table of text has its ends and its weights.

use super::is_content;
use crate::error::{Error, Result};
use crate::import::ends::{Columns, Layout, Profile, Sample};
use crate::import::{Input, partition};
use crate::text::{
    EDGE_ROLES, Fields, Lines, Table, are_partners, delimiter_of, is_attribute, shown_row,
    usual_pair,
};

/// Whether the text starts with the header of the `earlier` part, which nothing else may mark as one.
pub fn repeats_header(lines: &Lines, earlier: &Layout) -> bool {
    let Some(first) = lines.preview().find(is_content) else {
        return false;
    };
    let fields = Fields::of(first, delimiter_of(&[first]));
    let is_there =
        |name: &String| name.is_empty() || fields.iter().any(|field| field == name.as_bytes());
    earlier
        .ends
        .iter()
        .all(|&end| earlier.names.get(end).is_some_and(is_there))
}

/// The column that the user has `asked` for with `flag`.
fn place(table: &Table, flag: &str, asked: &Option<String>) -> Result<Option<usize>> {
    asked
        .as_ref()
        .map(|name| table.column(flag, name))
        .transpose()
}

impl Sample for Table {
    fn profile(&self, column: usize) -> Profile {
        Profile::of(self.sample.iter().map(|row| row.get(column)))
    }

    fn first_row(&self) -> String {
        shown_row(self.sample.first().into_iter().flat_map(Fields::iter))
    }
}

/// Chooses the layout of `table`, and tells the user. With `has_attributes`, each row ends in NetworkX's
/// dictionary of attributes, and any weight is in that dictionary and not in a column.
pub fn layout(
    table: &Table,
    input: &Input<'_>,
    has_sides: bool,
    has_attributes: bool,
) -> Result<Layout> {
    let names = table.names();
    let weight = if has_attributes {
        None
    } else {
        place(table, "--weight", &input.weight)?
    };
    let columns = Columns {
        names: &names,
        width: if has_attributes {
            2
        } else {
            table.width.max(2 + usize::from(weight.is_some()))
        },
        told: [
            place(table, "--source", &input.source)?,
            place(table, "--target", &input.target)?,
        ],
        weight,
        has_sides,
    };
    let chosen = columns.choose(&table.lines.context, &table.lines.name, table, None)?;
    Ok(Layout {
        width: table.width,
        ..Layout::of(&columns, chosen)
    })
}

/// An end that all the edges of a part share, and that the name of its folder gives.
pub struct KeyedEnd {
    pub key: partition::Key,
    /// 0 for the source, and 1 for the target.
    end: usize,
}

impl KeyedEnd {
    pub fn of(table: &Table, input: &Input<'_>) -> Option<Self> {
        let names = table.names();
        let told = [&input.source, &input.target].map(Option::as_deref);
        let is_open = told == [None; 2] && usual_pair(&names).is_none();
        let attributes = names.iter().filter(|name| is_attribute(name)).count();
        let lacks_end = table.width == attributes + 1;
        let is_end = |key: &str, end: usize| {
            let has_partner = names.iter().any(|name| match end {
                0 => are_partners(key, name),
                _ => are_partners(name, key),
            });
            let is_usual = EDGE_ROLES[end].contains(&key.to_lowercase().as_str());
            if is_open && is_usual && names.is_empty() && table.width > 1 {
                warn_of_key(&table.lines, key);
            }
            let is_needed = lacks_end && !is_attribute(key);
            told[end] == Some(key) || (is_open && (has_partner || is_needed))
        };
        let keys = partition::keys(&table.lines.name).into_iter().rev();
        keys.filter(|key| !names.contains(&key.name))
            .find_map(|key| {
                let is_target = EDGE_ROLES[1].contains(&key.name.to_lowercase().as_str());
                let order = if is_target { [1, 0] } else { [0, 1] };
                let end = order.into_iter().find(|&end| is_end(&key.name, end))?;
                Some(Self { key, end })
            })
    }

    /// The layout of `table`, with the key as a column after its last.
    pub fn layout(&self, table: &Table, input: &Input<'_>) -> Result<Layout> {
        let lines = &table.lines;
        if self.key.value.is_empty() {
            let trouble = format!(
                "the end `{}` is null in this part; remove the part",
                self.key.name
            );
            return Err(Error::input(&lines.name, trouble));
        }
        let mut names = table.names();
        names.extend((names.len()..table.width).map(|column| (column + 1).to_string()));
        names.truncate(table.width);
        names.push(self.key.name.clone());
        let mut told = [Some(table.width); 2];
        told[1 - self.end] = match self.end {
            0 => place(table, "--target", &input.target)?,
            _ => place(table, "--source", &input.source)?,
        };
        let columns = Columns {
            names: &names,
            width: table.width,
            told,
            weight: place(table, "--weight", &input.weight)?,
            has_sides: input.bipartite,
        };
        let chosen = columns.choose(&lines.context, &lines.name, &Keyed(table, &self.key), None)?;
        Ok(Layout {
            names: table.names(),
            ..Layout::of(&columns, chosen)
        })
    }
}

/// A table with its partition key as an extra last column.
struct Keyed<'a>(&'a Table, &'a partition::Key);

impl Sample for Keyed<'_> {
    fn profile(&self, column: usize) -> Profile {
        let Self(table, key) = self;
        match column == table.width {
            true => Profile::of(table.sample.iter().map(|_| &key.value[..])),
            false => table.profile(column),
        }
    }

    fn first_row(&self) -> String {
        self.0.first_row()
    }
}

/// Warns that a part without a header may lack the end that its folder names.
fn warn_of_key(lines: &Lines, key: &str) {
    lines.context.say_once("key", true, || {
        format!(
            "{}: the ends are read from the file, but one could be the folder's `{key}`; --source and --target settle it",
            lines.name
        )
    });
}
