//! Tells routings apart by the loads of demands that are all unlike.

/// Loads of the same demands that differ by less than this share are of the same routes.
const ROUNDING: f64 = 1e-9;

/// The places at which two vectors of loads differ by more than rounding.
pub(crate) fn differing(a: &[f64], b: &[f64]) -> impl Iterator<Item = usize> {
    (0..a.len()).filter(|&row| (a[row] - b[row]).abs() > ROUNDING * a[row].max(b[row]))
}

/// A number from 0 to 1 that depends on `key` alone and looks random: SplitMix64's output function.
pub(crate) fn scrambled(key: u64) -> f64 {
    let mix = |z: u64, shift: u32, factor: u64| (z ^ z >> shift).wrapping_mul(factor);
    let z = key.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let z = mix(mix(z, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb);
    (z >> 11) as f64 / (1_u64 << 53) as f64
}
