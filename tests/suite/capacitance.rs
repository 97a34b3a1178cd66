//! How the driver makes a capacitance matrix of an integrator's fluxes.

use std::f64::consts::PI;

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::{
    Capabilities, Capacitance, Feature, Integrator, Job, Plugin, Quantity, Result, Rng, Sample,
    SceneFile, Site,
};

use crate::problems::samples;

/// Gives the lopsided matrix [`entry`], whole or a column at a time.
#[derive(Deserialize, JsonSchema)]
struct Lopsided {
    is_shared: bool,
}

fn entry(i: usize, j: usize) -> Sample {
    let mut sample = Sample::default();
    sample.normal_derivative = 4.0 * PI * (10 * i + 2 * j) as f64;
    sample.normal_derivative_error = 4.0 * PI * 3.0;
    sample
}

impl Integrator for Lopsided {
    fn capabilities(&self) -> Capabilities {
        let own = Capabilities::new().features(&[Feature::Exterior, Feature::Holes, Feature::Flux]);
        own.features(if self.is_shared { &[Feature::FluxMatrix] } else { &[] }).replacing()
    }

    fn sample(&self, _: &Job, _: &Site, _: &mut Rng) -> Sample {
        unreachable!()
    }

    fn sample_regions(&self, job: &Job, _: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        assert!(!self.is_shared && job.wants_flux() && !job.wants_flux_matrix());
        let domain = &job.scene().domains()[0];
        let value = |element| domain.condition(&domain.point_on(element, Default::default())).value;
        let live = domain.pieces().find(|piece| value(piece.element).x == 1.0).unwrap().region;
        samples.iter_mut().enumerate().for_each(|(i, sample)| *sample = entry(i, live));
        Ok(())
    }

    fn sample_flux_matrix(&self, job: &Job, _: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        assert!(self.is_shared && job.wants_flux() && job.wants_flux_matrix());
        let n = samples.len().isqrt();
        samples.iter_mut().enumerate().for_each(|(k, sample)| *sample = entry(k / n, k % n));
        Ok(())
    }
}

fn boxes(count: usize, is_shared: bool) -> Result<Capacitance> {
    let shapes =
        (0..count).map(|i| format!("[[shape]]\ntype = 'box'\ntranslate = [{i}e1, 0, 0]\n"));
    let text = shapes.collect::<String>()
        + &format!("[[integrator]]\ntype = 'lopsided'\nis_shared = {is_shared}");
    let plugins = [Plugin::new::<Lopsided>("lopsided", Quantity::Solution)];
    SceneFile::parse(&text, &plugins)?.capacitance(&samples(1))
}

#[test]
fn the_matrix_is_symmetric_and_its_asymmetry_joins_its_error() {
    for is_shared in [true, false] {
        let Capacitance { matrix, stderr, .. } = boxes(3, is_shared).unwrap();
        for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
            assert_eq!((matrix[i][j], stderr[i][j]), (matrix[j][i], stderr[j][i]));
            assert!((matrix[i][j] - 6.0 * (i + j) as f64).abs() < 1e-12, "{matrix:?}");
            let expected = 3f64.hypot(4.0 * i.abs_diff(j) as f64);
            assert!((stderr[i][j] - expected).abs() < 1e-12, "{stderr:?}");
        }
    }
}

#[test]
fn a_shared_solve_takes_more_conductors() {
    assert_eq!(boxes(300, true).unwrap().matrix.len(), 300);
    assert!(boxes(300, false).unwrap_err().to_string().contains("limit of 256"));
}
