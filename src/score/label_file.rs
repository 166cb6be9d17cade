//! Reads a file of labels: a node and its community on each line, or a community alone.

use std::path::Path;

use crate::context::Context;
use crate::dictionary::Dictionary;
use crate::error::{Error, Result};
use crate::import::Source;
use crate::text::{LABEL_ROLES, Lines, Table, TableOptions, find_column, needs_defusing};

/// What a file of labels held.
pub struct LabelFile {
    pub name: String,
    pub rows: u64,
    /// Whether its lines name their nodes.
    pub keyed: bool,
}

/// Adds each row's node, if it names one, to `nodes`, and its community to `classes`.
pub fn read(
    context: &Context,
    path: &Path,
    nodes: &mut Dictionary,
    classes: &mut Dictionary,
) -> Result<LabelFile> {
    let lines = Lines::new(context, Source::text(context, path)?, None)?;
    let mut table = Table::open(lines, TableOptions::default(), LABEL_ROLES, &[])?;
    let keyed = table.width > 1;
    if !keyed
        && table
            .header
            .as_ref()
            .is_some_and(|header| find_column(header.iter(), LABEL_ROLES[0]).is_some())
    {
        return Err(Error::input(
            &table.lines.name,
            "it lists nodes without their communities; add that column",
        ));
    }
    let [node, class] = if keyed {
        table.columns(LABEL_ROLES)
    } else {
        [0, 0]
    };
    let is_own_csv = table
        .header
        .as_ref()
        .is_some_and(|header| header.iter().eq([&b"node"[..], b"community"]));
    let mut rows = 0;
    while table.advance()? {
        if table.row.len() > 0 {
            if keyed {
                let id = table.field(node, "node")?;
                let bare = id
                    .strip_prefix(b"'")
                    .filter(|_| is_own_csv && needs_defusing(id));
                nodes.push(&table.lines.id(bare.unwrap_or(id))?)?;
            }
            // A data frame writes whole numbers with a fraction once any value is missing.
            let class = table.field(class, "community")?;
            classes.push(&table.lines.id(class.strip_suffix(b".0").unwrap_or(class))?)?;
            rows += 1;
        }
    }
    if rows == 0 {
        return Err(Error::input(
            &table.lines.name,
            "there are no labels in it; write `node<TAB>community` on each line",
        ));
    }
    Ok(LabelFile {
        name: table.lines.name.clone(),
        rows,
        keyed,
    })
}
