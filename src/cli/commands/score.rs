//! `sbm-ooc score`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use sbm_ooc::{Objective, Options, Resources};

use crate::args::{Reading, choice};
use crate::console::Console;
use crate::failure::{Failure, Outcome};
use crate::output::Outputs;

#[derive(Args)]
#[group(id = "score")]
#[command(
    before_help = "Example:\n  sbm-ooc score labels.tsv --truth truth.tsv --graph columns.bin"
)]
pub struct Arguments {
    /// The labels to score: a node and its community on each line, or one label a line; `-` is standard input
    labels: PathBuf,
    /// The true labels: a node and its community on each line, or one label a line
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// The column of --truth that holds the label, or of LABELS if there is no truth: a name, or a position from 1
    #[arg(long, value_name = "COLUMN")]
    label_column: Option<String>,
    /// The graph, for modularity and the value of the Constant Potts Model
    #[arg(long, value_name = "INPUT", value_hint = ValueHint::AnyPath)]
    graph: Option<PathBuf>,
    /// The objective that --resolution is for
    #[arg(long, default_value = "cpm", value_parser = choice(&[("cpm", Objective::Cpm), ("modularity", Objective::Modularity)]))]
    objective: Objective,
    /// The resolution at which the labels are scored [default: as in a run]
    #[arg(long, value_name = "X")]
    resolution: Option<f64>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(arguments: Arguments, resources: &Resources, console: &Console) -> Outcome {
    let Arguments {
        labels,
        truth,
        label_column,
        graph,
        objective,
        resolution,
        json,
        reading,
    } = arguments;
    if truth.is_none() && graph.is_none() {
        return Err(Failure::Usage(
            "there is nothing to score against; add --truth FILE, --graph INPUT or both".into(),
        ));
    }
    let graph = graph.map(|path| reading.input(vec![path])).transpose()?;
    let out = Outputs::new(graph.as_ref(), console).open(None)?;
    let mut options = Options::default();
    (options.objective, options.resolution) = (objective, resolution);
    options.label_column = label_column;
    let score = sbm_ooc::score_under(&labels, truth.as_deref(), graph, &options, resources)?;
    console.clear();
    out.fields(&score, json)
}
