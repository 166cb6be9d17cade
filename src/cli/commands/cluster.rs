//! `sbm-ooc [INPUT]...`

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use clap::{Args, ValueHint};
use sbm_ooc::Resources;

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
    /// Draw community sizes, densities and memory
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    clustering: Clustering,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(arguments: Arguments, resources: &Resources, console: &Console) -> Outcome {
    let Arguments {
        inputs,
        output,
        report,
        plot,
        clustering,
        reading,
    } = arguments;
    let title = inputs
        .first()
        .and_then(|path| path.file_name())
        .map_or("sbm-ooc".into(), |name| name.to_string_lossy().into_owned());
    let input = reading.input(inputs)?;
    let mut options = clustering.options();
    let mut outputs = Outputs::new(Some(&input));
    let mut labels = outputs.open(output.as_deref())?;
    let mut json = outputs.optional(report.as_deref())?;
    let mut picture = outputs.optional(plot.as_deref())?;
    finish_files_regardless(
        [&mut labels]
            .into_iter()
            .chain(&mut json)
            .chain(&mut picture),
    );
    let mut labels = labels.labels(output.as_deref(), resources)?;
    options.describe = json.is_some() || picture.is_some();
    options.list_levels = !console.is_quiet();
    if options.online && output.is_none() && io::stdout().is_terminal() {
        console.clear();
    }

    let mut report = sbm_ooc::cluster(input, &options, resources, &mut labels)?;
    report.memory.peak_heap_bytes = allocator::peak();
    allocator::set_budget(resources.budget.bytes());
    picture
        .iter_mut()
        .try_for_each(|picture| picture.write_all(report.to_svg(&title).as_bytes()))?;
    json.iter_mut().try_for_each(|json| json.json(&report))?;
    // Only now is every output known to be whole.
    [Some(labels.finish()?), json, picture]
        .into_iter()
        .flatten()
        .try_for_each(Output::commit)?;
    console.clear();
    console.say(&report.to_string());
    Ok(())
}
