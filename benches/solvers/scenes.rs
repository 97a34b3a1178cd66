//! The cost of rendering each shipped 3D scene to a PNG, by its own stopping rules.

use crate::Outcome;
use crate::run::Program;
use crate::table::{cells_or_failure, print_header, rounded};

/// `equal-time` is left out, since it stops by the clock.
const SCENES: [&str; 7] = [
    "capacitor",
    "chip-cooler",
    "cornell-box",
    "exterior",
    "heat-sink",
    "interior",
    "potential-flow",
];

pub fn measure(own: &Program, other: Option<&Program>) -> Outcome<()> {
    let more =
        if other.is_some() { " | other build's CPU s | its MiB | its time over ours" } else { "" };
    print_header(&format!("scene | CPU s | MiB{more}"));
    for name in SCENES {
        // Both render the other build's version of a scene, since it may not know newer keys.
        let older = other.and_then(|other| other.example(name).ok());
        let scene = older.map_or_else(|| own.example(name), Ok)?;
        // Its own 128 samples would take longer than all the other scenes together.
        let rule = if name == "cornell-box" { " --samples 16" } else { "" };
        let render =
            |program: &Program| program.run("render", &scene, &format!("-o out.png{rule}"));
        let ours = render(own)?;
        let mut cells = format!("{} | {:.0}", rounded(ours.cpu), ours.mib);
        if let Some(other) = other {
            let outcome = render(other).map(|run| {
                format!("{} | {:.0} | {}", rounded(run.cpu), run.mib, rounded(run.cpu / ours.cpu))
            });
            cells += &format!(" | {}", cells_or_failure(3, outcome));
        }
        println!("| `{name}{rule}` | {cells} |");
    }
    Ok(())
}
