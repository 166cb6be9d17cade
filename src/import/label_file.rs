//! Reads a file of labels. Each line has a node and its community, a community alone, or the members of one
//! community.

use std::path::Path;

use super::formats::{is_content, is_parquet, plain_lines, read_parquet_labels};
use super::label_column::LabelColumns;
use super::label_lists::{are_communities, read_communities};
use super::part::{Piece, Pieces};
use crate::columns::ColumnFile;
use crate::context::Context;
use crate::dictionary::BATCH;
use crate::error::{Error, Result};
use crate::text::{
    Fields, LABEL_ROLES, Lines, MISSING, Table, TableOptions, find_column, needs_defusing, number,
    quoted,
};

/// Takes a row's node, if it names one, and its community.
type Visit<'a> = &'a mut dyn FnMut(Option<&[u8]>, &[u8]) -> Result<()>;

/// What a file of labels is for.
#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Score,
    /// For a run on the graph in this column file. A row may then leave its community empty.
    Run(&'a ColumnFile),
}

/// What a file of labels held.
pub struct LabelFile {
    pub name: String,
    pub rows: u64,
    /// Whether the file's lines name their nodes.
    pub keyed: bool,
}

/// Visits each row of the text or Parquet file at `path`, or of the Parquet files in that folder. The
/// labels are in the `column` with this name or position, if one is given.
pub fn read_labels(
    context: &Context,
    path: &Path,
    purpose: Purpose<'_>,
    column: Option<&str>,
    visit: Visit<'_>,
) -> Result<LabelFile> {
    let mut rows = 0;
    let mut count = |node: Option<&[u8]>, class: &[u8]| {
        rows += 1;
        // A data frame writes whole numbers with a fraction once any value is missing.
        visit(node, class.strip_suffix(b".0").unwrap_or(class))
    };
    let mut pieces = Pieces::of_paths(context, &[path.into()])?;
    let mut name = path.display().to_string();
    let mut keyed = true;
    let mut is_first = true;
    while let Some(piece) = pieces.next()? {
        let is_alone = std::mem::take(&mut is_first) && pieces.left() == 0;
        if is_alone {
            name = piece.name().into();
        }
        match piece {
            Piece::File(part) if is_parquet(&part.bytes.start) => {
                let is_for_run = matches!(purpose, Purpose::Run(_));
                read_parquet_labels(context, part, is_for_run, column, |node, class| {
                    count(Some(node), class)
                })?;
            }
            Piece::File(part) if is_alone => {
                let lines = Lines::new(context, part.bytes, None)?;
                if column.is_none() && are_communities(&lines) {
                    read_communities(lines, |node, class| count(Some(node), class))?;
                } else {
                    keyed = read_text(lines, purpose, column, &mut count)?;
                }
            }
            // A part of a text may lack the header that says what its columns are.
            _ => {
                let trouble = "it holds several files; give one, or a folder of Parquet parts";
                return Err(Error::input(path.display(), trouble));
            }
        }
    }
    if rows == 0 {
        let trouble = "there are no labels in it; write `node<TAB>community` on each line";
        return Err(Error::input(name, trouble));
    }
    Ok(LabelFile { name, rows, keyed })
}

/// Warns if `label`, of the file `name`, is a word for having no label, but is read as a class.
pub fn warn_of_placeholder(context: &Context, name: &str, label: &[u8]) {
    let mut words = [
        "unknown",
        "none",
        "unassigned",
        "unlabeled",
        "unlabelled",
        "?",
    ]
    .into_iter()
    .chain(MISSING);
    if words.any(|word| word.as_bytes().eq_ignore_ascii_case(label)) {
        context.observer.warning(&format!(
            "{name}: {} is read as a class like any other; if those nodes have no label, write -1 or drop their rows",
            quoted(label)
        ));
    }
}

/// Whether the first line is a header, or `None` if its first field does not show that. It is no header if
/// the field names a node of `graph`, and is one if the field is a word such as `node` or `id`.
fn has_header(lines: &Lines, graph: &ColumnFile) -> Result<Option<bool>> {
    let line = lines.preview().find(is_content).unwrap_or_default();
    let delimiter = b"\t,;".iter().find(|delimiter| line.contains(delimiter));
    let fields = Fields::of(line, *delimiter.unwrap_or(&b' '));
    let first = fields.get(0);
    let is_role = find_column([first].into_iter(), LABEL_ROLES[0]).is_some();
    // A line of numbers is never taken for a header.
    let is_numeric = fields
        .iter()
        .all(|field| field.iter().all(u8::is_ascii_digit));
    let mut is_node = false;
    if !is_numeric && (!is_role || graph.header.named) {
        graph.ids(|_, id| {
            is_node |= id.text(&mut itoa::Buffer::new()).as_bytes() == first;
            Ok(())
        })?;
    }
    Ok((is_role != is_node).then_some(is_role))
}

/// Warns if spaces part the fields of the current row, and so have cut its label short.
fn warn_of_spaces(table: &Table) {
    let has_more_words = table.row.len() > 2 && number(table.row.get(2)).is_none();
    if table.delimiter == b' ' && table.header.is_none() && has_more_words {
        let Lines {
            context,
            name,
            number,
            ..
        } = &table.lines;
        context.say_once("label", true, || {
            format!("{name}, line {number}: only the first word after the node is its label; put labels with spaces in quotes")
        });
    }
}

/// Visits the rows, and says whether they name their nodes.
fn read_text(
    lines: Lines,
    purpose: Purpose<'_>,
    column: Option<&str>,
    visit: Visit<'_>,
) -> Result<bool> {
    let mut options = TableOptions::default();
    if let Purpose::Run(graph) = purpose {
        options.header = has_header(&lines, graph)?;
        // `--header` is for the edges. A header that is taken for a row is reported as a node that the graph lacks.
        options.is_later_part = true;
    }
    let mut table = Table::open(lines, options, LABEL_ROLES, column.as_slice())?;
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
        let names = if table.header.is_some() {
            table.names()
        } else {
            Vec::new()
        };
        let columns = LabelColumns {
            names: &names,
            width: table.width.max(names.len()),
            told: column
                .map(|column| table.column("--label-column", column))
                .transpose()?,
        };
        columns.choose(&table.lines.context, &table.lines.name, &table)?
    } else {
        [0, 0]
    };
    let is_own_csv = table
        .header
        .as_ref()
        .is_some_and(|header| header.iter().take(2).eq([&b"node"[..], b"community"]));
    // This program's CSV puts an apostrophe before what a spreadsheet would run.
    let start_of =
        |field: &[u8]| usize::from(is_own_csv && field.starts_with(b"'") && needs_defusing(field));
    let is_plain = table.numeric && keyed && [node, class] == [0, 1];
    let mut numbers = Vec::with_capacity(BATCH);
    let [mut of_node, mut of_class] = [itoa::Buffer::new(); 2];
    loop {
        if is_plain {
            let bytes = plain_lines(
                table.lines.buffered(),
                table.delimiter,
                table.width > 2,
                &mut numbers,
            );
            table.lines.skip(numbers.len() as u64 / 2, bytes);
            for &[node, class] in numbers.as_chunks().0 {
                visit(
                    Some(of_node.format(node).as_bytes()),
                    of_class.format(class).as_bytes(),
                )?;
            }
        }
        if !table.advance()? {
            break;
        }
        if table.row.len() == 0 {
            continue;
        }
        warn_of_spaces(&table);
        let class = match purpose {
            Purpose::Score => table.field(class, "community")?,
            Purpose::Run(_) => table.row.get(class),
        };
        let class = table.lines.id(&class[start_of(class)..])?;
        if !keyed {
            visit(None, &class)?;
            continue;
        }
        let id = table.field(node, "node")?;
        visit(Some(&table.lines.id(&id[start_of(id)..])?), &class)?;
    }
    Ok(keyed)
}
