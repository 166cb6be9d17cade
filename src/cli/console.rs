//! Standard error: the progress bar, notices and warnings.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};
use sbm_ooc::Observer;

use crate::{allocator, resident};

const KNOWN_LENGTH: &str = "{msg:10} [{bar:40}] {percent:>3}%  {elapsed}";
const UNKNOWN_LENGTH: &str = "{msg:10} {spinner} {human_pos}  {elapsed}";

/// Where everything but data is printed.
pub struct Console {
    quiet: bool,
    bar: Option<ProgressBar>,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).map_or_else(
        |_| ProgressStyle::default_bar(),
        |style| style.progress_chars("=> "),
    )
}

impl Console {
    /// The bar is shown on a terminal only. `quiet` leaves just warnings and errors.
    pub fn new(quiet: bool) -> Arc<Self> {
        let shown = !quiet && io::stderr().is_terminal();
        Arc::new(Self {
            quiet,
            bar: shown.then(|| ProgressBar::no_length().with_style(style(UNKNOWN_LENGTH))),
        })
    }

    /// Prints a line. Nobody is left to tell if that fails.
    pub fn print(&self, line: &str) {
        let print = || drop(io::stderr().write_all(format!("{line}\n").as_bytes()));
        self.bar
            .as_ref()
            .map_or_else(print, |bar| bar.suspend(print));
    }

    /// Prints a line, unless asked to be quiet.
    pub fn say(&self, line: &str) {
        if !self.quiet {
            self.print(line);
        }
    }

    /// Removes the bar for good.
    pub fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl Observer for Console {
    fn stage(&self, name: &str) {
        resident::release_code();
        // Data on the same terminal would be drawn over.
        if ["write", "export"].contains(&name) && io::stdout().is_terminal() {
            self.clear();
        }
        self.bar
            .iter()
            .filter(|bar| !bar.is_finished())
            .for_each(|bar| bar.set_message(name.to_owned()));
    }

    fn progress(&self, done: u64, total: u64) {
        if let Some(bar) = self.bar.as_ref().filter(|bar| !bar.is_finished()) {
            if bar.length() != Some(total) {
                bar.set_style(style(if total > 0 {
                    KNOWN_LENGTH
                } else {
                    UNKNOWN_LENGTH
                }));
                bar.set_length(total);
            }
            bar.set_position(done);
        }
    }

    fn notice(&self, message: &str) {
        self.say(&format!("notice: {message}"));
    }

    fn warning(&self, message: &str) {
        self.print(&format!("warning: {message}"));
    }

    fn heap_limit(&self, bytes: u64) {
        allocator::set_limit(bytes);
    }
}
