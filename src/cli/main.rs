//! The `sbm-ooc` command. It only parses, calls the library and prints.

mod allocator;
mod args;
mod command_line;
mod commands;
mod console;
mod failure;
mod output;
mod resident;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use sbm_ooc::ErrorKind;

use self::command_line::Cli;
use self::console::Console;
use self::failure::{BAD_USAGE, BUDGET_TOO_SMALL, FAILED, Failure};

fn main() -> ExitCode {
    resident::confine_faults();
    allocator::prepare();
    if std::env::args_os().len() == 1 && io::stdin().is_terminal() {
        return ExitCode::from(if Cli::command().print_help().is_ok() {
            0
        } else {
            FAILED
        });
    }
    // The library turns the Parquet decoder's panics on corrupt files into errors.
    let default_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| {
            ["parquet-", "bytes-"]
                .iter()
                .any(|name| place.file().contains(name))
        }) {
            // A backtrace takes memory, and the panic must not be reported as a budget that is too small.
            allocator::lift_cap();
            default_hook(panic);
        }
    }));
    let cli = Cli::parse();
    // Parsing touches much code that is never needed again.
    resident::release_code();
    let console = Console::new(cli.common.quiet);
    let outcome = command_line::run(cli, &console);
    console.clear();
    let (status, message) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Usage(message)) => (BAD_USAGE, message),
        Err(Failure::Library(error)) => match error.kind() {
            _ if error
                .io_error()
                .is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe) =>
            {
                return ExitCode::SUCCESS;
            }
            ErrorKind::Usage => (BAD_USAGE, error.to_string()),
            ErrorKind::Budget => (BUDGET_TOO_SMALL, error.to_string()),
            _ => (FAILED, error.to_string()),
        },
    };
    console.print(&format!("error: {message}"));
    ExitCode::from(status)
}
