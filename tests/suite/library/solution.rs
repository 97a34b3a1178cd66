//! Solving once, and asking many times.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::glam::DVec3;
use wobtrace::{
    Capabilities, Dict, Error, Feature, Integrator, Job, Monitor, Options, Pass, Plugin, Quantity,
    Result, Rng, Sample, SceneFile, Site, Solution,
};

use crate::problems::{estimates, samples, scene};
use crate::program::Folder;
use crate::render::exr::Exr;

const SCENE: &str = "film.resolution = 24\n[[shape]]\ntype = 'star'\n\
                     boundary = [{ where = 'x < 0', dirichlet = 'x * y + 1' }, { neumann = 'nx * y + ny * x' }]\n";
const POINTS: [DVec3; 2] = [DVec3::new(0.2, 0.1, 0.0), DVec3::new(-0.1, 0.3, 0.1)];

fn error(error: f64) -> Options {
    let mut options = Options::default();
    options.error = Some(error);
    options
}

fn plane_view() -> Dict {
    Dict::parse("camera.type = 'plane'\nplane.normal = [0, 1, 0]\nfilm.resolution = [12, 10]")
        .unwrap()
}

/// Notes in [`SOLVED`] when it solves. u is 1 ± 1 / samples, and a flux is four times as unsure.
#[derive(Deserialize, JsonSchema)]
struct Telling {
    #[serde(skip)]
    total: u64,
}

static SOLVED: Mutex<Vec<u64>> = Mutex::new(Vec::new());

impl Integrator for Telling {
    fn capabilities(&self) -> Capabilities {
        let features = [Feature::Flux, Feature::Gradient, Feature::NormalDerivative];
        Capabilities::new().features(&features).replacing()
    }

    fn begin_pass(&mut self, _: &Job, pass: &Pass) -> Result<()> {
        if pass.total() != self.total {
            self.total = pass.total();
            SOLVED.lock().unwrap().push(self.total);
        }
        Ok(())
    }

    fn sample(&self, _: &Job, _: &Site, _: &mut Rng) -> Sample {
        let (mut sample, error) = (Sample::from(1.0), 1.0 / self.total as f64);
        (sample.error, sample.gradient.x, sample.gradient_error) = (error, 1.0, 64.0 * error);
        sample
    }

    fn sample_regions(&self, _: &Job, _: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        samples[0].normal_derivative = 100.0;
        samples[0].normal_derivative_error = 400.0 / self.total as f64;
        Ok(())
    }
}

#[test]
fn questions_solve_nothing_again_and_refining_goes_on() {
    let text = "[[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 'x' }]\n[[integrator]]\ntype = 'telling'";
    let file =
        SceneFile::parse(text, &[Plugin::new::<Telling>("telling", Quantity::Solution)]).unwrap();
    let solved = || std::mem::take(&mut *SOLVED.lock().unwrap());
    let solution = file.solve(&error(0.1)).unwrap();
    // u needs 16 samples, and the flux 64.
    assert_eq!((solved(), solution.report().samples), (vec![1, 2, 4, 8, 16, 32, 64], 64));

    let (folder, mut slopes) = (Folder::new(), Options::default());
    slopes.gradient = true;
    let reports = [
        solution.probe(&POINTS, &slopes).unwrap().report,
        solution.flux(&Options::default()).unwrap().report,
        solution.render(&plane_view(), &Options::default()).unwrap().report().clone(),
        solution.save(folder.path("a.vtp"), &Dict::new(), &Options::default()).unwrap().report,
    ];
    assert!(reports.iter().all(|own| own.samples == 64 && own.warnings.is_empty()), "{reports:?}");
    assert_eq!(solved(), [0; 0]);

    assert_eq!(solution.refine(&samples(256)).unwrap().samples, 256);
    slopes.error = Some(0.1);
    assert_eq!(solution.probe(&POINTS, &slopes).unwrap().report.samples, 1024);
    assert_eq!(solved(), [128, 256, 512, 1024]);
}

#[test]
fn a_solution_gives_what_the_command_line_does() {
    let folder = Folder::new();
    for integrator in ["wob-cached", "wob"] {
        let text = format!("{SCENE}[[integrator]]\ntype = '{integrator}'\n");
        let mut options = samples(16);
        options.seed = 7;
        let solution = SceneFile::open(folder.write("s.toml", &text), &wobtrace::built_in())
            .and_then(|file| file.solve(&options))
            .unwrap();
        let run = |line: &str| {
            let arguments: Vec<&str> =
                line.split(' ').chain(["--samples=16", "--seed=7"]).collect();
            folder.succeed(&arguments).stdout
        };
        let asked = Options::default();
        let view =
            "--set camera.type=plane --set plane.normal=[0,1,0] --set film.resolution=[12,10]";
        run(&format!("render s.toml -o cli.exr {view}"));
        let (render, stored) =
            (solution.render(&plane_view(), &asked).unwrap(), Exr::read(&folder.path("cli.exr")));
        assert_eq!(render.resolution(), [12, 10]);
        assert!(render.channel(&format!("{integrator}.u")).unwrap().iter().any(|&u| u > 0.5));
        for (name, values) in render.channels() {
            let values: Vec<f64> = values.iter().map(|&value| value.into()).collect();
            assert_eq!(values, stored[&*name], "{name}");
        }
        render.save(folder.path("own.exr")).unwrap();
        let own = Exr::read(&folder.path("own.exr"));
        assert_eq!(own.header["wobtrace.digest"], stored.header["wobtrace.digest"]);
        assert!(render.png().unwrap().starts_with(b"\x89PNG"));

        let table = run("probe s.toml --at 0.2,0.1,0");
        let u: f64 = table.lines().nth(1).unwrap().split(',').nth(3).unwrap().parse().unwrap();
        assert_eq!(estimates(solution.probe(&POINTS[..1], &asked))[0].value.x, u);
        let printed: serde_json::Value = serde_json::from_str(&run("flux s.toml --json")).unwrap();
        let own = &solution.flux(&asked).unwrap().regions[1];
        assert!((printed["regions"][1]["mean_u"].as_f64().unwrap() - own.mean_u).abs() < 1e-15);
    }
}

#[test]
fn a_solution_meets_its_goal_and_is_shared_among_threads() {
    fn is_shared<T: Send + Sync + 'static>(value: T) -> T {
        value
    }
    let solution: Solution = is_shared(scene(SCENE).solve(&error(1e-3)).unwrap());
    let ask =
        |index: usize| estimates(solution.probe(&[POINTS[index % 2]], &Options::default()))[0];
    let answers: Vec<_> = (0..16).into_par_iter().map(ask).collect();
    for (index, found) in answers.iter().enumerate() {
        let exact = POINTS[index % 2].x * POINTS[index % 2].y + 1.0;
        assert!(
            (found.value.x - exact).abs() < 3.0 * found.stderr + 1e-9 && found.stderr < 2e-3,
            "{found:?}"
        );
        assert_eq!(*found, answers[index % 2]);
    }
}

#[test]
fn a_long_list_of_points_comes_back_in_its_own_order() {
    let solution =
        scene("[[shape]]\ntype = 'circle'\nboundary = [{ dirichlet = 'x' }]").solve(&samples(4));
    let points: Vec<DVec3> =
        (0..5000).map(|i| f64::from(i * 37 % 101 - 50) / 40.0 * DVec3::X).collect();
    let probes = solution.unwrap().probe(&points, &Options::default()).unwrap();
    for (point, found) in
        points.iter().zip(probes.estimates).filter(|(point, _)| point.x.abs() != 1.0)
    {
        assert_eq!(found.is_some(), point.x.abs() < 1.0);
        assert!(
            found.is_none_or(|found| (found.value.x - point.x).abs() < 0.01),
            "{point} {found:?}"
        );
    }
}

#[test]
fn a_solution_needs_none_of_its_files_again() {
    let folder = Folder::new();
    let mesh = folder
        .write("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n");
    let solution = SceneFile::open_scene_or_mesh(&mesh, &[], &wobtrace::built_in())
        .unwrap()
        .solve(&samples(1))
        .unwrap();
    drop(folder);
    let mut previews = 0;
    solution.render_progressively(&plane_view(), &Options::default(), |_| previews += 1).unwrap();
    assert!(previews > 0);
    let refusal =
        solution.render(&Dict::new().with("shape", Dict::new()), &Options::default()).unwrap_err();
    assert!(refusal.to_string().contains("a view has no `shape`"), "{refusal}");
}

/// Cancels once a quarter of the run is done.
#[derive(Default)]
struct Impatient {
    is_fed_up: AtomicBool,
    warnings: Mutex<Vec<String>>,
}

impl Monitor for Impatient {
    fn is_interrupted(&self) -> bool {
        self.is_fed_up.load(Ordering::Relaxed)
    }

    fn warn(&self, message: &str) {
        self.warnings.lock().unwrap().push(message.to_owned());
    }

    fn progress(&self, done: f64, _: &str) {
        self.is_fed_up.store(done >= 0.25, Ordering::Relaxed);
    }
}

#[test]
fn a_monitor_hears_warnings_and_progress_and_can_cancel() {
    let file = scene(SCENE).with_integrator(Dict::new().with("type", "wob")).unwrap();
    let (monitor, mut options) = (Arc::new(Impatient::default()), samples(4096));
    options.monitor = Some(monitor.clone());
    let report = file.probe(&[POINTS[0], DVec3::splat(9.0)], &options).unwrap().report;
    assert!(report.was_interrupted && (1024..2048).contains(&report.samples), "{report:?}");
    assert!(report.warnings.concat().contains("outside"));
    assert_eq!(report.warnings, *monitor.warnings.lock().unwrap());

    let solution = scene(SCENE).solve(&samples(1)).unwrap();
    options.monitor = Some(Arc::new(AtomicBool::new(true)));
    assert_eq!(solution.refine(&options).unwrap_err(), Error::Stopped);
    assert_eq!(solution.probe(&POINTS, &Options::default()).unwrap().report.samples, 1);
}
