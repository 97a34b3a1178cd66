//! Low-discrepancy samples: Sobol's sequence with Owen's scrambling (Burley 2020).

use glam::DVec2;

use super::random::scramble;

/// The numbers of one sample. Each pair is uniform in [0, 1)², and the k-th pairs of a site's
/// samples are stratified, which independent numbers are not.
#[derive(Debug, Clone)]
pub struct Sampler {
    index: u32,
    state: u64,
    spare: Option<DVec2>,
}

impl Sampler {
    /// The most points that one scramble of the sequence has.
    const LENGTH: u64 = 1 << 16;

    /// The point with this `index` of the sequence that `key` names.
    #[inline]
    pub(crate) fn new(key: [u64; 2], index: u64) -> Self {
        let state = scramble(scramble(scramble(key[0]) ^ key[1]) ^ (index / Self::LENGTH));
        Self { index: (index % Self::LENGTH) as u32, state, spare: None }
    }

    /// The next point in [0, 1)².
    #[inline]
    pub fn square(&mut self) -> DVec2 {
        self.spare.take().unwrap_or_else(|| {
            // Each block of four dimensions is scrambled anew, so the blocks are independent.
            self.state = scramble(self.state);
            let [x, y, z, w] =
                sobol_burley::sample_4d(self.index, 0, self.state as u32).map(f64::from);
            self.spare = Some(DVec2::new(z, w));
            DVec2::new(x, y)
        })
    }
}
