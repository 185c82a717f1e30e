//! From accuracy in expectation to accuracy with a stated probability.

/// How many independent runs to take the best of, so that it is within ε with this probability.
///
/// By Markov's inequality a run whose expected error is ε/2 misses ε at most half of the time,
/// so ⌈log₂ 1/(1 − `confidence`)⌉ runs suffice. `None` unless 0 < `confidence` < 1.
pub fn repeats_for_confidence(confidence: f64) -> Option<u32> {
    (confidence > 0.0 && confidence < 1.0)
        .then(|| (-(1.0 - confidence).log2()).ceil().max(1.0) as u32)
}
