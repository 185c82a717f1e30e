//! Why a file could not be read or written, and where.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

/// A refused input or a failed write. It displays as `file, line 14: cause`.
#[derive(Debug)]
pub struct Error {
    file: String,
    fault: Fault,
    /// How a write failed; `None` for an input.
    write: Option<io::ErrorKind>,
}

impl Error {
    /// A failed write to `path`, or to standard output if that is `None`.
    pub(crate) fn write(path: Option<&Path>, error: &io::Error) -> Self {
        Self {
            file: path.map_or("standard output".into(), |path| path.display().to_string()),
            fault: Fault::new(format!("cannot write: {error}")),
            write: Some(error.kind()),
        }
    }

    /// A write that the caller's own data makes impossible.
    pub(crate) fn misuse(path: Option<&Path>, cause: &str) -> Self {
        Self { write: None, ..Self::write(path, &io::Error::other(cause)) }
    }

    /// Whether an input was bad or unreadable, as opposed to a write that failed.
    pub fn is_input(&self) -> bool {
        self.write.is_none()
    }

    /// Whether an input may be sound, but cannot hold what was asked for.
    pub(crate) fn is_wrong_format(&self) -> bool {
        self.fault.wrong_format
    }

    /// Whether the program that was reading the output closed it early, as `head` does.
    pub fn is_broken_pipe(&self) -> bool {
        self.write == Some(io::ErrorKind::BrokenPipe)
    }

    /// The line of the input that was refused, from 1.
    pub fn line(&self) -> Option<usize> {
        self.fault.line
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause = printable(&self.fault.cause);
        match self.fault.line {
            Some(line) => write!(f, "{}, line {line}: {cause}", self.file),
            None => write!(f, "{}: {cause}", self.file),
        }
    }
}

impl std::error::Error for Error {}

/// What a parser found wrong. Callers further up add the line and the file.
#[derive(Debug)]
pub(crate) struct Fault {
    line: Option<usize>,
    cause: String,
    wrong_format: bool,
}

/// The result of a parser.
pub(crate) type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub(crate) fn new(cause: impl Display) -> Self {
        Self { line: None, cause: cause.to_string(), wrong_format: false }
    }

    /// The file may be sound, but its format cannot hold what was asked for.
    pub(crate) fn wrong_format(cause: impl Display) -> Self {
        Self { wrong_format: true, ..Self::new(cause) }
    }

    pub(crate) fn into_wrong_format(self) -> Self {
        Self { wrong_format: true, ..self }
    }

    pub(crate) fn is_wrong_format(&self) -> bool {
        self.wrong_format
    }

    /// Places the fault on `line`, unless it has a line already.
    pub(crate) fn at(mut self, line: impl Into<Option<usize>>) -> Self {
        self.line = self.line.or(line.into());
        self
    }

    /// Moves the fault down by the `lines` before the part of the file in which it was found.
    pub(crate) fn below(self, lines: usize) -> Self {
        Self { line: self.line.map(|line| line + lines), ..self }
    }

    pub(crate) fn cause(&self) -> &str {
        &self.cause
    }

    /// Names the part of the file, where a line would not tell it.
    pub(crate) fn within(self, part: impl Display) -> Self {
        Self { cause: format!("{part}: {}", self.cause), ..self }
    }

    pub(crate) fn with_remarks(mut self, remarks: &[String]) -> Self {
        self.cause.extend(remarks.iter().flat_map(|remark| [" (", remark, ")"]));
        self
    }

    pub(crate) fn in_file(self, path: &Path) -> Error {
        Error { file: input_name(path), fault: self, write: None }
    }
}

/// An input that the system would not give.
pub(crate) fn unreadable(error: io::Error) -> Fault {
    Fault::new(format!("cannot read: {error}"))
}

impl From<tm_net::Error> for Fault {
    fn from(error: tm_net::Error) -> Self {
        Self::new(error)
    }
}

/// Returns a [`Fault`] with a formatted cause, after `line =>` on that line.
macro_rules! refuse {
    ($line:expr => $($cause:tt)+) => {
        return Err($crate::error::Fault::new(format!($($cause)+)).at($line))
    };
    ($($cause:tt)+) => {
        return Err($crate::error::Fault::new(format!($($cause)+)))
    };
}
pub(crate) use refuse;

/// What messages call an input.
pub(crate) fn input_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// A user's text as a message shows it: in backquotes, and cut if it is long.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("`{}…`", &text[..end]),
        None => format!("`{text}`"),
    }
}

/// The first few of `items`, and how many more there are.
pub(crate) fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<_> = items.by_ref().take(6).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// `1 link` or `3 links`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `text` on one line and without the control characters that a terminal would obey.
pub(crate) fn printable(text: &str) -> String {
    let escape = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.into() };
    text.chars().take(2000).map(escape).collect()
}
