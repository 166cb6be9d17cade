//! `sbm-ooc export`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use sbm_ooc::{GraphFormat, Resources};

use crate::args::{Reading, choice};
use crate::console::Console;
use crate::failure::Outcome;
use crate::output::Outputs;

#[derive(Args)]
#[group(id = "export")]
#[command(before_help = "Example:\n  sbm-ooc export columns.bin --format metis -o graph.metis")]
pub struct Arguments {
    /// Graph files, or folders of parts; none, or `-`, reads standard input
    #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
    inputs: Vec<PathBuf>,
    /// The format to write
    #[arg(long, default_value = "edges", value_parser = choice(&GraphFormat::NAMES[1..]))]
    format: GraphFormat,
    /// Write the graph here [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(arguments: Arguments, resources: &Resources, console: &Console) -> Outcome {
    let input = arguments.reading.input(arguments.inputs)?;
    let mut out = Outputs::new(Some(&input), console).open(arguments.output.as_deref())?;
    sbm_ooc::export(input, arguments.format, resources, &mut out)?;
    Ok(out.commit()?)
}
