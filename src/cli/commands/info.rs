//! `sbm-ooc info`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use sbm_ooc::Resources;

use crate::args::Reading;
use crate::console::Console;
use crate::failure::Outcome;
use crate::output::Outputs;

#[derive(Args)]
#[group(id = "info")]
#[command(before_help = "Example:\n  sbm-ooc info columns.bin --verify")]
pub struct Arguments {
    /// Graph files, or folders of parts; none, or `-`, reads standard input
    #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
    inputs: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Read the whole graph, and check its checksums and symmetry
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(arguments: Arguments, resources: &Resources, console: &Console) -> Outcome {
    let input = arguments.reading.input(arguments.inputs)?;
    let out = Outputs::new(Some(&input), console).open(None)?;
    let info = sbm_ooc::info(input, arguments.verify, resources)?;
    console.clear();
    out.fields(&info, arguments.json)
}
