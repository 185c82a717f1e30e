//! The choices that settle what a file leaves open.

/// What stands between the whole part of a number and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// What the user has said about the files.
#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub(crate) encoding: Option<String>,
    pub(crate) decimal: Option<DecimalMark>,
    /// Our name for a column, and the file's.
    pub(crate) columns: Vec<(String, String)>,
}
