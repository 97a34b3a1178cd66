//! Random problems whose answers are known, each turned, scaled and moved.

mod assemblies;
mod draw;
mod thin;

use wobtrace::{Options, Plugin, Result, SceneFile};

pub use draw::Part;
use draw::{Draw, Question};

impl Part {
    pub fn new(seed: u64) -> Self {
        thin::KINDS[seed as usize % thin::KINDS.len()](&mut Draw::new(seed))
    }

    /// One of several media.
    pub fn assembly(seed: u64) -> Self {
        assemblies::KINDS[seed as usize % assemblies::KINDS.len()](&mut Draw::new(seed))
    }

    /// How far an estimate is from the answer, in standard errors.
    pub fn score(&self, value: f64, stderr: f64) -> f64 {
        (value - self.answer).abs() / stderr.hypot(self.faceting)
    }

    /// The estimate, its standard error, and any warnings.
    pub fn solve(&self, plugins: &[Plugin], options: &Options) -> Result<(f64, f64, Vec<String>)> {
        let file = SceneFile::parse(&self.scene, plugins)?;
        Ok(match self.question {
            Question::Value(point) => {
                let found = file.probe(&[point], options)?;
                let estimate =
                    found.estimates[0].map_or((f64::NAN, 0.0), |own| (own.value.x, own.stderr));
                (estimate.0, estimate.1, found.report.warnings)
            }
            Question::Flux => {
                let found = file.flux(options)?;
                (found.regions[0].flux, found.regions[0].stderr, found.report.warnings)
            }
            Question::Inflow => {
                let found = file.flux(options)?;
                let inlets = || found.regions.iter().filter(|region| region.flow > 0.0);
                let stderr = inlets().map(|region| region.flow_stderr).sum();
                (inlets().map(|region| region.flow).sum(), stderr, found.report.warnings)
            }
            Question::Capacitance => {
                let found = file.capacitance(options)?;
                (found.matrix[0][0], found.stderr[0][0], found.report.warnings)
            }
        })
    }
}
