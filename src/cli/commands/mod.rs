//! One module for each subcommand.

pub mod cluster;
pub mod export;
pub mod generate;
pub mod import;
pub mod info;
mod manual;
pub mod plan;
pub mod score;

use std::sync::Arc;

use sbm_ooc::Resources;

use crate::args::{Cli, Command};
use crate::console::Console;
use crate::{Outcome, allocator};

pub fn run(cli: Cli, console: &Arc<Console>) -> Outcome {
    let mut resources = cli
        .common
        .budget
        .map_or_else(Resources::default, Resources::new);
    (resources.threads, resources.temp_dir) =
        (cli.common.threads.map(usize::from), cli.common.temp_dir);
    resources.observer = console.clone();
    allocator::set_budget(resources.budget.bytes());
    match cli.command {
        None => cluster::run(cli.cluster, &resources, console),
        Some(Command::Generate(arguments)) => generate::run(arguments, &resources, console),
        Some(Command::Import(arguments)) => import::run(arguments, &resources, console),
        Some(Command::Export(arguments)) => export::run(arguments, &resources),
        Some(Command::Info(arguments)) => info::run(arguments, &resources, console),
        Some(Command::Score(arguments)) => score::run(arguments, &resources, console),
        Some(Command::Plan(arguments)) => plan::run(arguments, &resources, console),
        Some(Command::Completions { shell }) => manual::completions(shell),
        Some(Command::Man) => manual::page(),
    }
}
