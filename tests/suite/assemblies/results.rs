//! What the commands print of media, contacts and sheets, against exact values.

use std::f64::consts::PI;

use serde_json::{Value, json};

use super::{assert_near, block};
use crate::program::Folder;

/// `keys` come after the shape's others.
pub fn medium(name: &str, min: [f64; 3], max: [f64; 3], boundary: &str, keys: &str) -> String {
    format!("{}{keys}\n", block(name, min, max, boundary))
}

/// Resistances of 1/8 and 1 in series, between 90 and 0.
pub fn bars() -> String {
    let hot = "{ name = 'hot', group = 'x-min', dirichlet = 90 }, { heat_flux = 0 }";
    let cold = "{ name = 'cold', group = 'x-max', dirichlet = 0 }, { heat_flux = 0 }";
    medium("a", [0.0; 3], [1.0; 3], hot, "conductivity = 8")
        + &medium("b", [1.0, 0.0, 0.0], [3.0, 1.0, 1.0], cold, "conductivity = 2")
}

pub const CONTACT: &str = "[[contact]]\nbetween = ['b', 'a']\nconductance = 2.6666666666666665\n";

fn circle(name: &str, radius: f64, keys: &str) -> String {
    format!("[[shape]]\nname = '{name}'\ntype = 'circle'\nradius = {radius}\n{keys}\n")
}

fn folder_with(scene: &str) -> Folder {
    let folder = Folder::new();
    folder.write("s.toml", scene);
    folder
}

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

/// The JSON of a command that gives no warning.
#[track_caller]
fn printed(folder: &Folder, line: &str) -> Value {
    let outcome = folder.succeed(&words(&format!("{line} --json")));
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    serde_json::from_str(&outcome.stdout).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_key(entry: &Value, key: &str, exact: f64, slack: f64) {
    let stderr = if key == "flux" { "stderr".to_owned() } else { format!("{key}_stderr") };
    assert_near(number(&entry[key]), number(&entry[stderr]), exact, slack);
}

#[track_caller]
fn assert_entry(found: &Value, [i, j]: [usize; 2], exact: f64, slack: f64) {
    assert_near(number(&found["matrix"][i][j]), number(&found["stderr"][i][j]), exact, slack);
    assert_eq!(found["matrix"][i][j], found["matrix"][j][i]);
}

/// The cells of a probe's rows, by their columns' names.
fn rows(table: &str) -> Vec<Value> {
    let header = table.lines().next().unwrap().split(',');
    let cell = |text: &str| text.parse::<f64>().map_or(json!(text), Value::from);
    let row = |line: &str| header.clone().zip(line.split(',').map(cell)).collect();
    table.lines().skip(1).map(row).collect()
}

#[test]
fn bars_in_series_pass_one_flow_with_two_slopes() {
    let folder = folder_with(&bars());
    let found = printed(&folder, "flux s.toml");
    let (hot, cold, contact) = (&found["regions"][0], &found["regions"][2], &found["contacts"][0]);
    for (entry, key, exact) in [
        (hot, "heat_flow", 80.0),
        (hot, "flux", 10.0),
        (cold, "flow", -80.0),
        (cold, "flux", -40.0),
        (&found["shapes"][1], "heat_flow", -80.0),
        (contact, "heat_flow", 80.0),
        (contact, "mean_u", 80.0),
        (&found["media"][0], "mean_u", 85.0),
        (&found["media"][0], "min_u", 80.0),
        (&found["media"][0], "max_u", 90.0),
        (&found["media"][1], "mean_u", 40.0),
        (&found["media"][1], "max_u", 80.0),
    ] {
        assert_key(entry, key, exact, 1e-9);
    }
    assert_eq!((&contact["between"], &contact["jump"]), (&json!(["a", "b"]), &json!(0.0)));
    assert!((number(&found["media"][1]["volume"]) - 2.0).abs() < 1e-9);
    assert!((number(&found["media"][1]["max_at"][0]) - 1.0).abs() < 0.01, "{found}");

    let conductances = printed(&folder, "capacitance s.toml --by region");
    assert_entry(&conductances, [0, 1], -1.0 / 1.125, 1e-9);
    assert!(folder.refuse(&words("capacitance s.toml")).contains("--by region"));
}

#[test]
fn a_contact_makes_u_jump_and_a_probe_says_which_side_it_reads() {
    let folder = folder_with(&(bars() + CONTACT));
    let contact = &printed(&folder, "flux s.toml")["contacts"][0];
    assert_key(contact, "flow", 60.0, 1e-9);
    assert_key(contact, "jump", 22.5, 1e-9);

    let line = "probe s.toml --on-boundary --at 0.999,0.5,0.4 --at 1.001,0.5,0.4 --at 1,0.5,0.4";
    let found = rows(&folder.succeed(&words(line)).stdout);
    assert_eq!([&found[0]["medium"], &found[1]["medium"]], ["a", "b"]);
    for row in &found {
        let (u, slope) = if row["medium"] == "a" { (82.5, -7.5) } else { (60.0, 30.0) };
        assert_near(number(&row["u"]), number(&row["stderr"]), u, 1e-9);
        assert_key(row, "dudn", slope, 1e-9);
    }
}

#[test]
fn a_heated_layer_a_thousand_times_thinner_than_wide_has_its_peak_inside() {
    // With s = z / t, u = 4 s (1 − s) + s + x: its peak is 1.5625 above x, at s = 0.625.
    let turn = "rotate = { axis = [0, 1, 0], degrees = 30 }";
    let (along, depth) = ("(x * sqrt(0.75) - z / 2)", "(1000 * (x / 2 + z * sqrt(0.75)))");
    let boundary = format!(
        "{{ group = ['z-min', 'z-max'], dirichlet = '{depth} + {along}' }}, \
         {{ neumann = 'nx * sqrt(0.75) - nz / 2' }}"
    );
    let keys = format!("{turn}\nconductivity = 2\npower = 16000");
    let folder = folder_with(&medium("foil", [0.0; 3], [1.0, 1.0, 0.001], &boundary, &keys));
    let foil = &printed(&folder, "flux s.toml")["media"][0];
    assert_key(foil, "mean_u", 2.0 / 3.0 + 1.0, 1e-9);
    assert_key(foil, "max_u", 2.5625, 1e-9);
}

#[test]
fn the_mean_of_a_coat_counts_its_quadrature() {
    // 2π flows out of the core, so u = 1 + ln(3 / r) / 2 in the coat.
    let coat = circle("coat", 3.0, "conductivity = 2\nboundary = { dirichlet = 1 }");
    let core = circle("core", 1.0, &format!("conductivity = 0.5\npower = {}", 2.0 * PI));
    let found = printed(&folder_with(&(coat + &core)), "flux s.toml");
    let rim = 1.0 + 3f64.ln() / 2.0;
    assert_key(&found["media"][0], "mean_u", 1.25 - 3f64.ln() / 16.0, 1e-4);
    assert_key(&found["media"][1], "mean_u", rim + 0.5, 1e-4);
    assert_key(&found["media"][1], "max_u", rim + 1.0, 1e-4);
    assert_key(&found["contacts"][0], "flow", -2.0 * PI, 1e-9);
}

#[test]
fn dielectrics_between_plates_add_in_series() {
    let plates = bars().replace("conductivity", "permittivity").replace("heat_flux", "neumann");
    let found = printed(&folder_with(&plates), "capacitance s.toml --by region");
    assert_entry(&found, [0, 0], 1.0 / (4.0 * PI * 1.125), 1e-9);
    assert!(folder_with(&plates).refuse(&words("capacitance s.toml")).contains("no conductor"));
}

#[test]
fn a_sleeve_is_a_dielectric_between_conductors_by_shape() {
    let conductor = "boundary = { dirichlet = 0 }";
    let cable = circle("core", 1.0, conductor)
        + &circle("sleeve", 2.0, "permittivity = 4")
        + &circle("screen", 3.0, &format!("sheet = true\n{conductor}"));
    let exact = 0.5 / (2f64.ln() / 4.0 + 1.5f64.ln());
    for side in ["", "problem.domain = 'exterior'\n"] {
        let found = printed(&folder_with(&format!("{side}{cable}")), "capacitance s.toml");
        assert_eq!(found["names"], json!(["core", "screen"]));
        assert_entry(&found, [0, 1], -exact, 1e-4);
    }
}

#[test]
fn a_floating_conductor_between_two_media_takes_its_charge_as_a_flow() {
    // Each half of the ring between the circles has its own k, and the field is radial.
    let half = "[[shape]]\nname = 'half'\ntype = 'polygon'\npermittivity = 5\n\
                points = [[-4, 0], [4, 0], [4, 4], [-4, 4]]\n";
    let text = format!("problem.domain = 'exterior'\n{half}")
        + &circle("core", 1.0, "boundary = { floating = true, charge = 6 }")
        + &circle("screen", 3.0, "sheet = true\nboundary = { dirichlet = 0 }");
    let core = &printed(&folder_with(&text), "flux s.toml")["regions"][0];
    assert_key(core, "mean_u", 3f64.ln() / PI, 1e-4);
    assert_key(core, "flow", 6.0, 1e-9);
    assert_key(core, "flux", 2.0, 1e-4);
}

#[test]
fn a_magnetic_shell_shields_and_its_net_flows_of_zero_hold_no_run_up() {
    let text = "[problem]\ndomain = 'exterior'\nfar_field = 'x'\n".to_owned()
        + &circle("iron", 1.0, "permeability = 200")
        + &circle("air", 0.8, "permeability = 1");
    let folder = folder_with(&text);
    let inside = 800.0 / (201.0f64.powi(2) - 0.64 * 199.0f64.powi(2));
    let row = &rows(&folder.succeed(&words("probe s.toml --at 0.5,0")).stdout)[0];
    assert_near(number(&row["u"]), number(&row["stderr"]), 0.5 * inside, 1e-4);

    let found = printed(&folder, "flux s.toml");
    assert_key(&found["media"][1], "max_u", 0.8 * inside, 1e-3);
    let contacts = found["contacts"].as_array().unwrap();
    assert_eq!((contacts.len(), found["media"].as_array().unwrap().len()), (2, 2));
    for contact in contacts {
        let [flow, stderr] = ["flow", "flow_stderr"].map(|key| number(&contact[key]));
        assert!(flow.abs() <= 3.0 * stderr + 1e-9 && stderr < 0.01, "{contact}");
    }
}

#[test]
fn a_disc_has_its_capacitance_and_its_two_sides_their_own_slopes() {
    let disc = "[[shape]]\ntype = 'disc'\nsegments = 64\nboundary = { dirichlet = 1 }";
    // The polygon is nearly the disc of the same area.
    let radius = (32.0 / PI * (PI / 32.0).sin()).sqrt();
    let found = printed(&folder_with(disc), "capacitance s.toml --error 0.002");
    assert_entry(&found, [0, 0], 2.0 / PI * radius, 2e-4);

    // A strip across a field leaves it as it is.
    let strip = "[problem]\ndomain = 'exterior'\nfar_field = 'y'\n[[shape]]\ntype = 'polyline'\n\
                 points = [[-1, 0], [1, 0]]\nboundary = { dirichlet = 0 }";
    let folder = folder_with(strip);
    let outcome = folder.succeed(&words("probe s.toml --on-boundary --at 0.3,0.01 --at 0.3,-0.01"));
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    for (row, slope) in rows(&outcome.stdout).iter().zip([-1.0, 1.0]) {
        assert_key(row, "dudn", slope, 1e-6);
    }
    let outcome = folder.succeed(&words("probe s.toml --on-boundary --at 0.3,0"));
    let slope = number(&rows(&outcome.stdout)[0]["dudn"]);
    let side = if slope < 0.0 { "faces (0, 1)" } else { "faces (0, -1)" };
    assert!(outcome.stderr.contains(side), "{outcome:?}");
}

#[test]
fn a_flag_takes_a_flat_mesh_as_sheets() {
    let folder = Folder::new();
    let pad = |x: f64| {
        let far = x + 2.0;
        format!("v {x} 0 0\nv {far} 0 0\nv {far} 2 0\nv {x} 2 0\nf -4 -3 -2 -1\n")
    };
    folder.write("pads.obj", pad(0.0) + &pad(40.0));
    let found = printed(&folder, "capacitance pads.obj --sheet --error 0.002 --samples 64");
    assert_eq!(found["names"], json!(["pads.0", "pads.1"]));
    // The unit square's published value, to which the other pad adds 3e-4.
    assert_entry(&found, [1, 1], 2.0 * 0.366787 * 1.0003, 1e-4);

    let check = printed(&folder, "check pads.obj --sheet");
    assert_eq!([&check["dimension"], &check["components"]], [3, 2]);
    assert!(check["area"] == 8.0 && check["shapes"][0]["sheet"] == true, "{check}");

    folder.write("s.toml", folder.succeed(&words("init pads.obj --sheet")).stdout);
    assert_eq!(printed(&folder, "check s.toml")["regions"][0]["area"], 8.0);
    let warned = folder.succeed(&words("capacitance s.toml --samples 1")).stderr;
    assert!(warned.contains("separate bodies of `pads`"), "{warned}");
}

#[test]
fn check_lists_the_media_and_their_contacts() {
    let folder = folder_with(&(bars() + CONTACT));
    let found = printed(&folder, "check s.toml");
    let (medium, contact) = (&found["media"][1], &found["contacts"][0]);
    assert!(medium["name"] == "b" && medium["conductivity"] == 2.0, "{found}");
    assert!(contact["between"] == json!(["a", "b"]) && contact["conductance"] == 8.0 / 3.0);
    for (figure, exact) in
        [(&medium["volume"], 2.0), (&contact["area"], 1.0), (&found["volume"], 3.0)]
    {
        assert!((number(figure) - exact).abs() < 1e-9, "{found}");
    }
    let text = folder.succeed(&words("check s.toml")).stdout;
    assert!(text.lines().any(|line| line.split_whitespace().eq(["b", "2", "2"])), "{text}");
}

#[test]
fn init_gives_each_solid_of_an_assembly_an_entry() {
    let folder = Folder::new();
    let tetrahedron = |name: &str, apex: f64| {
        format!(
            "o {name}\nv 0 0 0\nv 1 0 0\nv 0 0 1\nv 0 {apex} 0\n\
             f -4 -2 -3\nf -4 -3 -1\nf -4 -1 -2\nf -3 -2 -1\n"
        )
    };
    folder.write("pair.obj", tetrahedron("lid \"A\"", 3.0) + &tetrahedron("foot", -6.0));
    folder.write("s.toml", folder.succeed(&words("init pair.obj")).stdout);
    let found = printed(&folder, "check s.toml --set shape.0.medium.1.conductivity=7");
    assert!(found["media"][0]["name"] == "lid \"A\"" && found["media"][1]["conductivity"] == 7.0);
    assert!((number(&found["media"][1]["volume"]) - 1.0).abs() < 1e-9, "{found}");
    assert!((number(&found["contacts"][0]["area"]) - 0.5).abs() < 1e-9, "{found}");
}

#[test]
fn walks_refuse_media_and_sheets_by_name() {
    let sheet = "[[shape]]\ntype = 'rectangle'\nboundary = { dirichlet = 1 }";
    for (scene, cause) in [(&*bars(), "several media"), (sheet, "sheets")] {
        let line = "probe s.toml --at 0.5,0.5,0.5 --integrator wob";
        let message = folder_with(scene).refuse(&words(line));
        assert!(message.contains(cause) && message.contains("use `wob-cached`"), "{message}");
    }
}

/// The words of a line that are numbers.
fn numbers(line: &str) -> Vec<f64> {
    line.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

/// Each `value ± error` on a line or, if it has none, each number with the error 0.
fn figures(line: &str) -> Vec<[f64; 2]> {
    if !line.contains('±') {
        return numbers(line).into_iter().map(|value| [value, 0.0]).collect();
    }
    let words: Vec<&str> = line.split_whitespace().collect();
    let pairs = words.windows(3).filter(|own| own[1] == "±");
    pairs.map(|own| [own[0], own[2]].map(|figure| figure.parse().unwrap())).collect()
}

#[test]
fn the_manuals_commands_print_its_figures_to_within_their_errors_or_the_goal() {
    let (folder, mut printed, mut compared) = (Folder::new(), String::new(), 0);
    for block in include_str!("../../../docs/assemblies.md").split("```").skip(1).step_by(2) {
        if let Some(script) = block.strip_prefix("sh\n") {
            let script = format!("wobtrace() {{ \"$0\" \"$@\"; }}\n{script}");
            let script =
                script.replace("wobtrace render", "wobtrace render --set film.resolution=32");
            let mut shell = std::process::Command::new("sh");
            shell.args(["-ec", &script, env!("CARGO_BIN_EXE_wobtrace")]);
            let output = shell.current_dir(folder.path("")).output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success() && !said.contains("warning"), "{script}: {said}");
            printed = String::from_utf8(output.stdout).unwrap();
        }
        for shown in block.strip_prefix("text\n").iter().flat_map(|own| own.lines()) {
            let agrees = |line: &str| {
                let pairs = figures(line).into_iter().zip(numbers(shown));
                line.split_whitespace().next() == shown.split_whitespace().next()
                    && figures(line).len() == numbers(shown).len()
                    && pairs
                        .into_iter()
                        .all(|([a, da], b)| (a - b).abs() <= (3.0 * da).max(1e-3 * b.abs()))
            };
            assert!(printed.lines().any(agrees), "{shown}\nis not in\n{printed}");
            compared += numbers(shown).len();
        }
    }
    assert!(compared > 20);
}
