//! A map for keys that come again and again in the same order, as the series of each poll do.

use std::ops::Range;

use foldhash::HashMap;

use crate::error::Parsed;

/// It tries the key that followed last time before it hashes, and keeps its keys end to end. With
/// thousands of series that walks through memory in order, where hashing, or keys that lie
/// scattered, would miss the cache for each reading.
pub(crate) struct Rota<V> {
    keys: Vec<u8>,
    entries: Vec<(Range<usize>, V)>,
    places: HashMap<Box<[u8]>, usize>,
    /// The place of the latest key.
    latest: usize,
}

impl<V: Clone> Rota<V> {
    pub(crate) fn new() -> Self {
        Self { keys: Vec::new(), entries: Vec::new(), places: HashMap::default(), latest: 0 }
    }

    /// The value of `key`, which `make` gives the first time.
    pub(crate) fn get(&mut self, key: &[u8], make: impl FnOnce() -> Parsed<V>) -> Parsed<V> {
        let is_at = |&place: &usize| {
            self.entries.get(place).is_some_and(|(own, _)| self.keys[own.clone()] == *key)
        };
        let guess = [self.latest + 1, self.latest].into_iter().find(is_at);
        self.latest = match guess.or_else(|| self.places.get(key).copied()) {
            Some(place) => place,
            None => {
                self.entries.push((self.keys.len()..self.keys.len() + key.len(), make()?));
                self.keys.extend(key);
                self.places.insert(key.into(), self.entries.len() - 1);
                self.entries.len() - 1
            }
        };
        Ok(self.entries[self.latest].1.clone())
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_found_in_any_order() {
        let mut rota = Rota::new();
        let keys = "a b ab a b ab ab a ab b b d a".split(' ').enumerate();
        let firsts = keys.map(|(place, key)| rota.get(key.as_bytes(), || Ok(place)).ok());
        assert!(firsts.eq([0, 1, 2, 0, 1, 2, 2, 0, 2, 1, 1, 11, 0].map(Some)));
    }
}
