//! A map for keys that come again and again in the same order, as the series of each poll do.

use std::borrow::Borrow;
use std::hash::Hash;

use foldhash::HashMap;

/// It tries the key that followed last time before it hashes. With thousands of series that walks
/// through memory in order, where hashing would miss the cache for each reading.
#[derive(Default)]
pub(crate) struct Rota<K, V> {
    entries: Vec<(K, V)>,
    places: HashMap<K, usize>,
    /// The place of the latest key.
    latest: usize,
}

impl<K: Hash + Eq, V: Default> Rota<K, V> {
    /// The value of `key`, which starts as the default.
    pub(crate) fn entry<Q>(&mut self, key: &Q) -> &mut V
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
    {
        let is_at =
            |&place: &usize| self.entries.get(place).is_some_and(|(own, _)| own.borrow() == key);
        let guess = [self.latest + 1, self.latest].into_iter().find(is_at);
        self.latest = guess.or_else(|| self.places.get(key).copied()).unwrap_or_else(|| {
            self.places.insert(key.to_owned(), self.entries.len());
            self.entries.push((key.to_owned(), V::default()));
            self.entries.len() - 1
        });
        &mut self.entries[self.latest].1
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_found_in_any_order() {
        let mut counts = Rota::<String, usize>::default();
        "a b c a b c c a c b b d a".split(' ').for_each(|key| *counts.entry(key) += 1);
        assert_eq!(["d", "c", "b", "a"].map(|key| *counts.entry(key)), [1, 4, 4, 4]);
    }
}
