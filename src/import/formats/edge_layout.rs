//! Where a table of text has its ends and its weights.

use crate::error::{Error, Result};
use crate::import::ends::{Columns, Layout, Profile, Reading};
use crate::import::{Input, partition};
use crate::text::{
    EDGE_ROLES, Fields, Lines, Table, are_partners, delimiter_of, is_attribute, usual_pair,
};

/// Whether the text starts with the header of the `earlier` part, which nothing else may mark as one.
pub fn repeats_header(lines: &Lines, earlier: &Layout) -> bool {
    let Some(first) = lines.preview().next() else {
        return false;
    };
    let fields = Fields::of(first, delimiter_of(&[first]));
    let names = earlier.names.iter().map(String::as_bytes);
    let is_filled = |name: &&[u8]| !name.is_empty();
    !earlier.names.is_empty() && fields.iter().filter(is_filled).eq(names.filter(is_filled))
}

/// The column that the user has `asked` for with `flag`.
fn place(table: &Table, flag: &str, asked: &Option<String>) -> Result<Option<usize>> {
    asked
        .as_ref()
        .map(|name| table.column(flag, name))
        .transpose()
}

fn by_evidence(columns: &Columns<'_>, table: &Table) -> Option<Reading> {
    let profile = |column| Profile::of(table.sample.iter().map(|row| row.get(column)));
    columns.by_evidence(&(0..columns.width).map(profile).collect::<Vec<_>>())
}

/// The layout of `table`, which the user is told. With `has_attributes` the weights are among those.
pub fn layout(
    table: &Table,
    input: &Input<'_>,
    earlier: Option<&Layout>,
    has_attributes: bool,
) -> Result<Layout> {
    let names = table.names();
    let width = if has_attributes {
        2
    } else {
        table.width.max(2)
    };
    let weight = if has_attributes {
        None
    } else {
        place(table, "--weight", &input.weight)?
    };
    let columns = Columns {
        names: &names,
        width,
        told: [
            place(table, "--source", &input.source)?,
            place(table, "--target", &input.target)?,
        ],
        weight,
    };
    let as_before = earlier.and_then(|earlier| earlier.ends_under(&names));
    let reading = columns
        .by_names()
        .or(as_before.map(Reading::sure))
        .or_else(|| by_evidence(&columns, table));
    let ends = columns.announce(&table.lines.context, &table.lines.name, reading)?;
    Ok(Layout {
        width: table.width,
        unused_weight: columns.unused_weight(ends),
        names,
        ends,
        weight,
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
        };
        let reading = columns.by_names().or_else(|| by_evidence(&columns, table));
        let ends = columns.announce(&lines.context, &lines.name, reading)?;
        Ok(Layout {
            width: table.width,
            ends,
            unused_weight: columns.unused_weight(ends),
            weight: columns.weight,
            names: table.names(),
        })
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
