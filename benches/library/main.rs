//! What a `Solution` spares: the CPU time of each question, asked of it and asked afresh.
//!
//! With a scene file as its argument, it prints only the median CPU seconds of loading and solving
//! that, for benches/library/python.py to compare with.

use nix::sys::resource::{UsageWho, getrusage};
use wobtrace::glam::DVec3;
use wobtrace::{Dict, Options, Result, Rng, SceneFile, built_in};

const SCENE: &str = include_str!("../../scenes/heat-sink.toml");
const REPEATS: usize = 9;

fn cpu_seconds() -> f64 {
    let usage = getrusage(UsageWho::RUSAGE_SELF).expect("the system tells a process its own usage");
    let times = [usage.user_time(), usage.system_time()];
    times.iter().map(|time| time.tv_sec() as f64 + 1e-6 * time.tv_usec() as f64).sum()
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = cpu_seconds();
    work().map(|result| (result, cpu_seconds() - start))
}

fn main() -> Result<()> {
    let mut options = Options::default();
    options.threads = Some(1);
    if let Some(path) = std::env::args().skip(1).find(|argument| !argument.starts_with("--")) {
        let solve = |_| Ok(timed(|| SceneFile::open(&path, &built_in())?.solve(&options))?.1);
        let mut times = (0..REPEATS).map(solve).collect::<Result<Vec<_>>>()?;
        times.sort_by(f64::total_cmp);
        println!("{}", times[REPEATS / 2]);
        return Ok(());
    }

    let (file, asked) = (SceneFile::parse(SCENE, &built_in())?, Options::default());
    options.error = Some(1e-3);
    let (solution, solving) = timed(|| file.solve(&options))?;
    (options.error, options.samples) = (None, Some(solution.report().samples));
    println!(
        "The solve took {solving:.3} s of CPU time, for {} samples.\n",
        solution.report().samples
    );
    println!("| question | of the solution | afresh | spared, in solves |\n|---|---|---|---|");
    let row = |name: &str, kept: f64, afresh: f64| {
        println!("| {name} | {kept:.3} s | {afresh:.3} s | {:.2} |", (afresh - kept) / solving);
    };

    let mut rng = Rng::new(&[0]);
    let in_base = |_| DVec3::new(0.06 * rng.uniform(), 0.005 * rng.uniform(), 0.06 * rng.uniform());
    let points: Vec<DVec3> = (0..1_000_000).map(in_base).collect();
    for (name, points) in [("one probe", &points[..1]), ("a million probes", &points)] {
        let (probes, kept) = timed(|| solution.probe(points, &asked))?;
        assert!(probes.estimates.iter().all(Option::is_some), "the points are in the base");
        row(name, kept, timed(|| file.probe(points, &options))?.1);
    }
    row("the fluxes", timed(|| solution.flux(&asked))?.1, timed(|| file.flux(&options))?.1);
    for (name, position) in [("a view", [0.1, 0.095, 0.17]), ("a second view", [-0.08, 0.1, 0.12])]
    {
        let view = Dict::parse(&format!("film.resolution = 256\ncamera.position = {position:?}"))?;
        let kept = timed(|| solution.render(&view, &asked))?.1;
        row(name, kept, timed(|| file.with_view(&view)?.render(&options))?.1);
    }
    Ok(())
}
