//! The tables of a result: labels, levels, communities, links and changes.

use std::io::{self, Write};

use super::cell::Cell;
use super::table::Table;
use crate::columns::NodeId;
use crate::context::{Context, Resources};
use crate::error::Result;
use crate::task::{ChangeRow, CommunityRow, LabelSink, LinkRow, NodeRow, NodeRun};
use crate::text::Style;

const LABEL_COLUMNS: [&str; 3] = ["node", "community", "confidence"];
const LINK_COLUMNS: [&str; 4] = ["source", "target", "edges", "weight"];
const CHANGE_COLUMNS: [&str; 3] = ["old", "new", "nodes"];
const COMMUNITY_COLUMNS: [&str; 5] = [
    "community",
    "parent",
    "size",
    "internal_share",
    "conductance",
];

/// Writes one table as tab-separated lines, CSV or Parquet. A node without evidence gets `-1`.
///
/// The first row decides which table it is, and all rows must be of that kind.
pub struct LabelWriter<W>(Table<W>);

/// The cell for a community: its `word` if it has one, or else its number, or `-1` for none.
#[inline]
fn label(community: Option<u32>, word: Option<&str>) -> Cell<'_> {
    word.map_or(Cell::Integer(community.map_or(-1, i64::from)), Cell::Text)
}

/// The cells for several `communities` of one node. Each is shown by its entry in `words`, if it has one.
fn labels<'a>(
    communities: &'a [Option<u32>],
    words: &'a [Option<String>],
) -> impl Iterator<Item = Cell<'a>> {
    let both = communities.iter().zip(words);
    both.map(|(&community, word)| label(community, word.as_deref()))
}

impl<W: Write> LabelWriter<W> {
    /// A writer of tab-separated lines. A table of labels has no header, and the other tables have one.
    pub fn tsv(out: W) -> Self {
        Self(Table::text(out, Style::Tsv))
    }

    /// A writer of CSV, in which a table of labels has the header `node,community`. A name that a spreadsheet
    /// would run as a formula gets an apostrophe in front.
    pub fn csv(out: W) -> Self {
        Self(Table::text(out, Style::Csv))
    }

    /// A writer of Parquet, with the same columns as CSV has. A column of ids holds integers if every id in
    /// it reads as an integer, and otherwise strings. The rows wait in the temporary folder of `resources`,
    /// until [`Self::finish`].
    pub fn parquet(out: W, resources: &Resources) -> Result<Self> {
        let context = Context::new(resources);
        // A folder that cannot be used should stop the run before its work.
        context.temp_file()?;
        Ok(Self(Table::parquet(out, context)))
    }

    fn start_labels(&mut self, columns: usize) -> io::Result<()> {
        let named = if self.0.is_tsv() { 0 } else { columns };
        self.0.start(&LABEL_COLUMNS[..named])
    }

    /// Writes a node with its label, and with its confidence if it has one. If it has a label for each of
    /// several resolutions, those are written, under `resolution_0.5` and so on.
    #[inline]
    pub fn write_label(&mut self, row: &NodeRow<'_>) -> io::Result<()> {
        if !row.sweep.is_empty() {
            return self.write_sweep(row);
        }
        if !self.0.has_started() {
            self.start_labels(2 + usize::from(row.confidence.is_some()))?;
        }
        let node = Cell::Id(row.node);
        let community = label(row.community, row.word);
        match row.confidence {
            Some(confidence) => self.0.row([node, community, Cell::Share(confidence)]),
            None => self.0.row([node, community]),
        }
    }

    fn write_sweep(&mut self, row: &NodeRow<'_>) -> io::Result<()> {
        if !self.0.has_started() {
            let mut names = vec!["node".to_owned()];
            names.extend(
                row.resolutions
                    .iter()
                    .map(|resolution| format!("resolution_{resolution}")),
            );
            self.0
                .start(if self.0.is_tsv() { &[] } else { &names[..] })?;
        }
        self.0.row(
            [Cell::Id(row.node)]
                .into_iter()
                .chain(labels(row.sweep, row.sweep_words)),
        )
    }

    /// Writes each node of `run` with its label.
    pub fn write_labels(&mut self, run: NodeRun<'_>) -> io::Result<()> {
        if !self.0.has_started() {
            self.start_labels(2)?;
        }
        self.0.labelled_ids(run)
    }

    /// Writes a node with its community at each level, under `node`, `level_0`, `level_1` and so on.
    pub fn write_levels(&mut self, row: &NodeRow<'_>) -> io::Result<()> {
        if !self.0.has_started() {
            let mut names = vec!["node".to_owned()];
            names.extend((0..row.levels.len()).map(|level| format!("level_{level}")));
            self.0.start(&names)?;
        }
        let labels = labels(row.levels, row.level_words);
        self.0.row([Cell::Id(row.node)].into_iter().chain(labels))
    }

    /// Writes a community. A parent or a member that it lacks is left empty.
    pub fn write_community(&mut self, row: &CommunityRow<'_>) -> io::Result<()> {
        if !self.0.has_started() {
            let mut names = Vec::from(COMMUNITY_COLUMNS.map(String::from));
            names.extend((1..=CommunityRow::MEMBERS).map(|rank| format!("member_{rank}")));
            self.0.start(&names)?;
        }
        let figures = [
            label(Some(row.community), row.word),
            row.parent
                .map_or(Cell::Empty, |parent| label(Some(parent), row.parent_word)),
            Cell::Integer(row.size.into()),
            Cell::Share(row.internal_share),
            Cell::Share(row.conductance),
        ];
        let member = |rank| row.members.get(rank).map(String::as_str);
        let members =
            (0..CommunityRow::MEMBERS).map(|rank| member(rank).map_or(Cell::Empty, Cell::Text));
        self.0.row(figures.into_iter().chain(members))
    }

    /// Starts the table as one of links, so that it has their columns even if it gets no row.
    pub fn start_links(&mut self) -> io::Result<()> {
        self.start_once(&LINK_COLUMNS)
    }

    /// Starts the table as one of changes, so that it has their columns even if it gets no row.
    pub fn start_changes(&mut self) -> io::Result<()> {
        self.start_once(&CHANGE_COLUMNS)
    }

    fn start_once(&mut self, columns: &[&str]) -> io::Result<()> {
        match self.0.has_started() {
            true => Ok(()),
            false => self.0.start(columns),
        }
    }

    /// Writes a link, under `source`, `target`, `edges` and `weight`.
    pub fn write_link(&mut self, row: &LinkRow<'_>) -> io::Result<()> {
        self.start_links()?;
        let end = |at: usize| label(row.communities[at], row.words[at]);
        self.0.row([
            end(0),
            end(1),
            Cell::Integer(row.edges as i64),
            Cell::Weight(row.weight),
        ])
    }

    /// Writes a change, under `old`, `new` and `nodes`.
    pub fn write_change(&mut self, row: &ChangeRow<'_>) -> io::Result<()> {
        self.start_changes()?;
        let side = |at: usize| label(Some(row.communities[at]), row.words[at]);
        self.0
            .row([side(0), side(1), Cell::Integer(row.nodes.into())])
    }

    /// How many names so far have been written with an apostrophe in front. CSV adds one to each name that a
    /// spreadsheet would run as a formula.
    pub fn guarded_names(&self) -> u64 {
        self.0.guarded
    }

    /// Writes what is pending, and gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        if !self.0.has_started() {
            self.start_labels(2)?;
        }
        self.0.finish()
    }
}

impl<W: Write> LabelSink for LabelWriter<W> {
    #[inline]
    fn label(&mut self, node: NodeId<'_>, community: Option<u32>) -> io::Result<()> {
        self.write_label(&NodeRow::new(node, community))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
