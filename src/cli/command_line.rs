//! The command line's shape, and the subcommand that each form runs.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, CommandFactory, Parser, Subcommand};
use sbm_ooc::{ByteSize, Resources};

use crate::allocator;
use crate::commands::{cluster, export, generate, import, info, manual, plan, score};
use crate::console::Console;
use crate::failure::Outcome;

const EXAMPLES: &str = "\
Examples:
  sbm-ooc edges.csv -o labels.csv
  sbm-ooc generate -n 1M -k 4 --degree 40 --ratio 5 --truth truth.tsv > columns.bin
  sbm-ooc --budget 64MiB < columns.bin > labels.tsv
  sbm-ooc score labels.tsv --truth truth.tsv";

const STATUSES: &str =
    "Exit status: 0 done, 1 bad input or I/O failure, 2 bad usage, 3 the budget is too small.";

/// Finds the communities of a graph far larger than memory, inside a byte budget.
#[derive(Parser)]
#[command(name = "sbm-ooc", version, before_help = EXAMPLES, after_help = STATUSES, max_term_width = 100)]
#[command(
    disable_help_subcommand = true,
    override_usage = "sbm-ooc [INPUT]... [OPTIONS]\n       sbm-ooc <COMMAND> [OPTIONS]"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub cluster: cluster::Arguments,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Subcommand)]
#[expect(clippy::large_enum_variant, reason = "a process has one")]
pub enum Command {
    /// Write a random graph with planted communities
    Generate(generate::Arguments),
    /// Turn any supported graph file into a column file
    Import(import::Arguments),
    /// Write a graph, or one community of it, as a table of edges, GraphML, GEXF, METIS or Matrix Market
    Export(export::Arguments),
    /// Describe a graph, and check it
    Info(info::Arguments),
    /// Compare labels with the truth, or measure them on the graph
    Score(score::Arguments),
    /// Say what a run would need, without making it
    Plan(plan::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man,
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub struct Common {
    /// Cap on the peak resident memory (on macOS, only on the heap), such as 64MiB [default: 1GiB, or half of the machine's]
    #[arg(long, global = true, value_name = "SIZE")]
    pub budget: Option<ByteSize>,
    /// The most threads to use; it never changes the result [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub threads: Option<u16>,
    /// Where temporary files go [default: $TMPDIR, or /tmp]
    #[arg(long, global = true, value_name = "DIR")]
    pub temp_dir: Option<PathBuf>,
    /// Print only warnings and errors
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

pub fn run(cli: Cli, console: &Arc<Console>) -> Outcome {
    let mut resources = cli
        .common
        .budget
        .map_or_else(Resources::default, Resources::new);
    resources.threads = cli.common.threads.map(usize::from);
    resources.temp_dir = cli.common.temp_dir;
    resources.observer = console.clone();
    allocator::set_budget(resources.budget.bytes());
    match cli.command {
        None => cluster::run(cli.cluster, &resources, console),
        Some(Command::Generate(arguments)) => generate::run(arguments, &resources, console),
        Some(Command::Import(arguments)) => import::run(arguments, &resources, console),
        Some(Command::Export(arguments)) => export::run(arguments, &resources, console),
        Some(Command::Info(arguments)) => info::run(arguments, &resources, console),
        Some(Command::Score(arguments)) => score::run(arguments, &resources, console),
        Some(Command::Plan(arguments)) => plan::run(arguments, &resources, console),
        Some(Command::Completions { shell }) => manual::completions(shell, Cli::command()),
        Some(Command::Man) => manual::page(Cli::command()),
    }
}
