//! How the cost grows with conductors, triangles, patches and pixels, and falls with threads.

use crate::Outcome;
use crate::bodies::Body;
use crate::cases::CACHED;
use crate::run::{Program, Run};
use crate::table::{cells_or_failure, print_header, rounded};

pub fn measure(own: &Program, other: Option<&Program>, body: &Body) {
    let more = if other.is_some() { " | other build's seconds | ratio | MiB | ratio" } else { "" };
    print_header(&format!("change | seconds | ratio | MiB | ratio{more}"));
    // `pair` gives the runs before and after the change.
    let row =
        |change: &str, seconds: fn(&Run) -> f64, pair: &dyn Fn(&Program) -> Outcome<[Run; 2]>| {
            let cells = |[before, after]: [Run; 2]| {
                let (from, to) = (seconds(&before), seconds(&after));
                let time = format!("{} to {} | {:.2}", rounded(from), rounded(to), to / from);
                format!(
                    "{time} | {:.0} to {:.0} | {:.2}",
                    before.mib,
                    after.mib,
                    after.mib / before.mib
                )
            };
            let programs = std::iter::once(own).chain(other);
            let cells: Vec<_> =
                programs.map(|each| cells_or_failure(4, pair(each).map(cells))).collect();
            println!("| {change} | {} |", cells.join(" | "));
        };
    let (cpu, wall) = (|run: &Run| run.cpu, |run: &Run| run.wall);
    let render = |program: &Program, body: &Body, flags: &str| {
        program.render(&body.smooth().scene, CACHED, flags).map(|(run, _)| run)
    };

    row("16 to 64 conductors, to 1e-3", cpu, &|program| {
        let run = |count| program.run("capacitance", &spheres(count), "--error 1e-3");
        Ok([run(16)?, run(64)?])
    });
    row("Two threads to one, to 1e-5, by the clock", wall, &|program| {
        let run = |threads| render(program, body, &format!("--error 1e-5 --threads {threads}"));
        Ok([run(2)?, run(1)?])
    });
    row("Ten times the triangles, to 1e-3, less loading", cpu, &|program| {
        let run = |body: Body| -> Outcome<Run> {
            let loading = program.run("check", &body.smooth().scene, "")?;
            let whole = render(program, &body, "--error 1e-3")?;
            Ok(Run { cpu: whole.cpu - loading.cpu, ..whole })
        };
        Ok([run(Body::lobed(80))?, run(Body::lobed(253))?])
    });
    row("2 to 16 samples", cpu, &|program| {
        Ok([render(program, body, "--samples 2")?, render(program, body, "--samples 16")?])
    });
    row("Ten times the pixels, at 1 sample", cpu, &|program| {
        let run =
            |side| render(program, body, &format!("--samples 1 --set film.resolution={side}"));
        Ok([run(256)?, run(810)?])
    });
}

/// Spheres on a unit lattice, in square layers of 16.
fn spheres(count: u32) -> String {
    let sphere = |number: u32| {
        let center = [number / 16, number / 4 % 4, number % 4];
        format!(
            "[[shape]]\nname = 's{number}'\ntype = 'sphere'\nsegments = 20\nradius = 0.35\n\
             center = {center:?}\n"
        )
    };
    (0..count).map(sphere).collect()
}
