//! How a command can fail.

use std::io;

/// The exit status of any failure other than bad usage or a budget that is too small.
pub const FAILED: u8 = 1;
pub const BAD_USAGE: u8 = 2;
pub const BUDGET_TOO_SMALL: u8 = 3;

/// Why a command did not finish.
pub enum Failure {
    Library(sbm_ooc::Error),
    Usage(String),
}

impl From<sbm_ooc::Error> for Failure {
    fn from(error: sbm_ooc::Error) -> Self {
        Self::Library(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Library(error.into())
    }
}

pub type Outcome<T = ()> = Result<T, Failure>;
