//! Draws an index by weight in constant time, with Vose's alias table.

/// A probability for each index of a list, in proportion to its weight.
#[derive(Debug, Clone)]
pub struct Distribution {
    slots: Vec<Slot>,
    probabilities: Vec<f64>,
    total: f64,
}

/// One of n equally likely slots. It gives its own index with probability `share`, else `alias`.
#[derive(Debug, Clone, Copy)]
struct Slot {
    share: f64,
    alias: usize,
}

impl Distribution {
    /// Returns `None` if a weight is negative, or the weights' sum is 0 or not finite.
    pub fn new(weights: &[f64]) -> Option<Self> {
        let total: f64 = weights.iter().sum();
        if !total.is_finite() || total <= 0.0 || weights.iter().any(|&weight| weight < 0.0) {
            return None;
        }
        let count = weights.len();
        let probabilities: Vec<f64> = weights.iter().map(|weight| weight / total).collect();
        let slot = |index: usize| Slot { share: probabilities[index] * count as f64, alias: index };
        let mut slots: Vec<Slot> = (0..count).map(slot).collect();
        let (mut under, mut over): (Vec<_>, Vec<_>) =
            (0..count).partition(|&i| slots[i].share < 1.0);
        // A slot that rounding leaves in either list is its own alias, so it needs no donor.
        while let (Some(taker), Some(&giver)) = (under.pop(), over.last()) {
            slots[taker].alias = giver;
            slots[giver].share -= 1.0 - slots[taker].share;
            if slots[giver].share < 1.0 {
                under.extend(over.pop());
            }
        }
        Some(Self { slots, probabilities, total })
    }

    /// The index that `u`, uniform in [0, 1), picks. Its weight is never 0.
    #[inline]
    pub fn sample(&self, u: f64) -> usize {
        let place = u * self.slots.len() as f64;
        let index = (place as usize).min(self.slots.len() - 1);
        let Slot { share, alias } = self.slots[index];
        if place - (index as f64) < share { index } else { alias }
    }

    /// The probability of drawing `index`.
    #[inline]
    pub fn probability(&self, index: usize) -> f64 {
        self.probabilities[index]
    }

    /// The sum of the weights.
    pub fn total(&self) -> f64 {
        self.total
    }
}
