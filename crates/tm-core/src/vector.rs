//! Vector kernels, with the instruction set chosen at run time.
//!
//! Each kernel is plain Rust over a fixed number of lanes, with no fused
//! multiply-add, compiled once for each instruction set. All versions
//! therefore round alike, and a result does not depend on the processor.
//! Kernels of two slices stop at the end of the shorter.

use std::sync::LazyLock;

use pulp::Arch;

/// Independent partial sums: two AVX-512 registers, enough to hide the latency of an add.
const LANES: usize = 16;

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy)]
pub struct InstructionSet {
    name: &'static str,
    arch: Arch,
}

static WIDEST: LazyLock<Arch> = LazyLock::new(Arch::new);

impl InstructionSet {
    /// Every set that can run here, narrowest first. The kernels use the last.
    pub fn available() -> Vec<Self> {
        let baseline = Some(Self { name: "baseline", arch: Arch::Scalar });
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let wider = [
            pulp::x86::V3::try_new().map(|simd| Self { name: "avx2", arch: Arch::V3(simd) }),
            pulp::x86::V4::try_new().map(|simd| Self { name: "avx512", arch: Arch::V4(simd) }),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let wider = [None];
        std::iter::once(baseline).chain(wider).flatten().collect()
    }

    /// `baseline`, `avx2` or `avx512`. The baseline has SSE2 on x86-64 and NEON on AArch64.
    pub fn name(self) -> &'static str {
        self.name
    }
}

/// The widest instruction set of this processor.
pub(crate) fn widest() -> Arch {
    *WIDEST
}

/// Runs `kernel`, which must be `#[inline(always)]`, compiled for the widest instruction set.
#[inline(always)]
pub(crate) fn vectorized<T>(kernel: impl FnOnce() -> T) -> T {
    WIDEST.dispatch(kernel)
}

/// Defines each kernel twice: as a function that uses the widest instruction
/// set, and as a method of [`InstructionSet`] for tests and benchmarks.
macro_rules! kernels {
    ($($(#[$doc:meta])* fn $name:ident($($arg:ident: $kind:ty),*) $(-> $result:ty)? $body:block)*) => {
        $($(#[$doc])* pub fn $name($($arg: $kind),*) $(-> $result)? {
            vectorized(#[inline(always)] move || $body)
        })*

        impl InstructionSet {
            $($(#[$doc])* pub fn $name(self, $($arg: $kind),*) $(-> $result)? {
                self.arch.dispatch(#[inline(always)] move || $body)
            })*
        }
    };
}

kernels! {
    /// Σ x.
    fn sum(x: &[f64]) -> f64 {
        sum_of(x, x, |a, _| a)
    }

    /// Σ x·y.
    fn dot(x: &[f64], y: &[f64]) -> f64 {
        sum_of(x, y, |a, b| a * b)
    }

    /// y ← y + a·x.
    fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
    }

    /// y ← y + x.
    fn add(y: &mut [f64], x: &[f64]) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += x);
    }

    /// y ← y·x.
    fn multiply(y: &mut [f64], x: &[f64]) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y *= x);
    }

    /// y ← a·x.
    fn assign_scaled(y: &mut [f64], a: f64, x: &[f64]) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y = a * x);
    }

    /// x ← x·exp(z), to within two units in the last place.
    ///
    /// exp(z) is taken as 0 below −708 and as infinite above 709. Where x is 0 it stays 0.
    fn scale_by_exp(x: &mut [f64], z: &[f64]) {
        x.iter_mut().zip(z).for_each(|(x, &z)| *x = if *x == 0.0 { 0.0 } else { *x * exp(z) });
    }
}

/// Asks the processor to bring `items[place]` into the cache. A place past the end does no harm.
#[inline(always)]
#[allow(unsafe_code, unused_variables, reason = "only x86-64 has a stable instruction for it")]
pub(crate) fn prefetch<T>(items: &[T], place: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and never faults, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(items.as_ptr().wrapping_add(place).cast());
    }
}

/// The places of the `count` largest values, largest first and ties in their order.
pub fn largest(values: &[f64], count: usize) -> Vec<usize> {
    let order = |a: &usize, b: &usize| values[*b].total_cmp(&values[*a]).then(a.cmp(b));
    let mut places: Vec<_> = (0..values.len()).collect();
    if count < places.len() {
        places.select_nth_unstable_by(count, order);
        places.truncate(count);
    }
    places.sort_unstable_by(order);
    places
}

/// ‖x‖₂.
pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

#[inline(always)]
pub(crate) fn sum_of(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let length = x.len().min(y.len());
    let (x, x_rest) = x[..length].as_chunks::<LANES>();
    let (y, y_rest) = y[..length].as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for (x, y) in x.iter().zip(y) {
        for lane in 0..LANES {
            lanes[lane] += term(x[lane], y[lane]);
        }
    }
    // Folding the lanes in order keeps the loop above at full width; the compiler narrows it to
    // match a pairwise fold.
    let whole = if x.is_empty() { 0.0 } else { lanes.iter().sum() };
    x_rest.iter().zip(y_rest).fold(whole, |total, (&x, &y)| total + term(x, y))
}

/// exp(z) with no branch and no table: z = k·ln 2 + r, and a Taylor polynomial in |r| ≤ ½ ln 2.
#[inline(always)]
fn exp(z: f64) -> f64 {
    // Adding 1.5·2⁵² rounds to an integer, which then stands in the low bits.
    const ROUND: f64 = 6_755_399_441_055_744.0;
    // ln 2 in two parts, the first so short that its product with k is exact.
    const LN_2_HIGH: f64 = 0.693_145_751_953_125;
    const LN_2_LOW: f64 = 1.428_606_820_309_417_3e-6;
    const C: [f64; 14] = {
        let (mut inverse_factorials, mut factorial, mut n) = ([1.0; 14], 1.0, 1);
        while n < 14 {
            factorial *= n as f64;
            inverse_factorials[n] = 1.0 / factorial;
            n += 1;
        }
        inverse_factorials
    };

    let rounded = z * std::f64::consts::LOG2_E + ROUND;
    let k = rounded - ROUND;
    let r = (z - k * LN_2_HIGH) - k * LN_2_LOW;
    let r2 = r * r;
    let r4 = r2 * r2;
    let four = |n: usize| (C[n] + C[n + 1] * r) + (C[n + 2] + C[n + 3] * r) * r2;
    let tail = four(2) + (four(6) + four(10) * r4) * r4;
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    let value = (1.0 + (r + tail * r2)) * power;
    let value = if z < -708.0 { 0.0 } else { value };
    if z > 709.0 { f64::INFINITY } else { value }
}
