//! Finds rows by name, with no allocation for each name, since every rank of a cluster keeps them all.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

/// Names, each with the rows that answer to it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct NameIndex {
    /// All names, end to end, in order of hash and then of name.
    text: String,
    /// For each, its hash, where it ends in `text`, and its row.
    hashes: Vec<u32>,
    ends: Vec<usize>,
    rows: Vec<usize>,
}

fn hash(name: &str) -> u32 {
    FixedState::default().hash_one(name) as u32
}

impl NameIndex {
    pub(crate) fn new<'a>(names: impl Iterator<Item = (usize, &'a String)>) -> Self {
        let mut entries: Vec<_> = names.map(|(row, name)| (hash(name), name, row)).collect();
        entries.sort_unstable();
        let mut text = String::with_capacity(entries.iter().map(|entry| entry.1.len()).sum());
        let append = |entry: &(_, &String, _)| {
            text.push_str(entry.1);
            text.len()
        };
        let ends = entries.iter().map(append).collect();
        let (hashes, rows) = entries.iter().map(|&(hash, _, row)| (hash, row)).unzip();
        Self { text, hashes, ends, rows }
    }

    /// The rows that answer to `name`, in rising order.
    pub(crate) fn find(&self, name: &str) -> &[usize] {
        let wanted = hash(name);
        let first = self.hashes.partition_point(|&other| other < wanted);
        let alike = (first..self.hashes.len()).take_while(|&k| self.hashes[k] == wanted);
        let start = |k: usize| k.checked_sub(1).map_or(0, |before| self.ends[before]);
        let names = alike.map(|k| &self.text[start(k)..self.ends[k]]);
        let before = names.clone().take_while(|&other| other < name).count();
        &self.rows[first + before..][..names.filter(|&other| other == name).count()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_with_the_same_hash_are_told_apart() {
        let names: Vec<_> =
            (0..300_000).map(|k| format!("n{}", if k == 1 { 0 } else { k })).collect();
        let index = NameIndex::new(names.iter().enumerate());
        assert!(index.hashes.windows(2).filter(|two| two[0] == two[1]).count() > 1);
        assert!((2..names.len()).all(|row| index.find(&names[row]) == [row]));
        assert_eq!([index.find("n0"), index.find("n1")], [&[0, 1][..], &[]]);
    }
}
