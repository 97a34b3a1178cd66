//! Loads that are given in all, and the medium's coefficient.

use std::f64::consts::PI;

use serde_json::Value;

use super::{assert_near, block, goal, refusal, region, scene};

#[test]
fn a_power_is_spread_over_the_exposed_part_of_its_region() {
    // Half of the first block's end is hidden by the second, which takes the other 15 W.
    let hot = "{ name = 'hot', group = 'x-min', power = 15 }";
    let rest = "{ group = 'x-max', dirichlet = 20 }, { heat_flux = 0 }";
    let a = block("a", [0.0; 3], [4.0, 2.0, 1.0], &format!("{hot}, {rest}"));
    let b = block("b", [0.0, 1.0, 0.0], [4.0, 2.0, 1.0], &format!("{hot}, {rest}"));
    let fluxes = scene(&format!("problem.conductivity = 5\n{a}{b}")).flux(&goal(1e-4)).unwrap();
    for hot in fluxes.regions.iter().filter(|region| region.name == "hot") {
        assert_near(5.0 * hot.flux, 5.0 * hot.stderr, 15.0, 1e-9);
        assert_near(hot.mean_u, hot.mean_u_stderr, 20.0 + 30.0 * 4.0 / (5.0 * 2.0), 1e-9);
    }
    let printed: Value = serde_json::from_str(&fluxes.to_json()).unwrap();
    assert_eq!(printed["regions"][0]["flow"], printed["regions"][0]["heat_flow"]);
}

#[test]
fn a_charge_in_a_dielectric_has_coulombs_potential() {
    for (medium, k) in [("permittivity = 4", 4.0), ("permeability = 2", 2.0), ("", 1.0)] {
        let ball = "[[shape]]\ntype = 'sphere'\nradius = 2\nboundary = { charge = 3 }";
        let text = format!("[problem]\ndomain = 'exterior'\n{medium}\n{ball}");
        let fluxes = scene(&text).flux(&goal(1e-3)).unwrap();
        let ball = region(&fluxes, "sphere");
        // The slack is for the facets.
        assert_near(ball.mean_u, ball.mean_u_stderr, 3.0 / (8.0 * PI * k), 1e-3);
        let printed: Value = serde_json::from_str(&fluxes.to_json()).unwrap();
        let (flow, heat) = (&printed["regions"][0]["flow"], &printed["regions"][0]["heat_flow"]);
        assert!(heat.is_null() && flow.is_null() == medium.is_empty());
        assert!(flow.as_f64().is_none_or(|flow| (flow - 3.0).abs() < 1e-3), "{flow}");
    }
}

#[test]
fn a_current_in_two_dimensions_is_per_unit_length() {
    let text = "problem.conductivity = 2\n[[shape]]\ntype = 'polygon'\n\
                points = [[0, 0], [6, 0], [6, 2], [0, 2]]\nboundary = [{ name = 'in', where = \
                'nx < -0.5', current = 4 }, { where = 'nx > 0.5', dirichlet = 0 }, { neumann = 0 }]";
    let fluxes = scene(text).flux(&goal(1e-4)).unwrap();
    assert_near(region(&fluxes, "in").mean_u, region(&fluxes, "in").mean_u_stderr, 6.0, 1e-9);
}

#[test]
fn loads_and_coefficients_without_a_meaning_are_refused() {
    for (problem, entry, cause) in [
        ("", "power = 1", "`power` needs `conductivity`"),
        ("conductivity = 1", "where = 'x > 5', power = 1", "`power` has nowhere to go"),
        ("conductivity = 1", "power = 'x'", "must be a number"),
        ("conductivity = 1", "power = 1, charge = 1", "entry of their own"),
        ("conductivity = 1\npermittivity = 2", "power = 1", "one kind of coefficient"),
        ("permeability = 0", "charge = 1", "greater than 0"),
    ] {
        let shape = block("a", [0.0; 3], [1.0; 3], &format!("{{ {entry} }}, {{ dirichlet = 0 }}"));
        let message = refusal(&format!("[problem]\n{problem}\n{shape}"));
        assert!(message.contains(cause) && message.contains("scene:"), "{message}");
    }
}
