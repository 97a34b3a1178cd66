//! A few trial walks, which show how noisy a choice of equation and series would be.

use wobtrace::glam::DVec3;
use wobtrace::{Domain, Rng};

use super::background::Background;
use super::model::{Model, Trial};
use super::series::Series;
use super::walker::{IntegralEquation, Walker};

const WALKS: u64 = 512;

/// The terms Tʲ b of walks from uniform boundary points.
pub struct Pilot {
    equation: IntegralEquation,
    walks: Vec<Vec<DVec3>>,
}

impl Pilot {
    pub fn new(domain: &Domain, walker: Walker, background: &Background, length: usize) -> Self {
        let walk = |index: u64| {
            // Every choice gets the same random numbers, so that chance does not decide between
            // them.
            let (rng, mut terms) = (&mut Rng::new(&[index]), vec![DVec3::ZERO; length]);
            walker.walk(domain, domain.sample_boundary(rng), length, rng, |vertex, rng| {
                terms[vertex.order] =
                    vertex.weight * background.data(domain, &vertex.point, &vertex.condition, rng);
            });
            terms
        };
        Self { equation: walker.equation, walks: (0..WALKS).map(walk).collect() }
    }

    /// An estimate of the RMS of one sample of u, as a fraction of the solution's variation.
    pub fn noise(&self, series: &Series, model: &Model, trial: &Trial) -> f64 {
        let square = |terms: &Vec<DVec3>| {
            let weighted =
                terms.iter().enumerate().map(|(order, term)| series.weight(order) * term);
            weighted.sum::<DVec3>().length_squared()
        };
        let density = (self.walks.iter().map(square).sum::<f64>() / WALKS as f64).sqrt();
        let is_single_layer = matches!(self.equation, IntegralEquation::SingleLayer { .. });
        density * if is_single_layer { model.lambda } else { 1.0 } / trial.scale
    }
}
