//! The times of polls in a dump that has none of its own.

use std::path::Path;

use super::parser::{TimeParser, is_date, within};
use crate::error::Parsed;
use crate::options::Options;

/// The time in a file's name, or else that of the latest line that states one.
pub(crate) struct PollTimes {
    parser: TimeParser,
    current: Option<i64>,
    subject: Option<String>,
}

impl PollTimes {
    pub(crate) fn new(path: &Path, options: &Options) -> Parsed<Self> {
        let mut parser = TimeParser::new(options)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let current = within(&name).and_then(|(time, _)| parser.instant(time).ok());
        Ok(Self { parser, current, subject: None })
    }

    /// Takes the time of `line`, if it is a heading such as `# 1772618400 oslo` or what `date`
    /// prints. A date further on in a line may be that of anything.
    pub(crate) fn take_heading(&mut self, line: &str) -> Parsed<bool> {
        const WORDS: [&str; 9] =
            ["time", "date", "timestamp", "at", "walk", "poll", "polled", "scrape", "scraped"];
        let bare = line.trim_matches(|c: char| "#=-*[]: \t".contains(c));
        if bare.len() > 100 || bare.contains('{') {
            return Ok(false);
        }
        let is_word = |word: &&str| {
            WORDS.iter().any(|own| word.trim_end_matches(':').eq_ignore_ascii_case(own))
        };
        let mut words = bare.split_whitespace();
        let labelled = words.next().filter(is_word).map(|first| bare[first.len()..].trim());
        let whole = [Some(bare), labelled].into_iter().flatten().find(|text| is_date(text));
        let marked = !line.starts_with(char::is_alphabetic) || labelled.is_some();
        let (time, rest) = match (whole, within(bare).filter(|_| marked)) {
            (Some(time), _) => (time, String::new()),
            (None, Some(found)) => found,
            (None, None) => return Ok(false),
        };
        self.parser.observe(time);
        self.current = Some(self.parser.instant(time)?);
        let others: Vec<_> = rest.split_whitespace().filter(|word| !is_word(word)).collect();
        self.subject = (others.len() == 1).then(|| others[0].to_owned());
        Ok(true)
    }

    pub(crate) fn current(&self) -> Option<i64> {
        self.current
    }

    /// The one other word of the latest heading, which may name a device.
    pub(crate) fn subject(&self) -> Option<&str> {
        self.subject.as_deref()
    }

    pub(crate) fn met_local_time(&self) -> bool {
        self.parser.met_local_time
    }
}
