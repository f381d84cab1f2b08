//! Why a file could not be read or written.

use std::path::{Path, PathBuf};
use std::{fmt, io};

pub(super) type Result<T, E = Fault> = std::result::Result<T, E>;

/// A file that could not be read or written, with the line and the cause.
///
/// ```
/// let error = multisplit::files::read_vector("missing.csv").unwrap_err();
/// assert_eq!(error.io_kind(), Some(std::io::ErrorKind::NotFound));
/// assert!(error.to_string().starts_with("missing.csv: "));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct FileError {
    path: PathBuf,
    fault: Fault,
}

impl FileError {
    /// The file, as the caller named it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line at fault, counting from 1, if there is one.
    pub fn line(&self) -> Option<usize> {
        self.fault.line
    }

    /// What is wrong, without the file and the line.
    pub fn reason(&self) -> &str {
        &self.fault.reason
    }

    /// The kind of failure, if it was the system that refused and not the content.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.fault.io_kind
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.path.display())?;
        if let Some(line) = self.line() {
            write!(formatter, ", line {line}")?;
        }
        write!(formatter, ": {}", self.reason())
    }
}

impl std::error::Error for FileError {}

/// A [`FileError`] that does not know its file yet.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Fault {
    pub line: Option<usize>,
    pub reason: String,
    io_kind: Option<io::ErrorKind>,
}

impl Fault {
    pub fn new(reason: impl Into<String>) -> Self {
        Self { line: None, reason: reason.into(), io_kind: None }
    }

    pub fn at(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub fn during(self, context: &str) -> Self {
        Self { reason: format!("{context}: {}", self.reason), ..self }
    }

    pub fn in_file(self, path: &Path) -> FileError {
        FileError { path: path.to_owned(), fault: self }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self { io_kind: Some(error.kind()), ..Self::new(error.to_string()) }
    }
}

/// Returns a [`Fault`] with a formatted reason.
macro_rules! refuse {
    ($($reason:tt)+) => {
        return Err($crate::files::error::Fault::new(format!($($reason)+)))
    };
}

pub(super) use refuse;

/// A piece of a file, made short and harmless enough for a message.
pub(super) fn quoted(text: &[u8]) -> String {
    const LONGEST: usize = 40;
    let shown = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]);
    let ellipsis = if text.len() > LONGEST { "…" } else { "" };
    format!("`{}{ellipsis}`", shown.replace(char::is_control, "\u{fffd}"))
}
