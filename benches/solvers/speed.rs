//! Each case's time to 1% and to 0.1%, against the walks and against a peer.

use serde::Deserialize;
use wobtrace::glam::DVec3;
use wobtrace::{Options, SceneFile, built_in};

use crate::cases::Body;
use crate::run::{Bench, Cost, Pixel, relative};
use crate::{Outcome, Targets, rounded};

pub const CACHED: &str = "wob-cached";

/// Another solver's result on the smooth case.
#[derive(Deserialize)]
pub struct Peer {
    mesh: String,
    cpu_seconds: f64,
    peak_mib: f64,
    error: f64,
}

pub fn measure(
    bench: &Bench,
    bodies: &[Body],
    peers: &[Peer],
    targets: &mut Targets,
) -> Outcome<()> {
    println!(
        "| body | case | goal | CPU s | MiB | true error | stderr |\n|---|---|---|---|---|---|---|"
    );
    for body in bodies {
        let case = |name, scene, reference| Case { bench, body, name, scene, reference };
        let smooth = case("smooth", body.smooth(), None);
        let ([coarse, fine], spheres) = (smooth.times()?, smooth.walks("wos")?);
        targets.add("smooth, 1%: `wos` over ours", "at least 300", spheres / coarse);
        targets.add(
            "smooth, 1%: `wob` over ours",
            "at least 100,000",
            smooth.walks("wob")? / coarse,
        );
        targets.add("smooth, 0.1%: `wos` over ours", "at least 10,000", 100.0 * spheres / fine);
        for peer in peers.iter().filter(|peer| peer.mesh == body.name) {
            let cost = smooth.cached(peer.error)?;
            targets.add(
                "the peer's error: its time over ours",
                "at least 10",
                peer.cpu_seconds / cost.cpu,
            );
            targets.add(
                "the peer's error: its memory over ours",
                "at least 10",
                peer.peak_mib / cost.mib,
            );
        }
        let wavy = case("wavy", body.wavy(), Some(reference(bench, &body.wavy())?));
        targets.add(
            "wavy, 1%: `wos` over ours",
            "at least 300",
            wavy.walks("wos")? / wavy.times()?[0],
        );
        let spiky = case("spiky", body.spiky()?, None);
        targets.add(
            "spiky, 1%: `wos` over ours",
            "at least 300",
            spiky.walks("wos")? / spiky.times()?[0],
        );
        let mixed = case("mixed", body.mixed(), None);
        let [cached, _] = mixed.times()?;
        targets.add("mixed over smooth, 1%", "at most 3", cached / coarse);
        targets.add("mixed, 1%: `wost` over ours", "at least 300", mixed.walks("wost")? / cached);
        targets.add(
            "exterior over smooth, 1%",
            "at most 3",
            case("exterior", body.exterior()?, None).times()?[0] / coarse,
        );
    }
    Ok(())
}

struct Case<'a> {
    bench: &'a Bench,
    body: &'a Body,
    name: &'static str,
    scene: String,
    /// For a case with no exact solution.
    reference: Option<Vec<Pixel>>,
}

impl Case<'_> {
    fn times(&self) -> Outcome<[f64; 2]> {
        Ok([self.cached(1e-2)?.cpu, self.cached(1e-3)?.cpu])
    }

    /// A run that stops by its own estimate, with a tighter goal if its true error misses `goal`.
    fn cached(&self, goal: f64) -> Outcome<Cost> {
        for asked in [1.0, 0.7, 0.5, 0.25].map(|share| share * goal) {
            let (cost, pixels) = self.render(CACHED, &format!("--error {asked}"))?;
            let [error, stderr] =
                [relative(&pixels, |pixel| pixel.error), relative(&pixels, |pixel| pixel.stderr)];
            let figures = format!(
                "{:.3} | {:.0} | {}% | {}%",
                cost.cpu,
                cost.mib,
                rounded(100.0 * error),
                rounded(100.0 * stderr)
            );
            println!(
                "| {} | {} | {}% | {figures} |",
                self.body.name,
                self.name,
                rounded(100.0 * asked)
            );
            if error <= goal {
                return Ok(cost);
            }
        }
        Err(format!("{} does not reach {goal}", self.name).into())
    }

    /// The CPU seconds to 1% noise, which falls as 1/√N. Any bias is forgiven.
    fn walks(&self, integrator: &str) -> Outcome<f64> {
        let (flags, share) = match integrator {
            // A length of the user's own keeps it from refusing a shape that it converges slowly on.
            "wob" => ("--time 1.5 --set integrator.0.path_length=4", 1.0),
            // One pass over all the pixels can take minutes.
            "wost" => ("--samples 16 --set film.resolution=32", 1.0 / 64.0),
            _ => ("--time 1.5", 1.0),
        };
        let (cost, pixels) =
            self.render(integrator, &format!("{flags} --set integrator.0.cross_check=false"))?;
        let seconds = cost.cpu / share * (relative(&pixels, |pixel| pixel.stderr) / 0.01).powi(2);
        println!(
            "| {} | {} | 1%, `{integrator}` | {} | {:.0} | | |",
            self.body.name,
            self.name,
            rounded(seconds),
            cost.mib
        );
        Ok(seconds)
    }

    fn render(&self, integrator: &str, flags: &str) -> Outcome<(Cost, Vec<Pixel>)> {
        let (cost, mut pixels) = self.bench.render(&self.scene, integrator, flags)?;
        for (pixel, reference) in pixels.iter_mut().zip(self.reference.iter().flatten()) {
            pixel.error = pixel.u - reference.u;
        }
        Ok((cost, pixels))
    }
}

/// A far longer run, which must agree with walks on spheres at 200 of its pixels.
fn reference(bench: &Bench, scene: &str) -> Outcome<Vec<Pixel>> {
    let threads = std::thread::available_parallelism()?;
    let (_, pixels) = bench.render(scene, CACHED, &format!("--error 3e-4 --threads {threads}"))?;
    let chosen: Vec<&Pixel> = (0..200).map(|index| &pixels[index * pixels.len() / 200]).collect();
    let points: Vec<DVec3> = chosen.iter().map(|pixel| pixel.point).collect();
    let mut options = Options::default();
    options.samples = Some(2000);
    let spheres = SceneFile::parse(
        &format!("{scene}[[integrator]]\ntype = 'wos'\nepsilon = 1e-5"),
        &built_in(),
    )?;
    let (mut differences, mut variances) = (0.0, 0.0);
    for (pixel, walked) in chosen.iter().zip(spheres.probe(&points, &options)?.estimates) {
        let walked = walked.unwrap_or_default();
        differences += (pixel.u - walked.value.x).powi(2);
        variances += walked.stderr.powi(2);
    }
    if differences > 2.0 * variances {
        return Err("the reference disagrees with walks on spheres".into());
    }
    Ok(pixels)
}
