//! A walk that is wrong says so, with the size of its bias; and one that is right does not.

use wobtrace::glam::DVec3;
use wobtrace::{
    Capabilities, Feature, Integrator, Job, Options, Plugin, Probes, Quantity, Rng, Sample,
    SceneFile, Site, built_in,
};

use super::{grid, scene_for};
use crate::problems::samples;
use crate::program::Folder;

/// A body that is long enough for every series to converge slowly, and with u = x inside.
const BAR: &str = "[[shape]]\ntype = 'polygon'\npoints = [[-1, -0.3], [1, -0.3], [1, 0.3], [-1, 0.3]]\n[[shape.boundary]]\n";

/// The bias that a warning states for `result`.
fn stated(probes: &Probes, result: &str) -> Option<f64> {
    let phrase = format!(": {result} is off by ");
    let rest =
        probes.report.warnings.iter().find_map(|warning| Some(warning.split_once(&phrase)?.1))?;
    rest.split(' ').next()?.parse().ok()
}

fn run(condition: &str, integrator: &str, points: &[DVec3], options: &Options) -> Probes {
    scene_for(&format!("{BAR}{condition}"), integrator).probe(points, options).unwrap()
}

#[track_caller]
pub(super) fn is_told(probes: &Probes, result: &str, error: f64, stderr: f64) {
    let bias = stated(probes, result).unwrap_or(0.0);
    assert!(
        error > 4.0 * stderr && (bias / error - 1.0).abs() < 0.1,
        "{error} ± {stderr}: {:?}",
        probes.report
    );
}

#[test]
fn every_walk_states_its_bias() {
    let mixed = "where = 'x < 0'\ndirichlet = 'x'\n[[shape.boundary]]\nneumann = 'nx'";
    for (condition, integrator) in [
        ("dirichlet = 'x'", "type = 'wob-simple'\npath_length = 1"),
        ("dirichlet = 'x'", "type = 'wob-bidir'\npath_length = 1"),
        ("dirichlet = 'x'", "type = 'wob-mlt'\npath_length = 1"),
        ("dirichlet = 'x'", "type = 'wos'\nepsilon = 0.2"),
        (mixed, "type = 'wost'\nepsilon = 0.2"),
        (mixed, "type = 'wob'\npath_length = 2"),
        ("neumann = 'nx'", "type = 'wob'\npath_length = 2"),
        (
            "robin = { alpha = 0.1, value = 'nx + 0.1 * x' }",
            "type = 'wob-forward'\npath_length = 2",
        ),
    ] {
        // The thick shells hold these points, whose nearest Dirichlet points are at x = 0 and 1.
        let is_star = integrator.contains("wost");
        let point = if is_star { DVec3::new(0.2, 0.1, 0.0) } else { 0.8 * DVec3::X };
        let probes = run(condition, integrator, &[point], &samples(20_000));
        let found = probes.estimates[0].unwrap();
        is_told(&probes, "u", (found.value.x - point.x).abs(), found.stderr);
    }
}

#[test]
fn derivatives_have_warnings_of_their_own() {
    let (walk, mut options) = ("type = 'wob'\npath_length = 1", samples(40_000));
    options.gradient = true;
    let probes = run("dirichlet = 'x'", walk, &[0.5 * DVec3::X], &options);
    let found = probes.estimates[0].unwrap();
    is_told(&probes, "∇u", found.gradient.distance(DVec3::X), found.gradient_stderr);

    (options.gradient, options.on_boundary) = (false, true);
    let probes = run("dirichlet = 'x'", walk, &[DVec3::X], &options);
    let found = probes.estimates[0].unwrap();
    is_told(
        &probes,
        "∂u/∂n",
        (found.normal_derivative - 1.0).abs(),
        found.normal_derivative_stderr,
    );
    assert_eq!(stated(&probes, "u"), None);
}

/// Knows little of u = exp(16x) cos(16y), and is sure of a gradient that is 1% too long.
#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Steep {}

fn exact_gradient(point: DVec3) -> DVec3 {
    let (sin, cos) = (16.0 * point.y).sin_cos();
    16.0 * (16.0 * point.x).exp() * DVec3::new(cos, -sin, 0.0)
}

impl Integrator for Steep {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new().features(&[Feature::Gradient]).cross_checked()
    }

    fn sample(&self, _: &Job, site: &Site, _: &mut Rng) -> Sample {
        let mut sample = Sample::default();
        sample.gradient = 1.01 * exact_gradient(site.position);
        (sample.error, sample.gradient_error) = (1e6, 1e-4 * sample.gradient.length());
        sample
    }
}

#[test]
fn the_reference_is_refined_for_a_derivative_though_u_needs_no_more() {
    let (point, mut options) = (DVec3::new(0.0, 0.28, 0.0), samples(1));
    options.gradient = true;
    let (condition, bias) = ("dirichlet = 'exp(16 * x) * cos(16 * y)'", 0.01 * 16.0);
    let first_pass = run(condition, "type = 'wob-cached'", &[point], &options).estimates[0];
    assert!(2.0 * first_pass.unwrap().gradient_stderr > bias, "{first_pass:?}");

    options.samples = Some(2);
    let plugins = [built_in(), vec![Plugin::new::<Steep>("steep", Quantity::Solution)]].concat();
    let text = format!("{BAR}{condition}\n[[integrator]]\ntype = 'steep'");
    let probes = SceneFile::parse(&text, &plugins).unwrap().probe(&[point], &options).unwrap();
    is_told(&probes, "∇u", bias, probes.estimates[0].unwrap().gradient_stderr);
}

#[test]
fn noise_alone_raises_no_alarm_at_many_points() {
    for count in [4, 16, 256] {
        let probes = run("dirichlet = 'x'", "type = 'wos'", &grid(40, 0.28), &samples(count));
        assert!(probes.report.warnings.is_empty(), "{count}: {:?}", probes.report);
    }
    let constant = run("dirichlet = 300", "type = 'wob'", &grid(4, 0.28), &samples(64));
    assert!(constant.report.warnings.is_empty(), "{:?}", constant.report);
}

#[test]
fn one_wrong_point_among_many_is_found() {
    // Only the last is in the shell, and beside the end where the data change across it.
    let points = [&[DVec3::ZERO; 400][..], &[DVec3::new(0.85, 0.0, 0.0)]].concat();
    let probes = run("dirichlet = 'x'", "type = 'wos'\nepsilon = 0.1", &points, &samples(400));
    is_told(&probes, "u", 0.15, 0.0);
}

#[test]
fn the_check_can_be_turned_off_and_changes_no_result() {
    let [checked, unchecked] = ["", "cross_check = false"].map(|key| {
        let integrator = format!("type = 'wob'\npath_length = 1\n{key}");
        run("dirichlet = 'x'", &integrator, &[0.8 * DVec3::X], &samples(4000))
    });
    assert!(stated(&checked, "u").is_some() && stated(&unchecked, "u").is_none());
    assert_eq!(checked.estimates, unchecked.estimates);
}

#[test]
fn a_picture_is_checked_too() {
    let folder = Folder::new();
    let rest = "[film]\nresolution = 32\n[[integrator]]\ntype = 'wob'\npath_length = 1";
    folder.write("bar.toml", format!("{BAR}dirichlet = 'x'\n{rest}"));
    let told = folder.succeed(&["render", "bar.toml", "-o", "bar.exr", "--samples", "2000"]).stderr;
    assert!(told.contains("u is off by") && told.contains("the RMS bias is about"), "{told}");
}

#[test]
fn merged_shards_tell_of_a_bias_that_no_shard_resolves() {
    let folder = Folder::new();
    let merged = |integrator: &str| {
        let rest = format!("[film]\nresolution = 16\n[[integrator]]\n{integrator}");
        folder.write("bar.toml", format!("{BAR}dirichlet = 'x'\n{rest}"));
        let parts: Vec<String> = (0..16).map(|index| format!("{index}.exr")).collect();
        for (index, part) in parts.iter().enumerate() {
            let shard = format!("--shard={index}/16");
            let told =
                folder.succeed(&["render", "bar.toml", "-o", part, "--samples=4096", &shard]);
            assert!(!told.stderr.contains("is off by"), "{told:?}");
        }
        let parts = parts.iter().map(String::as_str);
        folder.succeed(&["merge", "-o", "all.exr"].into_iter().chain(parts).collect::<Vec<_>>())
    };
    let unbiased = merged("type = 'wos'");
    assert!(!unbiased.stderr.contains("warning"), "{unbiased:?}");

    let stated = |told: String| -> f64 {
        let rest = told.split_once("the RMS bias is about ").expect(&told).1;
        rest.split(',').next().unwrap().parse().unwrap()
    };
    let of_shards = stated(merged("type = 'wob'\npath_length = 3").stderr);
    let of_one_run = stated(folder.succeed(&["render", "bar.toml", "--samples=4096"]).stderr);
    assert_eq!(of_shards, of_one_run);
    assert_eq!(stated(folder.succeed(&["merge", "all.exr", "-o", "all.png"]).stderr), of_shards);
}

#[test]
fn a_result_that_noise_hides_gets_an_absolute_error() {
    let folder = Folder::new();
    folder.write("bar.toml", format!("{BAR}dirichlet = 'x'\n[[integrator]]\ntype = 'wos'"));
    let probe = |at: &str, count: &str| {
        folder.succeed(&["probe", "bar.toml", "--at", at, "--samples", count])
    };
    for count in ["1000", "16000"] {
        let outcome = probe("0,0", count);
        let stated =
            outcome.stderr.split_once("error ±").and_then(|(_, rest)| rest.split_once(' '));
        let stated: f64 = stated.expect(&outcome.stderr).0.parse().unwrap();
        let stderr: f64 = outcome.stdout.trim().rsplit(',').next().unwrap().parse().unwrap();
        assert!((stated / stderr - 1.0).abs() < 1e-3, "{outcome:?}");
    }
    assert!(probe("0.5,0", "1000").stderr.trim().ends_with('%'));
}
