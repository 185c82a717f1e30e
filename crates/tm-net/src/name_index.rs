//! Finds rows by name, in a fifth of the memory that a map of strings to lists would take.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;

/// Names, each with the rows that answer to it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct NameIndex {
    /// All names, end to end.
    text: String,
    /// The hash and the place in `text` of each name, sorted by hash and then by name.
    keys: Vec<(u64, Range<usize>)>,
    /// The row of each key.
    rows: Vec<usize>,
}

fn hash(name: &str) -> u64 {
    FixedState::default().hash_one(name)
}

impl NameIndex {
    pub(crate) fn new<'a>(names: impl Iterator<Item = (usize, &'a String)>) -> Self {
        let mut text = String::new();
        let mut entry = |(row, name): (usize, &String)| {
            text.push_str(name);
            ((hash(name), text.len() - name.len()..text.len()), row)
        };
        let mut entries: Vec<_> = names.map(&mut entry).collect();
        entries.sort_unstable_by(|((a, at_a), row_a), ((b, at_b), row_b)| {
            a.cmp(b).then_with(|| (&text[at_a.clone()], row_a).cmp(&(&text[at_b.clone()], row_b)))
        });
        let (keys, rows) = entries.into_iter().unzip();
        Self { text, keys, rows }
    }

    /// The rows that answer to `name`, in rising order.
    pub(crate) fn find(&self, name: &str) -> &[usize] {
        let wanted = hash(name);
        let first = self.keys.partition_point(|key| key.0 < wanted);
        let alike = self.keys[first..].iter().take_while(|key| key.0 == wanted);
        let names = alike.map(|key| &self.text[key.1.clone()]);
        let before = names.clone().take_while(|&other| other < name).count();
        &self.rows[first + before..][..names.filter(|&other| other == name).count()]
    }
}
