//! Saving a method's state, and taking it up again.

/// A list of words that a state is written to or read from.
///
/// One function does both, so the two cannot disagree on the order.
#[derive(Debug)]
pub struct Tape {
    words: Vec<u64>,
    /// The next word to read; `None` while writing.
    position: Option<usize>,
}

/// A state that can be saved between two steps, and go on to the same bits as if it never had been.
pub trait Resumable {
    /// Passes each part of the state through `tape`. With `brief`, no step will follow, and what
    /// only a step needs may be left out.
    fn transfer(&mut self, tape: &mut Tape, brief: bool);
}

impl Tape {
    /// The words that `transfer` writes.
    pub fn write(transfer: impl FnOnce(&mut Self)) -> Vec<u64> {
        let mut tape = Self { words: Vec::new(), position: None };
        transfer(&mut tape);
        tape.words
    }

    /// Has `transfer` read `words`, and returns whether it took exactly those.
    #[must_use]
    pub fn read(words: Vec<u64>, transfer: impl FnOnce(&mut Self)) -> bool {
        let mut tape = Self { words, position: Some(0) };
        transfer(&mut tape);
        tape.position == Some(tape.words.len())
    }

    /// Whether the state is being restored.
    pub fn is_reading(&self) -> bool {
        self.position.is_some()
    }

    /// Saves or restores a count.
    pub fn count(&mut self, count: &mut u64) {
        match &mut self.position {
            None => self.words.push(*count),
            Some(position) => {
                *count = self.words.get(*position).copied().unwrap_or(0);
                *position += 1;
            }
        }
    }

    /// Saves or restores a flag.
    pub fn flag(&mut self, flag: &mut bool) {
        let mut word = u64::from(*flag);
        self.count(&mut word);
        *flag = word != 0;
    }

    /// Saves or restores numbers, bit for bit.
    pub fn numbers<'a>(&mut self, numbers: impl IntoIterator<Item = &'a mut f64>) {
        for number in numbers {
            let mut bits = number.to_bits();
            self.count(&mut bits);
            *number = f64::from_bits(bits);
        }
    }
}
