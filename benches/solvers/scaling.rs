//! How the cost grows with threads, triangles, patches and pixels.

use crate::cases::Body;
use crate::run::Bench;
use crate::speed::CACHED;
use crate::{Outcome, Targets};

pub fn measure(bench: &Bench, body: &Body, targets: &mut Targets) -> Outcome<()> {
    let cost = |flags: &str| bench.render(&body.smooth(), CACHED, flags).map(|(cost, _)| cost);
    let cube = bench.cost("capacitance", "[[shape]]\ntype = 'box'", "--error 1e-4 --threads 1")?;
    let fine = cost("--error 1e-4")?;
    targets.add(
        "the cube's capacitance to 1e-4 over smooth to 0.01%",
        "at most 1",
        cube.cpu / fine.cpu,
    );
    targets.add(
        "two threads over one, to 0.01%",
        "at least 1.7",
        fine.wall / cost("--error 1e-4 --threads 2")?.wall,
    );

    let solving = |segments: u32| -> Outcome<f64> {
        let scene = Body::lobed(segments).smooth();
        let loading = bench.cost("check", &scene, "")?.cpu;
        Ok(bench.render(&scene, CACHED, "--error 1e-3")?.0.cpu - loading)
    };
    targets.add(
        "ten times the triangles, to 0.1%, less loading",
        "at most 2",
        solving(253)? / solving(80)?,
    );

    // Three doublings, extrapolated to ten times.
    let (few, many, power) = (cost("--samples 2")?, cost("--samples 16")?, 10f64.ln() / 8f64.ln());
    targets.add("ten times the patches: time", "at most 15", (many.cpu / few.cpu).powf(power));
    targets.add("ten times the patches: memory", "at most 10", (many.mib / few.mib).powf(power));

    let (small, large) = (cost("--samples 1")?, cost("--samples 1 --set film.resolution=810")?);
    targets.add("ten times the pixels: time", "at most 10", large.cpu / small.cpu);
    targets.add("ten times the pixels: memory", "at most 10", large.mib / small.mib);
    Ok(())
}
