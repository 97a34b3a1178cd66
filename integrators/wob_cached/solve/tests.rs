//! GMRES alone, and with the preconditioner on the shapes that are hardest for it.

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::glam::DVec3;
use wobtrace::{
    Capabilities, Integrator, Job, Options, Plugin, Quantity, Result, Rng, Sample, SceneFile, Site,
};

use super::super::WobCached;
use super::super::level::Level;
use super::super::unit::UnitSystem;
use super::gmres::{dot, gmres};

const SIZE: usize = 60;

/// A bidiagonal matrix whose eigenvalues are 1e-3, −1 and the rest between 1 and 2.
fn product(vector: &[f64]) -> Vec<f64> {
    let diagonal = |row: usize| *[1e-3, -1.0].get(row).unwrap_or(&(1.0 + row as f64 / SIZE as f64));
    (0..SIZE)
        .map(|row| diagonal(row) * vector[row] + 0.2 * vector.get(row + 1).unwrap_or(&0.0))
        .collect()
}

fn products(vectors: &[&[f64]], _: f64) -> Result<Option<Vec<Vec<f64>>>> {
    Ok(Some(vectors.iter().map(|vector| product(vector)).collect()))
}

#[test]
fn gmres_solves_columns_of_any_size_together_and_reuses_its_directions() {
    let mut rng = Rng::new(&[]);
    let mut column =
        |size: f64| (0..SIZE).map(|_| size * (rng.uniform() - 0.5)).collect::<Vec<f64>>();
    let exact = [column(1.0), column(1e-200), column(1e200), column(0.0)];
    let found =
        gmres(products, exact.iter().map(|own| product(own)).collect(), &[], 1e-12, 100).unwrap();
    for ((found, exact), size) in found.iter().zip(&exact).zip([1.0, 1e-200, 1e200, 1.0]) {
        let errors: Vec<f64> =
            found.solution.iter().zip(exact).map(|(a, b)| (a - b) / size).collect();
        assert!(
            dot(&errors, &errors).sqrt() < 1e-8 && found.directions.len() <= 30,
            "{size}: {} steps",
            found.directions.len()
        );
    }
    let right = column(1.0);
    let [fresh, helped] = [&[][..], &found[0].directions]
        .map(|known| gmres(products, vec![right.clone()], known, 1e-6, 100).unwrap().remove(0));
    assert!(helped.directions.len() + 5 < fresh.directions.len() && helped.left() <= 1e-6);
}

#[test]
fn gmres_says_what_it_left_when_it_is_cut_short() {
    let right = vec![1.0; SIZE];
    let found = gmres(products, vec![right.clone()], &[], 1e-12, 3).unwrap().remove(0);
    let residual: Vec<f64> =
        product(&found.solution).iter().zip(&right).map(|(a, b)| a - b).collect();
    assert!(
        found.left() > 0.01
            && ((dot(&residual, &residual) / SIZE as f64).sqrt() - found.left()).abs() < 1e-12
    );
    assert_eq!(gmres(|_, _| Ok(None), vec![right], &[], 1e-12, 3).unwrap()[0].left(), 1.0);
}

/// Gives the most steps that any of the first levels takes.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Steps {
    #[serde(skip)]
    most: usize,
}

impl Integrator for Steps {
    fn capabilities(&self) -> Capabilities {
        WobCached::default().capabilities()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        let domains = job.scene().domains().iter();
        let pieces: Vec<_> = domains.map(|own| (own.index(), own.smooth_pieces())).collect();
        let system = UnitSystem::new(job, &pieces);
        let mut level = Level::first(&system, false)?;
        while level.traces.len() < 400 {
            self.most = self.most.max(level.steps);
            level = level.next(&system, false)?;
        }
        self.most = self.most.max(level.steps);
        Ok(())
    }

    fn sample(&self, _: &Job, _: &Site, _: &mut Rng) -> Sample {
        (self.most as f64).into()
    }
}

#[test]
fn the_preconditioner_bounds_the_steps_however_thin_the_part() {
    let cooled = "{ where = 'nx < -0.5', dirichlet = 1 }, { robin = { alpha = 1e-4, value = 0 } }";
    let block = |max: [f64; 3], entries: &str| {
        format!("[[shape]]\ntype = 'box'\nmin = [0, 0, 0]\nmax = {max:?}\nboundary = [{entries}]\n")
    };
    let outside = |shapes: String| format!("[problem]\ndomain = 'exterior'\n{shapes}");
    let lid = "[[shape]]\ntype = 'box'\nmin = [0, 0, -1]\nmax = [1, 1, -1e-4]\n\
               boundary = [{ dirichlet = 0 }]";
    let layer = |k: f64, [low, high]: [f64; 2], entries: &str| {
        format!(
            "[[shape]]\ntype = 'box'\nmin = [0, 0, {low}]\nmax = [1, 1, {high}]\n\
             conductivity = {k:e}\nboundary = [{entries}]\n"
        )
    };
    let stack = |k: f64| {
        layer(1.0, [0.0, 0.1], cooled)
            + &layer(k, [0.1, 0.101], "{ neumann = 0 }")
            + &layer(1.0, [0.101, 0.2], "{ neumann = 0 }")
    };
    let cases = [
        (stack(1e-6), 0.05, 40),
        (stack(1e6), 0.05, 40),
        (outside(block([1.0; 3], "{ dirichlet = 1 }")), 2.0, 20),
        (outside(block([1.0, 1.0, 1e-5], "{ dirichlet = 1 }")), 2.0, 50),
        (outside(block([1.0; 3], "{ dirichlet = 1 }") + lid), 2.0, 40),
        (block([1.0, 1.0, 1e-2], cooled), 1e-6, 40),
        (block([1.0, 1.0, 1e-5], cooled), 1e-6, 50),
        (block([1.0, 1e-4, 1e-4], cooled), 1e-6, 40),
    ];
    let (plugins, mut options) =
        ([Plugin::new::<Steps>("steps", Quantity::Solution).as_default()], Options::default());
    options.samples = Some(1);
    for (scene, place, most) in cases {
        let found = SceneFile::parse(&scene, &plugins)
            .unwrap()
            .probe(&[DVec3::splat(place)], &options)
            .unwrap();
        let steps = found.estimates[0].unwrap().value.x;
        assert!((1.0..=f64::from(most)).contains(&steps), "{steps} steps for {scene}");
    }
}
