//! Fluxes, heat flows and capacitances.

use std::f64::consts::PI;

use serde_json::Value;

use super::error;
use crate::problems::{samples, scene};
use crate::program::Folder;

#[test]
fn the_flux_through_a_closed_boundary_is_the_source() {
    let sources = [("2", 2.0), ("6 * x^2 + y", 0.5), ("if(x > 0.2, 10, 0)", 3.0)];
    for (source, total) in sources {
        let file = scene(&format!(
            "[problem]\nsource = '{source}'\n[[shape]]\ntype = 'box'\nboundary = [{{ where = 'z < -0.2', dirichlet = 'x' }}, \
             {{ where = 'x > 0', robin = {{ alpha = 3, value = 1 }} }}, {{ neumann = 0.25 }}]"
        ));
        let fluxes = file.flux(&error(1e-3)).unwrap();
        let (whole, given) = (&fluxes.shapes[0], &fluxes.regions[2]);
        assert!(
            (whole.flux - total).abs() < 3.0 * whole.stderr && whole.stderr < 0.01,
            "{source}: {whole:?}"
        );
        assert!((given.flux - 0.25 * 1.9).abs() < 1e-9, "{given:?}");
    }
}

#[test]
fn heat_crosses_a_wall_as_its_resistances_say() {
    let folder = Folder::new();
    folder.write(
        "wall.toml",
        "[problem]\nconductivity = 40\n[[shape]]\ntype = 'box'\nmin = [0, 0, 0]\nmax = [0.2, 1, 2]\nboundary = [\
         { name = 'hot', where = 'nx < -0.5', dirichlet = 400 }, \
         { name = 'cooled', where = 'nx > 0.5', convection = { h = 50, ambient = 300 } }, { heat_flux = 0 }]",
    );
    let json: Value =
        serde_json::from_str(&folder.succeed(&["flux", "wall.toml", "--json"]).stdout).unwrap();
    let number = |region: usize, key: &str| json["regions"][region][key].as_f64().unwrap();
    let flow = 2.0 * 100.0 / (0.2 / 40.0 + 1.0 / 50.0);
    for (region, expected) in [(0, flow), (1, -flow)] {
        let stderr = number(region, "heat_flow_stderr");
        assert!(
            (number(region, "heat_flow") - expected).abs() < 3.0 * stderr && stderr < 2e-3 * flow,
            "{json}"
        );
    }
    assert!((number(1, "mean_u") - 380.0).abs() < 0.02, "{json}");
}

/// The charge is more singular at a plate's edge than at a block's, down to the plate's thickness.
#[test]
fn a_capacitance_is_within_its_error_at_every_level_however_thin_the_body() {
    for max in [[1.0; 3], [1.0, 1.0, 0.01], [10.0, 1.0, 0.03], [1.0, 1.0, 1e-4]] {
        let file = scene(&format!("[[shape]]\ntype = 'box'\nmin = [0, 0, 0]\nmax = {max:?}"));
        let at = |count: u64| {
            let result = file.capacitance(&samples(count)).unwrap();
            (result.matrix[0][0], result.stderr[0][0])
        };
        let (converged, doubt) = at(64);
        assert!(doubt < 1e-4 * converged, "{max:?}: {converged} ± {doubt}");
        for count in [1, 2, 4] {
            let ((value, stderr), cap) = (at(count), 1e-2 / count as f64);
            assert!(
                (value - converged).abs() < 3.0 * stderr && stderr < cap * converged,
                "{max:?}: {value} ± {stderr} for {converged}"
            );
        }
    }
}

#[test]
fn the_capacitance_matrix_is_symmetric_within_its_error() {
    let file = scene(
        "[[shape]]\ntype = 'box'\n[[shape]]\ntype = 'star'\ntranslate = [1.8, 0.3, 0]\n\
         [[shape]]\ntype = 'cylinder'\nradius = 0.2\nheight = 2\nsegments = 24\ntranslate = [0, -0.9, 0]",
    );
    let result = file.capacitance(&error(5e-4)).unwrap();
    for (i, j) in [(0, 1), (0, 2), (1, 2)] {
        let (entry, stderr) = (result.matrix[i][j], result.stderr[i][j].hypot(result.stderr[j][i]));
        assert!(entry < 0.0 && stderr < -0.01 * entry, "{result:?}");
        assert!((entry - result.matrix[j][i]).abs() < 3.0 * stderr, "{result:?}");
    }
}

#[test]
fn a_coaxial_cable_has_its_capacitance_in_farads_per_metre() {
    let folder = Folder::new();
    folder.write(
        "cable.toml",
        "[[shape]]\ntype = 'circle'\nradius = 0.5\n[[shape]]\ntype = 'circle'\nradius = 2",
    );
    let printed = folder.succeed(&["capacitance", "cable.toml", "--json", "--unit", "mm"]).stdout;
    let json: Value = serde_json::from_str(&printed).unwrap();
    let farads = 2.0 * PI * 8.854_187_8e-12 / 4f64.ln();
    assert!((json["farads"][0][0].as_f64().unwrap() / farads - 1.0).abs() < 1e-4, "{json}");
    assert!((json["farads"][0][1].as_f64().unwrap() / farads + 1.0).abs() < 1e-4, "{json}");
    let table = folder.succeed(&["capacitance", "cable.toml"]).stdout;
    assert!(table.contains("4πε₀") && table.contains("negative off it"), "{table}");
}

#[test]
fn an_infinite_flux_gets_a_warning_and_a_singular_one_none() {
    for shape in [
        "type = 'polygon'\npoints = [[0, 0], [1, 0], [1, 1], [0, 1]]",
        "type = 'box'\nmin = [0, 0, 0]\nmax = [1, 1, 1]",
    ] {
        let warnings = |entries: &str| {
            let file = scene(&format!(
                "[[shape]]\n{shape}\nboundary = [{{ where = 'ny < -0.5 && x < 0.6', dirichlet = 1 }}, {entries}]"
            ));
            file.flux(&crate::problems::samples(32)).unwrap().report.warnings.concat()
        };
        assert!(warnings("{ dirichlet = 0 }").contains("infinite"), "{shape}");
        assert_eq!(warnings("{ where = 'ny > 0.5', dirichlet = 0 }, { neumann = 0 }"), "");
    }
}

#[test]
fn a_region_with_a_curved_border_holds_only_its_own_data() {
    let file = scene(
        "[[shape]]\ntype = 'box'\nboundary = [{ where = 'x^2 + y^2 < 0.01', dirichlet = 300 }, { neumann = 0 }]",
    );
    for region in file.flux(&crate::problems::samples(1)).unwrap().regions {
        assert!((region.mean_u - 300.0).abs() < 1e-6 && region.flux.abs() < 1e-6, "{region:?}");
    }
}

#[test]
fn a_hot_base_on_a_cooled_body_gets_no_warning() {
    for base in ["100", "'100 + 50 * x'"] {
        let file = scene(&format!(
            "[[shape]]\ntype = 'torus'\nsegments = 40\nboundary = [{{ where = 'y < -0.9', dirichlet = {base} }}, \
             {{ robin = {{ alpha = 0.2, value = 4 }} }}]"
        ));
        assert_eq!(file.flux(&error(1e-3)).unwrap().report.warnings.concat(), "");
    }
}
