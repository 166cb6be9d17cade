//! `sbm-ooc import`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use sbm_ooc::Resources;

use crate::args::Reading;
use crate::console::Console;
use crate::failure::Outcome;
use crate::output::Outputs;

#[derive(Args)]
#[group(id = "import")]
#[command(
    before_help = "Examples:\n  sbm-ooc import edges.csv.gz --weight amount -o columns.bin\n  sbm-ooc import old.bin new.csv --remove gone.csv -o columns.bin"
)]
pub struct Arguments {
    /// Graph files, or folders of parts; none, or `-`, reads standard input
    #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
    inputs: Vec<PathBuf>,
    /// Write the column file here [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Leave out the edges in this file
    #[arg(long, value_name = "EDGES", value_hint = ValueHint::AnyPath)]
    remove: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(arguments: Arguments, resources: &Resources, console: &Console) -> Outcome {
    let mut input = arguments.reading.input(arguments.inputs)?;
    input.remove = arguments.remove;
    let mut out = Outputs::new(Some(&input), console).binary(arguments.output.as_deref())?;
    let imported = sbm_ooc::import(input, resources, &mut out)?;
    out.commit()?;
    console.clear();
    let changes = match [imported.added, imported.removed] {
        [0, 0] => String::new(),
        [added, removed] => format!("; {added} edges were added and {removed} removed"),
    };
    console.say(&format!(
        "imported {} nodes and {} edges{changes}",
        imported.nodes, imported.edges
    ));
    Ok(())
}
