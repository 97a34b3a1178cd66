//! What an error goal covers, and what a run says of doubtful questions.

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::glam::DVec3;
use wobtrace::{
    Capabilities, Feature, Integrator, Job, Options, Pass, Plugin, Quantity, Report, Result, Rng,
    Sample, SceneFile, Site,
};

use crate::problems::{samples, scene};
use crate::program::Folder;

/// Gives what it is told to, with errors that fall as 1 / samples.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Scripted {
    /// For each region, or for every point: u, its error, a derivative and its error.
    rows: Vec<[f64; 4]>,
    #[serde(skip)]
    total: f64,
}

impl Scripted {
    fn row(&self, index: usize) -> Sample {
        let [value, error, slope, slope_error] = self.rows[index];
        let mut sample = Sample::from(value);
        sample.error = error / self.total;
        (sample.gradient.x, sample.gradient_error) = (slope, slope_error / self.total);
        (sample.normal_derivative, sample.normal_derivative_error) = (slope, sample.gradient_error);
        sample
    }
}

impl Integrator for Scripted {
    fn capabilities(&self) -> Capabilities {
        use Feature::*;
        let features =
            [Neumann, Robin, Mixed, Exterior, Holes, Gradient, NormalDerivative, Flux, FluxMatrix];
        Capabilities::new().features(&features).replacing()
    }

    fn begin_pass(&mut self, _: &Job, pass: &Pass) -> Result<()> {
        self.total = pass.total() as f64;
        Ok(())
    }

    fn sample(&self, _: &Job, _: &Site, _: &mut Rng) -> Sample {
        self.row(0)
    }

    fn sample_regions(&self, _: &Job, _: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        samples.iter_mut().enumerate().for_each(|(index, sample)| *sample = self.row(index));
        Ok(())
    }

    fn sample_flux_matrix(&self, job: &Job, rng: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        self.sample_regions(job, rng, samples)
    }
}

/// A unit box with these boundary `entries`, and whatever else they end with.
fn scripted(entries: &str, rows: &[[f64; 4]]) -> SceneFile {
    let text = format!(
        "[[shape]]\ntype = 'box'\nboundary = {entries}\n[[integrator]]\ntype = 'scripted'\nrows = {rows:?}"
    );
    SceneFile::parse(&text, &[Plugin::new::<Scripted>("scripted", Quantity::Solution)]).unwrap()
}

fn goal(most_samples: u64) -> Options {
    let mut options = samples(most_samples);
    options.error = Some(1e-3);
    options
}

#[track_caller]
fn assert_met(report: &Report, samples: u64, worst: &str) {
    assert!(report.warnings.is_empty() && report.error <= 1e-3, "{report:?}");
    assert_eq!((report.samples, report.worst.as_deref()), (samples, Some(worst)));
}

#[test]
fn a_mean_is_measured_alike_in_kelvin_and_celsius() {
    for zero in [0.0, 273.15, -25.0] {
        // The sink is nearly isothermal, and 10 above its ambient.
        let entries = format!(
            "[{{ name = 'chip', where = 'nz < -0.5', neumann = 0.005 }}, \
             {{ robin = {{ alpha = 1e-4, value = {} }} }}]",
            1e-4 * (zero + 15.0)
        );
        let rows = [[zero + 25.001, 1.0, 0.005, 0.0], [zero + 25.0, 0.5, -0.005, 0.0]];
        let file = scripted(&entries, &rows);
        assert_met(&file.flux(&goal(1 << 20)).unwrap().report, 128, "the mean of u on `chip`");

        let report = file.flux(&goal(4)).unwrap().report;
        let said = "error of the mean of u on `chip` is 0.25, or 2.5% of the solution's variation, \
                    where the goal is 0.1%";
        assert!(report.warnings.concat().ends_with(said), "{report:?}");
        assert!((report.error - 0.025).abs() < 1e-5, "{report:?}");
    }
}

#[test]
fn a_small_flux_is_judged_on_its_own_and_a_vanishing_one_by_the_largest() {
    let entries = "[{ where = 'nx < -0.5', dirichlet = 1 }, { name = 'side', where = 'ny > 0.5', dirichlet = 0.5 }, \
                   { where = 'nx > 0.5', dirichlet = 0 }, { neumann = 0 }]";
    for (flux, samples) in [(0.8, 128), (0.4, 256), (0.0, 512)] {
        let rows = [
            [1.0, 0.0, 1.0, 0.0],
            [0.5, 0.0, flux, 0.1],
            [0.0, 0.0, -1.0, 0.0],
            [0.5, 0.0, 0.0, 0.0],
        ];
        let report = scripted(entries, &rows).flux(&goal(1 << 20)).unwrap().report;
        assert_met(&report, samples, "the flux through `side`");
    }
}

#[test]
fn an_absolute_goal_covers_heat_flows_and_totals() {
    let entries =
        "[{ where = 'x < 0', dirichlet = 1 }, { dirichlet = 0 }]\n[problem]\nconductivity = 100";
    let file = scripted(entries, &[[1.0, 0.0, 1.0, 1.0], [0.0, 0.0, -1.0, 1.0]]);
    let mut options = Options::default();
    options.abs_error = Some(1.0);
    assert_eq!(file.flux(&options).unwrap().report.samples, 256);
}

#[test]
fn fluxes_and_means_that_are_all_zero_or_all_alike_meet_a_goal() {
    let entries = [
        "{ dirichlet = 'x' }",
        "{ neumann = 'nx' }",
        "{ robin = { alpha = 2, value = 'x' } }",
        "{ where = 'x < 0', dirichlet = 300 }, { neumann = 0 }",
        "{ where = 'x < 0', dirichlet = 'y' }, { neumann = 'y' }",
    ];
    for entries in entries {
        let file = scene(&format!("[[shape]]\ntype = 'box'\nboundary = [{entries}]"));
        let report = file.flux(&goal(256)).unwrap().report;
        assert!(report.warnings.is_empty() && report.error <= 1e-3, "{entries}: {report:?}");
    }
}

#[test]
fn each_entry_of_a_capacitance_matrix_meets_the_goal() {
    let entries = "[{ dirichlet = 0 }]\n[[shape]]\ntype = 'box'\ntranslate = [3, 0, 0]\nboundary = [{ dirichlet = 0 }]";
    let entry = |value, error| [0.0, 0.0, value, error];
    let file = scripted(
        entries,
        &[entry(10.0, 0.1), entry(-3.0, 0.1), entry(-3.0, 0.1), entry(10.0, 0.1)],
    );
    assert_met(&file.capacitance(&goal(1 << 20)).unwrap().report, 64, "the entry (`box`, `box-2`)");
}

#[test]
fn a_probe_meets_the_goal_in_its_derivatives_too() {
    let file = scripted(
        "[{ where = 'x < 0', dirichlet = 1 }, { dirichlet = 0 }]",
        &[[1.0, 0.0005, 2.0, 1.0]],
    );
    let (points, mut options) = ([DVec3::new(0.3, 0.1, 0.05)], goal(1 << 20));
    assert_eq!(file.probe(&points, &options).unwrap().report.samples, 1);
    options.gradient = true;
    assert_met(&file.probe(&points, &options).unwrap().report, 512, "the gradient");
    (options.gradient, options.on_boundary) = (false, true);
    assert_met(&file.probe(&points, &options).unwrap().report, 512, "∂u/∂n");
}

#[test]
fn a_derivative_at_a_crease_gets_a_warning() {
    let square =
        "type = 'polygon'\npoints = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0], [0.5, 0.5], [-0.5, 0.5]]";
    for shape in ["type = 'box'", square] {
        let file = scene(&format!(
            "[[shape]]\n{shape}\nboundary = [{{ where = 'x < -0.2', dirichlet = 'y' }}, {{ neumann = 0 }}]"
        ));
        let is_warned = |[x, y]: [f64; 2], gradient: bool, on_boundary: bool| {
            let mut options = samples(1);
            (options.gradient, options.on_boundary) = (gradient, on_boundary);
            let probes = file.probe(&[DVec3::new(x, y, 0.0)], &options).unwrap();
            probes.report.warnings.concat().contains("no limit")
        };
        assert!(is_warned([0.5, 0.5], true, false) && is_warned([2.0, 3.0], false, true));
        assert!(is_warned([-0.2, 0.5], false, true), "where the kind of condition changes");
        assert!(!is_warned([0.5, 0.5], false, false) && !is_warned([0.499, 0.5], true, true));
        assert!(!is_warned([0.5, 0.0], true, true), "elements meet there, but in one plane");
    }
}

#[test]
fn an_entry_that_matches_nothing_gets_a_warning() {
    let folder = Folder::new();
    let text = |limit: f64| {
        format!(
            "film.resolution = 8\n[[shape]]\ntype = 'box'\nboundary = [\n\
             {{ name = 'chip', where = 'x > {limit}', neumann = 1 }}, {{ dirichlet = 0 }}]"
        )
    };
    folder.write("missed.toml", text(5.0));
    folder.write("found.toml", text(0.4));
    let solving = ["render", "flux", "capacitance", "probe --at 0,0,0"];
    for command in solving.map(|own| format!("{own} --samples 1")).iter().chain([&"check".into()]) {
        let said =
            |name| folder.succeed(&command.split(' ').chain([name]).collect::<Vec<_>>()).stderr;
        let warning = "warning: missed.toml:5:1: the boundary entry `chip` matches nothing";
        assert!(said("missed.toml").contains(warning), "{command}: {}", said("missed.toml"));
        assert!(!said("found.toml").contains("matches nothing"), "{command}");
    }
}
