//! `sbm-ooc export`

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use sbm_ooc::{ExportOptions, GraphFormat, Observer, Resources};

use crate::args::{Reading, choice};
use crate::console::Console;
use crate::failure::Outcome;
use crate::output::Outputs;

/// The file endings of graph formats that `export` cannot write.
const FOREIGN_ENDINGS: [&str; 13] = [
    "dot", "gdf", "gml", "gv", "json", "net", "npy", "npz", "sif", "xlsx", "xml", "graph", "bin",
];

#[derive(Args)]
#[group(id = "export")]
#[command(
    before_help = "Examples:\n  sbm-ooc export columns.bin -o edges.parquet\n  sbm-ooc export edges.csv --labels labels.tsv --community 3 -o three.gexf"
)]
pub struct Arguments {
    /// Graph files, or folders of parts; none, or `-`, reads standard input
    #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
    inputs: Vec<PathBuf>,
    /// The format to write [default: by the file's ending; else graphml with --labels, and edges without]
    #[arg(long, value_parser = choice(&GraphFormat::NAMES[1..]))]
    format: Option<GraphFormat>,
    /// Give each node its label from this file, as the attribute `community`
    #[arg(long, value_name = "LABELS")]
    labels: Option<PathBuf>,
    /// The column of --labels that holds the label: a name, or a position from 1 [default: guessed]
    #[arg(long, value_name = "COLUMN", requires = "labels")]
    label_column: Option<String>,
    /// Write only the nodes with this label, and the edges among them
    #[arg(long, value_name = "LABEL", allow_negative_numbers = true)]
    community: Option<String>,
    /// Write the graph here [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

/// The format for the file at `path`, or for standard output, when none is given.
fn format_for(path: Option<&Path>, has_labels: bool, console: &Console) -> GraphFormat {
    let Some(path) = path.filter(|path| path.extension().is_some()) else {
        return if has_labels {
            GraphFormat::GraphMl
        } else {
            GraphFormat::Edges
        };
    };
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    if FOREIGN_ENDINGS.iter().any(|&foreign| ending == foreign) {
        console.warning(&format!(
            "{} gets a plain list of edges, whatever its name; choose with --format, or use `sbm-ooc import` for a column file",
            path.display()
        ));
    }
    GraphFormat::of_ending(path).unwrap_or(GraphFormat::Edges)
}

pub fn run(arguments: Arguments, resources: &Resources, console: &Console) -> Outcome {
    let input = arguments.reading.input(arguments.inputs)?;
    let path = arguments.output.as_deref();
    let format = arguments
        .format
        .unwrap_or_else(|| format_for(path, arguments.labels.is_some(), console));
    let mut options = ExportOptions::default();
    options.labels = arguments.labels;
    options.label_column = arguments.label_column;
    options.community = arguments.community;
    let mut outputs = Outputs::new(Some(&input), console);
    outputs.protect(options.labels.as_deref());
    let mut out = outputs.open(path)?;
    sbm_ooc::export_with(input, format, &options, resources, &mut out)?;
    Ok(out.commit()?)
}
