//! Random numbers that depend only on a key, so that any sample can be replayed.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};
use rand_pcg::Pcg64Mcg;
use rand_pcg::rand_core::Rng as _;

use super::Dimension;

/// A stream of uniform random numbers.
#[derive(Debug, Clone)]
pub struct Rng {
    generator: Pcg64Mcg,
    script: Vec<f64>,
    drawn: usize,
}

impl Rng {
    /// The stream that `key` names, such as `[seed, point, sample]`. Different keys give
    /// independent streams.
    pub fn new(key: &[u64]) -> Self {
        let fold = |start: u64| key.iter().fold(start, |state, &word| scramble(state ^ word));
        let (high, low) = (fold(0x243f_6a88_85a3_08d3), fold(0x1319_8a2e_0370_7344));
        let generator = Pcg64Mcg::new(u128::from(high) << 64 | u128::from(low));
        Self { generator, script: Vec::new(), drawn: 0 }
    }

    /// Makes `numbers` the next to be drawn, after which the stream goes on. This is how a Markov
    /// chain in primary sample space steers an estimator.
    pub fn replay(&mut self, numbers: &[f64]) {
        self.script.clear();
        self.script.extend_from_slice(numbers);
        self.drawn = 0;
    }

    /// A number in [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        if let Some(&number) = self.script.get(self.drawn) {
            self.drawn += 1;
            return number;
        }
        (self.generator.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A point in [0, 1)².
    #[inline]
    pub fn square(&mut self) -> DVec2 {
        DVec2::new(self.uniform(), self.uniform())
    }

    /// An index below `count`, which must not be 0.
    #[inline]
    pub fn index(&mut self, count: usize) -> usize {
        ((self.uniform() * count as f64) as usize).min(count - 1)
    }

    /// A unit vector, uniform over the circle or the sphere. It draws two numbers in both.
    #[inline]
    pub fn direction(&mut self, dimension: Dimension) -> DVec3 {
        let u = self.square();
        let z = match dimension {
            Dimension::Two => 0.0,
            Dimension::Three => 1.0 - 2.0 * u.y,
        };
        // Single precision is several times faster, and as fine as Embree's rays.
        let (sin, cos) = ((TAU * u.x) as f32).sin_cos();
        let around = DVec2::new(cos.into(), sin.into());
        (around * ((1.0 - z * z) / around.length_squared()).sqrt()).extend(z)
    }
}

/// The SplitMix64 step: a bijection in which every input bit reaches every output bit.
pub(crate) fn scramble(word: u64) -> u64 {
    let z = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}
