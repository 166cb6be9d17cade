//! `sbm-ooc plan`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use sbm_ooc::{Observer, Resources, Shape};

use crate::args::{Clustering, Reading, count};
use crate::console::Console;
use crate::failure::Outcome;
use crate::output::Outputs;

#[derive(Args)]
#[group(id = "plan")]
#[command(
    before_help = "Example:\n  sbm-ooc plan -n 100M --degree 40 -k 4 --ratio 5 --budget 64MiB"
)]
pub struct Arguments {
    /// A graph, in place of -n and --degree
    #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath, required_unless_present = "nodes", conflicts_with_all = ["nodes", "degree"])]
    inputs: Vec<PathBuf>,
    /// The number of nodes, such as 1000000, 1e6 or 1M
    #[arg(short, long, value_name = "N", value_parser = count, requires = "degree")]
    nodes: Option<u32>,
    /// The mean degree
    #[arg(long, value_name = "D")]
    degree: Option<f64>,
    /// How much likelier you expect an edge to be inside a community: p/q
    #[arg(long, value_name = "R")]
    ratio: Option<f64>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    clustering: Clustering,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(arguments: Arguments, resources: &Resources, console: &Console) -> Outcome {
    let Arguments {
        inputs,
        nodes,
        degree,
        ratio,
        json,
        clustering,
        reading,
    } = arguments;
    let shape = match nodes.zip(degree) {
        Some((nodes, degree)) => Shape::Sized(nodes, degree),
        None => Shape::Of(reading.input(inputs)?),
    };
    let plan = sbm_ooc::plan(shape, ratio, &clustering.options(), resources)?;
    console.clear();
    if ratio.is_none() {
        console.notice("without --ratio, the regime is the best that this degree allows");
    }
    Outputs::new(None, console).open(None)?.fields(&plan, json)
}
