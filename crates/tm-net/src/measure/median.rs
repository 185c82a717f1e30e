//! The median of a sample.

/// The median of |z| for a standard normal z.
pub(crate) const NORMAL_MEDIAN: f64 = 0.6745;

/// The lower median, or `None` of nothing.
pub(crate) fn median<T: Copy + PartialOrd>(mut values: Vec<T>) -> Option<T> {
    let middle = values.len().checked_sub(1)? / 2;
    // NaN, which is not equal to itself, comes last.
    let is_nan = |value: &T| value.partial_cmp(value).is_none();
    let order = |a: &T, b: &T| a.partial_cmp(b).unwrap_or_else(|| is_nan(a).cmp(&is_nan(b)));
    Some(*values.select_nth_unstable_by(middle, order).1)
}
