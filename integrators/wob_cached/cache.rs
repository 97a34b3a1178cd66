//! The finest level of one system of coupled domains, and the loop that refines it.

use std::sync::Arc;

use wobtrace::{Job, Result, SmoothPieces};

use super::level::{Level, divergence};
use super::solution::Solution;
use super::unit::UnitSystem;

/// The most patches in all the domains together. The memory budget usually ends a run sooner.
pub const MAX_PATCHES: usize = 1 << 19;

#[derive(Debug)]
pub struct Cache {
    /// Each domain's index, and its boundary.
    boundaries: Vec<(usize, SmoothPieces)>,
    /// How many levels are solved before the first whose result is reported.
    hidden: u32,
    pub level: Option<Arc<Level>>,
    /// The level, prepared for evaluation at points. A flux matrix needs none.
    pub solution: Option<Solution>,
}

impl Cache {
    /// For the domains of one [system](wobtrace::Domain::system).
    pub fn new(job: &Job, system: usize) -> Self {
        let domains = job.scene().domains()[system..].iter().filter(|own| own.system() == system);
        let boundaries = domains.map(|own| (own.index(), own.smooth_pieces())).collect();
        Self { boundaries, hidden: 0, level: None, solution: None }
    }

    pub fn unit<'a>(&'a self, job: &'a Job) -> UnitSystem<'a> {
        UnitSystem::new(job, &self.boundaries)
    }

    /// Refines to `doublings` levels beyond the first reported one, unless the current level is
    /// final. On an error the cache stays as it was.
    pub fn deepen_to(&mut self, job: &Job, doublings: u32) -> Result<()> {
        let is_deep = |level: &Level| {
            level.depth >= self.hidden + doublings || is_final(&self.unit(job), level)
        };
        if self.level.as_deref().is_some_and(is_deep) {
            return Ok(());
        }
        // The old expansions are large, and quick to make again if the solve is stopped.
        self.solution = None;
        let outcome = self.refine(job, doublings);
        self.solution = self.level.clone().filter(|_| !job.wants_flux_matrix()).map(Solution::new);
        outcome
    }

    fn refine(&mut self, job: &Job, doublings: u32) -> Result<()> {
        /// A solution that still changes at this many patches is taken to diverge.
        const SETTLING: usize = 1000;
        /// 2D levels are cheap, so the first reported one is refined to about this many patches.
        const FIRST_2D: usize = 300;
        let unit = self.unit(job);
        let mut level = match &self.level {
            Some(level) => level.clone(),
            None => Arc::new(Level::first(&unit, doublings == 0 && !unit.is_2d)?),
        };
        let hidden = match self.level {
            None if unit.is_2d => (FIRST_2D / level.traces.len()).max(2).ilog2(),
            _ => self.hidden,
        };
        let depth = hidden + doublings;
        // A negative Robin alpha can resonate, so refine until two levels agree to 1%.
        let mut is_settled = self.level.is_some() || !level.has_negative_alpha();
        while level.depth < depth || !is_settled {
            let is_last = level.depth + 1 >= depth || unit.is_rushed(level.traces.len());
            let finer = level.next(&unit, is_last)?;
            is_settled |= (finer.variation() - level.variation()).abs() <= 0.01 * level.variation();
            if !is_settled && finer.traces.len() >= SETTLING {
                return Err(divergence(&finer.traces));
            }
            level = Arc::new(finer);
            if is_last && is_settled {
                break;
            }
        }
        (self.level, self.hidden) = (Some(level), hidden);
        Ok(())
    }
}

/// Whether another level would exceed the system's share of `MAX_PATCHES`, or change only rounding.
pub fn is_final(unit: &UnitSystem, level: &Level) -> bool {
    let whole: f64 = unit.job.scene().domains().iter().map(|domain| domain.area()).sum();
    let share =
        MAX_PATCHES as f64 * unit.domains.iter().map(|own| own.domain.area()).sum::<f64>() / whole;
    let is_exact =
        level.indicators.typical <= level.rounding() && level.tolerances.sums.tolerance < 1e-7;
    is_exact || 2.0 * level.traces.len() as f64 > share.max(1024.0)
}
