//! `sbm-ooc [INPUT]...`

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use sbm_ooc::{
    ChangeRow, CommunityRow, LabelSink, LabelWriter, LinkRow, NodeRow, NodeRun, Observer,
    Resources, RowSink,
};

use crate::allocator;
use crate::args::{Clustering, Reading};
use crate::console::Console;
use crate::failure::Outcome;
use crate::output::{Output, Outputs, finish_files_regardless};

#[derive(Args)]
pub struct Arguments {
    /// Graph files, or folders of parts; none, or `-`, reads standard input
    #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
    inputs: Vec<PathBuf>,
    /// Write the labels here, as CSV or Parquet if it ends in .csv or .parquet [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the run's figures as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write a page to explore the result, if FILE ends in .html; else draw sizes, densities and memory as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Write each node's community at every level, as TSV, CSV or Parquet by the ending of FILE
    #[arg(long, value_name = "FILE")]
    levels: Option<PathBuf>,
    /// Write each community's parent, size, cohesion and leading members, as TSV, CSV or Parquet
    #[arg(long, value_name = "FILE")]
    communities: Option<PathBuf>,
    /// Write the graph of the communities: the edges and the weight between each two, and inside each
    #[arg(long, value_name = "FILE")]
    links: Option<PathBuf>,
    /// With --start, write how many nodes each old community shares with each new one
    #[arg(long, value_name = "FILE")]
    changes: Option<PathBuf>,
    #[command(flatten)]
    clustering: Clustering,
    #[command(flatten)]
    reading: Reading,
}

/// The tables that a run writes.
struct Tables {
    labels: LabelWriter<Output>,
    levels: Option<LabelWriter<Output>>,
    communities: Option<LabelWriter<Output>>,
    links: Option<LabelWriter<Output>>,
    changes: Option<LabelWriter<Output>>,
}

impl RowSink for Tables {
    fn node(&mut self, row: &NodeRow<'_>) -> io::Result<()> {
        if let Some(levels) = &mut self.levels {
            levels.write_levels(row)?;
        }
        self.labels.write_label(row)
    }

    fn nodes(&mut self, run: NodeRun<'_>) -> io::Result<()> {
        self.labels.write_labels(run)
    }

    fn community(&mut self, row: &CommunityRow<'_>) -> io::Result<()> {
        let table = self.communities.as_mut();
        table.map_or(Ok(()), |table| table.write_community(row))
    }

    fn link(&mut self, row: &LinkRow<'_>) -> io::Result<()> {
        self.links
            .iter_mut()
            .try_for_each(|table| table.write_link(row))
    }

    fn change(&mut self, row: &ChangeRow<'_>) -> io::Result<()> {
        self.changes
            .iter_mut()
            .try_for_each(|table| table.write_change(row))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.labels.flush()
    }
}

impl Tables {
    fn finish(self) -> io::Result<Vec<Output>> {
        let tables = [
            Some(self.labels),
            self.levels,
            self.communities,
            self.links,
            self.changes,
        ];
        tables
            .into_iter()
            .flatten()
            .map(LabelWriter::finish)
            .collect()
    }
}

fn is_page(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    ending == "html" || ending == "htm"
}

/// Warns if the file of `--levels` is named like a value of `--level`, which differs by one letter.
fn warn_of_mistaken_level(levels: Option<&Path>, console: &Console) {
    let name = levels.and_then(Path::to_str).unwrap_or_default();
    if name.parse::<u32>().is_ok() || ["coarsest", "finest"].contains(&name) {
        console.warning(&format!(
            "--levels writes all the levels to a file called `{name}`; to print one level, use --level {name}"
        ));
    }
}

pub fn run(arguments: Arguments, resources: &Resources, console: &Console) -> Outcome {
    let title = arguments
        .inputs
        .first()
        .and_then(|path| path.file_name())
        .map_or("sbm-ooc".into(), |name| name.to_string_lossy().into_owned());
    let input = arguments.reading.input(arguments.inputs)?;
    let mut options = arguments.clustering.options();
    options.describe = arguments.report.is_some() || arguments.plot.is_some();
    options.list_levels = !console.is_quiet();
    options.levels = arguments.levels.is_some();
    options.page = arguments.plot.as_deref().is_some_and(is_page);
    options.communities = arguments.communities.is_some();
    options.links = arguments.links.is_some();
    options.changes = arguments.changes.is_some();
    warn_of_mistaken_level(arguments.levels.as_deref(), console);

    let mut outputs = Outputs::new(Some(&input), console);
    outputs.protect(options.known.as_deref());
    outputs.protect(options.within.as_deref());
    let mut labels = outputs.open(arguments.output.as_deref())?;
    // New labels may overwrite the file of --start, and so may new levels if it is a file of levels. No
    // other output may.
    let start = options.start.as_deref();
    outputs.protect(
        start.filter(|start| options.levels && !sbm_ooc::internals::has_levels(start, resources)),
    );
    let mut levels = outputs.optional(arguments.levels.as_deref())?;
    outputs.protect(start);
    let mut communities = outputs.optional(arguments.communities.as_deref())?;
    let mut links = outputs.optional(arguments.links.as_deref())?;
    let mut changes = outputs.optional(arguments.changes.as_deref())?;
    let mut json = outputs.optional(arguments.report.as_deref())?;
    let mut picture = outputs.optional(arguments.plot.as_deref())?;
    let others = [
        &mut levels,
        &mut communities,
        &mut links,
        &mut changes,
        &mut json,
        &mut picture,
    ];
    finish_files_regardless(
        [&mut labels]
            .into_iter()
            .chain(others.into_iter().flatten()),
    );
    let table = |output: Option<Output>, path: &Option<PathBuf>| {
        let writer = output.map(|output| output.labels(path.as_deref(), resources));
        writer.transpose()
    };
    let mut tables = Tables {
        labels: labels.labels(arguments.output.as_deref(), resources)?,
        levels: table(levels, &arguments.levels)?,
        communities: table(communities, &arguments.communities)?,
        links: table(links, &arguments.links)?,
        changes: table(changes, &arguments.changes)?,
    };
    tables
        .links
        .iter_mut()
        .try_for_each(LabelWriter::start_links)?;
    tables
        .changes
        .iter_mut()
        .try_for_each(LabelWriter::start_changes)?;
    if options.online && arguments.output.is_none() && io::stdout().is_terminal() {
        console.clear();
    }

    let mut report = sbm_ooc::cluster_rows(input, &options, resources, &mut tables)?;
    report.memory.peak_heap_bytes = allocator::peak();
    allocator::set_budget(resources.budget.bytes());
    if let Some(picture) = &mut picture {
        let text = report
            .to_html(&title)
            .unwrap_or_else(|| report.to_svg(&title));
        picture.write_all(text.as_bytes())?;
    }
    json.iter_mut().try_for_each(|json| json.json(&report))?;
    if let names @ 1.. = tables.labels.guarded_names() {
        console.notice(&format!(
            "{names} names got an apostrophe in front, since a spreadsheet would run them; TSV and Parquet keep them unchanged"
        ));
    }
    // Only now is every output known to be whole.
    let written = tables.finish()?.into_iter().chain(json).chain(picture);
    written.into_iter().try_for_each(Output::commit)?;
    console.clear();
    console.say(&report.to_string());
    Ok(())
}
