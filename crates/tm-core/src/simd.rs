//! The few vector instructions that are spelled out, for each instruction set.
//!
//! Given plain loops, the compiler transposes number by number, and vectorises a matrix product
//! along the wrong axis. Nothing here is a fused multiply-add, so all sets round alike.
#![allow(clippy::needless_range_loop, reason = "constant indices keep a tile in registers")]

/// The points that one sweep carries: an AVX-512 register, and a cache line.
pub const LANES: usize = 8;

/// One number for each lane, or eight neighbouring numbers of one lane.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub(crate) struct Lanes(pub(crate) [f64; LANES]);

type Tile = [Lanes; LANES];

/// An instruction set. The defaults are plain Rust.
pub(crate) trait Simd: Copy {
    #[inline(always)]
    fn add(self, a: Lanes, b: Lanes) -> Lanes {
        Lanes(std::array::from_fn(|lane| a.0[lane] + b.0[lane]))
    }

    #[inline(always)]
    fn scale(self, a: Lanes, factor: f64) -> Lanes {
        Lanes(a.0.map(|a| a * factor))
    }

    #[inline(always)]
    fn transpose(self, tile: Tile) -> Tile {
        std::array::from_fn(|i| Lanes(std::array::from_fn(|j| tile[j].0[i])))
    }

    /// y + a·x, in single precision.
    #[inline(always)]
    fn add_scaled_8(self, y: [f32; 8], a: f32, x: [f32; 8]) -> [f32; 8] {
        std::array::from_fn(|i| y[i] + a * x[i])
    }

    /// The same for twice as many numbers.
    #[inline(always)]
    fn add_scaled_16(self, y: [f32; 16], a: f32, x: [f32; 16]) -> [f32; 16] {
        let [y, x]: [[[f32; 8]; 2]; 2] = [pulp::cast(y), pulp::cast(x)];
        pulp::cast([self.add_scaled_8(y[0], a, x[0]), self.add_scaled_8(y[1], a, x[1])])
    }
}

/// Work that is compiled once for each instruction set. Its `run` must be `#[inline(always)]`.
pub(crate) trait Kernel: Sized {
    fn run(self, simd: impl Simd);

    /// Runs it with the widest set.
    fn dispatch(self) {
        match crate::vector::widest() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4(simd) => simd.vectorize(
                #[inline(always)]
                || self.run(simd),
            ),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) => simd.vectorize(
                #[inline(always)]
                || self.run(simd),
            ),
            _ => self.run(Portable),
        }
    }
}

#[derive(Clone, Copy)]
struct Portable;

impl Simd for Portable {}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256d, __m512d};

    use pulp::cast;
    use pulp::x86::{V3, V4};

    use super::{LANES, Lanes, Simd, Tile};

    impl Simd for V4 {
        #[inline(always)]
        fn add(self, a: Lanes, b: Lanes) -> Lanes {
            Lanes(cast(self.avx512f._mm512_add_pd(cast(a.0), cast(b.0))))
        }

        #[inline(always)]
        fn scale(self, a: Lanes, factor: f64) -> Lanes {
            Lanes(cast(self.avx512f._mm512_mul_pd(cast(a.0), self.avx512f._mm512_set1_pd(factor))))
        }

        #[inline(always)]
        fn add_scaled_8(self, y: [f32; 8], a: f32, x: [f32; 8]) -> [f32; 8] {
            V3::add_scaled_8(*self, y, a, x)
        }

        #[inline(always)]
        fn add_scaled_16(self, y: [f32; 16], a: f32, x: [f32; 16]) -> [f32; 16] {
            let avx = self.avx512f;
            cast(avx._mm512_add_ps(cast(y), avx._mm512_mul_ps(avx._mm512_set1_ps(a), cast(x))))
        }

        #[inline(always)]
        fn transpose(self, mut tile: Tile) -> Tile {
            let avx = self.avx512f;
            let mut rows: [__m512d; LANES] = cast([[0.0_f64; LANES]; LANES]);
            for i in [0, 2, 4, 6] {
                let (a, b) = (cast(tile[i].0), cast(tile[i + 1].0));
                (rows[i], rows[i + 1]) =
                    (avx._mm512_unpacklo_pd(a, b), avx._mm512_unpackhi_pd(a, b));
            }
            // Twice: the even pairs of numbers of two rows go to one, and the odd to the other.
            for (i, j) in [(0, 2), (1, 3), (4, 6), (5, 7), (0, 4), (1, 5), (2, 6), (3, 7)] {
                (rows[i], rows[j]) = (
                    avx._mm512_shuffle_f64x2::<0b10_00_10_00>(rows[i], rows[j]),
                    avx._mm512_shuffle_f64x2::<0b11_01_11_01>(rows[i], rows[j]),
                );
            }
            for i in 0..LANES {
                tile[i].0 = cast(rows[i]);
            }
            tile
        }
    }

    impl Simd for V3 {
        #[inline(always)]
        fn add(self, a: Lanes, b: Lanes) -> Lanes {
            let [a, b]: [[__m256d; 2]; 2] = [cast(a.0), cast(b.0)];
            Lanes(cast([self.avx._mm256_add_pd(a[0], b[0]), self.avx._mm256_add_pd(a[1], b[1])]))
        }

        #[inline(always)]
        fn add_scaled_8(self, y: [f32; 8], a: f32, x: [f32; 8]) -> [f32; 8] {
            let avx = self.avx;
            cast(avx._mm256_add_ps(cast(y), avx._mm256_mul_ps(avx._mm256_set1_ps(a), cast(x))))
        }

        #[inline(always)]
        fn transpose(self, mut tile: Tile) -> Tile {
            let avx = self.avx;
            let mut halves: [[__m256d; 2]; LANES] = cast([[0.0_f64; LANES]; LANES]);
            for i in 0..LANES {
                halves[i] = cast(tile[i].0);
            }
            let mut out = halves;
            for (down, across) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let [a, b, c, d] = [0, 1, 2, 3].map(|i| halves[4 * down + i][across]);
                let even = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d));
                let odd = (avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d));
                for (i, (top, bottom)) in [(0, even), (1, odd)] {
                    out[4 * across + i][down] = avx._mm256_permute2f128_pd::<0x20>(top, bottom);
                    out[4 * across + i + 2][down] = avx._mm256_permute2f128_pd::<0x31>(top, bottom);
                }
            }
            for i in 0..LANES {
                tile[i].0 = cast(out[i]);
            }
            tile
        }
    }

    #[test]
    fn every_instruction_set_gives_the_same_bits() {
        fn results(simd: impl Simd) -> (Tile, Lanes, [f32; 16]) {
            let tile: Tile =
                std::array::from_fn(|i| Lanes(std::array::from_fn(|j| 0.1 * (8 * i + j) as f64)));
            let x = std::array::from_fn(|i| 0.3 * i as f32);
            (
                simd.transpose(tile),
                simd.scale(simd.add(tile[1], tile[2]), 0.7),
                simd.add_scaled_16(x, 0.7, x),
            )
        }
        let expected = results(super::Portable);
        assert_eq!(expected.0[2].0[5], 0.1 * 42.0);
        assert!(V3::try_new().is_none_or(|simd| results(simd) == expected));
        assert!(V4::try_new().is_none_or(|simd| results(simd) == expected));
    }
}
