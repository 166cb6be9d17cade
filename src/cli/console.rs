//! Standard error: the progress bar, notices and warnings.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use sbm_ooc::Observer;

use crate::{allocator, resident};

const KNOWN_LENGTH: &str = "{msg:10} [{bar:40}] {percent:>3}%  {elapsed}";
const UNKNOWN_LENGTH: &str = "{msg:10} {spinner} {human_pos}  {elapsed}";

/// Where there is no terminal for a bar, a line of progress is printed this often.
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// Where everything but data is printed.
pub struct Console {
    quiet: bool,
    bar: Option<ProgressBar>,
    log: Option<Mutex<Log>>,
}

/// What goes into the lines of progress.
struct Log {
    started: Instant,
    stage: String,
    /// The time since the start at which the next line is due.
    due: Duration,
}

impl Log {
    fn new() -> Self {
        Self {
            started: Instant::now(),
            stage: String::new(),
            due: LOG_INTERVAL,
        }
    }

    /// The line to print after `elapsed`, if one is due.
    fn line(&mut self, elapsed: Duration, done: u64, total: u64) -> Option<String> {
        if elapsed < self.due {
            return None;
        }
        self.due = elapsed + LOG_INTERVAL;
        let amount = match (100 * u128::from(done)).checked_div(total.into()) {
            Some(percent) => format!("{percent}% of this step"),
            None => format!("{done} done"),
        };
        Some(format!(
            "progress: {}, {amount}, after {} s",
            self.stage,
            elapsed.as_secs()
        ))
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).map_or_else(
        |_| ProgressStyle::default_bar(),
        |style| style.progress_chars("=> "),
    )
}

impl Console {
    /// Opens the console. The progress bar is shown on a terminal only. `quiet` leaves just warnings
    /// and errors.
    pub fn new(quiet: bool) -> Arc<Self> {
        let shown = !quiet && io::stderr().is_terminal();
        Arc::new(Self {
            quiet,
            log: (!quiet && !shown).then(|| Mutex::new(Log::new())),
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

    /// Whether only warnings and errors are printed.
    pub fn is_quiet(&self) -> bool {
        self.quiet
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
        if let Some(log) = &self.log {
            name.clone_into(&mut log.lock().unwrap_or_else(PoisonError::into_inner).stage);
        }
        // The progress bar would draw over data that goes to the same terminal.
        if ["write", "export"].contains(&name) && io::stdout().is_terminal() {
            self.clear();
        }
        self.bar
            .iter()
            .filter(|bar| !bar.is_finished())
            .for_each(|bar| bar.set_message(name.to_owned()));
    }

    fn progress(&self, done: u64, total: u64) {
        if done == total {
            crate::allocator::release_code_if_short();
        }
        if let Some(log) = &self.log {
            let mut log = log.lock().unwrap_or_else(PoisonError::into_inner);
            let elapsed = log.started.elapsed();
            if let Some(line) = log.line(elapsed, done, total) {
                self.print(&line);
            }
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_gets_one_line_in_each_interval_and_none_from_a_short_run() {
        let mut log = Log::new();
        log.stage = "divide".into();
        let mut at = |seconds, total| log.line(Duration::from_secs(seconds), 5, total);
        assert_eq!(at(29, 20), None);
        assert_eq!(
            at(31, 20).unwrap(),
            "progress: divide, 25% of this step, after 31 s"
        );
        assert_eq!(at(60, 20), None);
        assert_eq!(at(61, 0).unwrap(), "progress: divide, 5 done, after 61 s");
    }
}
