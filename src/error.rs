//! The one error type.

use std::{fmt, io};

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, as far as a caller can act on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is damaged, or is not what it should be.
    Input,
    /// The operating system refused a read or a write.
    Io,
    /// The options are out of range or contradict each other.
    Usage,
    /// The budget is too small. [`Error::sufficient_budget`] gives a larger one.
    Budget,
    /// The observer asked for the run to stop.
    Cancelled,
}

/// A failure, with a message that names the file, the place and the mend.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    sufficient_budget: Option<u64>,
    cause: Option<io::Error>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            sufficient_budget: None,
            cause: None,
        }))
    }

    /// `place` is the file, and the line or byte where there is one.
    pub(crate) fn input(place: impl fmt::Display, trouble: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Input, format!("{place}: {trouble}"))
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn budget(message: String, sufficient: u64) -> Self {
        let mut error = Self::new(ErrorKind::Budget, message);
        error.0.sufficient_budget = Some(sufficient);
        error
    }

    /// A refusal for lack of memory that suggests `sufficient` bytes, in the place of the budget that it did.
    pub(crate) fn suggesting(self, sufficient: u64) -> Self {
        match self.0.message.rsplit_once("use --budget ") {
            Some((trouble, _)) => Self::budget(
                format!("{trouble}use --budget {}MiB", sufficient >> 20),
                sufficient,
            ),
            None => self,
        }
    }

    /// A failed system call. An error of ours that travelled through `Read` or `Write` is unwrapped.
    pub(crate) fn io(action: impl fmt::Display, cause: io::Error) -> Self {
        match cause.downcast::<Self>() {
            Ok(ours) => ours,
            Err(cause) => {
                let mut error = Self::new(ErrorKind::Io, format!("{action}: {cause}"));
                error.0.cause = Some(cause);
                error
            }
        }
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// For [`ErrorKind::Budget`], a budget in bytes that meets the refused request.
    pub fn sufficient_budget(&self) -> Option<u64> {
        self.0.sufficient_budget
    }

    /// The operating system's error, if there was one.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.cause.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

/// For writes to the caller's own sink. Reads name their file instead.
impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        Self::io("cannot write the output", cause)
    }
}

/// Turns a refusal for lack of memory into `None`, for work that the run can do without.
pub(crate) fn if_it_fits<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Budget => Ok(None),
        other => other.map(Some),
    }
}
