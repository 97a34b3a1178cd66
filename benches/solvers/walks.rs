//! The walks' time to 1%, beside the default solver's.

use crate::Outcome;
use crate::bodies::Body;
use crate::cases::{Case, Reference, norm};
use crate::goals::Attempt;
use crate::run::Program;
use crate::table::{cells_or_failure, print_header, rounded};

const GOAL: f64 = 0.01;

pub fn measure(program: &Program, bodies: &[Body]) -> Outcome<()> {
    print_header("case | walk | its CPU s to 1% | over the default solver's");
    for body in bodies {
        let rows = [
            (body.smooth(), "wos"),
            (body.smooth(), "wob"),
            (body.wavy(program)?, "wos"),
            (body.spiky()?, "wos"),
            (body.mixed(), "wost"),
        ];
        for (case, walk) in rows {
            let cells = cells_or_failure(2, compare(program, &case, walk));
            println!("| {} | `{walk}` | {cells} |", case.title());
        }
    }
    Ok(())
}

/// A walk's time is extrapolated from its noise, which falls as 1/√N. Any bias is forgiven.
fn compare(program: &Program, case: &Case, walk: &str) -> Outcome<String> {
    let (flags, share_of_pixels) = match walk {
        // A length of the user's own keeps it from refusing a shape that it converges slowly on.
        "wob" => ("--time 1.5 --set integrator.0.path_length=4", 1.0),
        // One pass over all the pixels can take minutes.
        "wost" => ("--samples 16 --set film.resolution=32", 1.0 / 64.0),
        _ => ("--time 1.5", 1.0),
    };
    let flags = format!("{flags} --set integrator.0.cross_check=false");
    let (run, pixels) = program.render(&case.scene, walk, &flags)?;
    let solution: Vec<f64> = match &case.reference {
        Reference::Pixels(reference) => reference.iter().map(|pixel| pixel.u).collect(),
        _ => pixels.iter().map(|pixel| pixel.u - pixel.error).collect(),
    };
    let noise = norm(pixels.iter().map(|pixel| pixel.stderr)) / norm(solution.into_iter());
    let seconds = run.cpu / share_of_pixels * (noise / GOAL).powi(2);
    let ours =
        Attempt::new(program, case, GOAL)?.seconds().ok_or("the default solver misses 1%")?;
    Ok(format!("{} | {}", rounded(seconds), rounded(seconds / ours)))
}
