//! One domain's two finest levels.

use wobtrace::Result;

use super::flux::Totals;
use super::level::Level;
use super::space::Space;
use super::witness::Witnesses;

/// In all the domains together. A patch takes about 6 kB.
pub const MAX_PATCHES: usize = 1 << 19;

#[derive(Debug)]
pub struct Cache {
    pub coarse: Level,
    pub fine: Level,
    pub witnesses: Witnesses,
    /// The regions' totals on the level before `coarse`.
    pub earlier: Totals,
}

impl Cache {
    /// With the first two levels.
    pub fn new(space: &Space) -> Result<Self> {
        let coarse = Level::first(space)?;
        let (fine, mut witnesses) = (coarse.next(space)?, Witnesses::new(space, &coarse));
        witnesses.observe(space, &fine, &coarse);
        Ok(Self { coarse, fine, witnesses, earlier: Totals::default() })
    }

    /// Adds levels up to `depth`, unless one is final.
    pub fn deepen_to(&mut self, space: &Space, depth: u32) -> Result<()> {
        /// With this many patches, a solution that still changes has no limit.
        const SETTLING: usize = 4096;
        // In 2D it takes two levels to double the patches.
        let depth = if space.is_flat { 2 * depth - 2 } else { depth };
        while self.fine.depth < depth && !self.is_final(space) {
            self.deepen(space)?;
        }
        // A negative alpha feeds the solution, and at some values without bound.
        while self.fine.surface.has_negative_alpha() && self.witnesses.change > 0.005 * self.scale()
        {
            if self.patches() >= SETTLING {
                return Err(self.fine.surface.divergence());
            }
            self.deepen(space)?;
        }
        Ok(())
    }

    /// About how much the solution varies.
    pub fn scale(&self) -> f64 {
        self.fine.layers.iter().map(|layer| layer.scale).fold(0.0, f64::max)
    }

    /// Adds a level, or leaves the cache as it was.
    fn deepen(&mut self, space: &Space) -> Result<()> {
        let finer = self.fine.next(space)?;
        self.witnesses.observe(space, &finer, &self.fine);
        if space.job.wants_flux() {
            self.earlier = Totals::of(&self.coarse);
        }
        self.coarse = std::mem::replace(&mut self.fine, finer);
        Ok(())
    }

    pub fn patches(&self) -> usize {
        self.fine.surface.patches.len()
    }

    /// Whether another level would take more than its share of the memory, or change only rounding.
    pub fn is_final(&self, space: &Space) -> bool {
        /// Until it has this many, a level may still find something that the others overlooked.
        const SEARCHING: usize = 4096;
        let whole: f64 = space.job.scene().domains().iter().map(|domain| domain.area()).sum();
        let share = MAX_PATCHES as f64 * space.domain.area() / whole;
        let is_settled =
            self.patches() >= SEARCHING && self.witnesses.change <= 3.0 * self.rounding();
        self.fine.depth >= 2 && (is_settled || 1.5 * self.patches() as f64 > share)
    }
}
