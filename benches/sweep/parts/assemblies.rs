//! Assemblies of several media.

use std::f64::consts::{PI, TAU};

use wobtrace::glam::{DVec2, DVec3};

use super::draw::{Draw, Maker, Part, Question};

pub const KINDS: [Maker; 5] = [wall, coated, wall, coated, checks];

/// A wall of several layers, some with a contact resistance. One face is at 1 + cos πy, and the other
/// is cooled. Each of the two modes passes from layer to layer by a transfer matrix.
fn wall(draw: &mut Draw) -> Part {
    draw.place(0.4);
    let (count, depth, h) =
        (draw.between(2.0, 5.0) as usize, draw.size(0.1, 1.0), draw.size(0.1, 100.0));
    let (mut scene, mut layers, mut start) = (String::new(), Vec::new(), 0.0);
    for layer in 0..count {
        let (thickness, k) = (draw.size(1e-3, 0.4), draw.size(1e-3, 1e3));
        let resistance = if layer > 0 && draw.is(0.3) { draw.size(1e-3, 10.0) } else { 0.0 };
        let face = match layer {
            0 => "{ where = 'U < -0.5', dirichlet = '1 + cos(pi * Y)' }, ".to_owned(),
            _ if layer + 1 < count => String::new(),
            _ => format!(
                "{{ where = 'U > 0.5', convection = {{ h = {:e}, ambient = 0 }} }}, ",
                h / draw.scale
            ),
        };
        let block = draw.block(start * DVec3::X, DVec3::new(start + thickness, 1.0, depth));
        let keys = format!("name = 'layer{layer}'\nconductivity = {k:e}\n{block}");
        scene += &draw.shape(&keys, &(face + "{ neumann = 0 }"));
        if resistance > 0.0 {
            let (before, conductance) = (layer - 1, 1.0 / (resistance * draw.scale));
            scene += &format!(
                "[[contact]]\nbetween = ['layer{before}', 'layer{layer}']\nconductance = {conductance:e}\n"
            );
        }
        layers.push((start, thickness, k, resistance));
        start += thickness;
    }
    // u and the flow along x, at x, where u is 1 on the cooled face.
    let mode = |m: f64, x: f64| {
        let mut state = DVec2::new(1.0, h);
        for &(start, thickness, k, resistance) in
            layers.iter().rev().filter(|own| own.0 + own.1 > x)
        {
            let length = m * (start + thickness - x.max(start));
            let (cosh, sinh) = (length.cosh(), length.sinh());
            state = cosh * state + sinh * DVec2::new(state.y / (k * m), state.x * k * m);
            state.x += if start > x { resistance * state.y } else { 0.0 };
        }
        state
    };
    const FLAT: f64 = 1e-9;
    if draw.is(0.3) {
        let (state, area) = (mode(FLAT, 0.0), if draw.is_2d { 1.0 } else { depth });
        return draw.part(
            "wall",
            scene,
            Question::Flux,
            draw.flux(area * state.y / (state.x * layers[0].2)),
        );
    }
    let (start, thickness, ..) = layers[draw.between(0.0, count as f64) as usize];
    let at = DVec3::new(
        start + draw.between(0.1, 0.9) * thickness,
        draw.between(0.05, 0.45),
        0.3 * depth,
    );
    let share = |m: f64| mode(m, at.x).x / mode(m, 0.0).x;
    draw.part(
        "wall",
        scene,
        Question::Value(draw.point(at)),
        share(FLAT) + share(PI) * (PI * at.y).cos(),
    )
}

/// A heated wire in a coat, whose outside is at 1 + cos θ.
fn coated(draw: &mut Draw) -> Part {
    const SEGMENTS: f64 = 512.0;
    draw.place(0.5);
    let (core, k, height) =
        (1.0 / (1.0 + draw.size(1e-3, 2.0)), draw.size(1e-3, 1e3), draw.size(0.1, 3.0));
    // A polygon with the circle's area stands for it best.
    let swell = (TAU / SEGMENTS / (TAU / SEGMENTS).sin()).sqrt();
    let keys = |radius: f64, k: f64| {
        let corner =
            |step: u32| swell * radius * DVec2::from_angle(f64::from(step) * TAU / SEGMENTS);
        let points: Vec<DVec2> = (0..SEGMENTS as u32).map(corner).collect();
        format!("conductivity = {k:e}\n{}", draw.outline(&points, height))
    };
    let rise = core * core * (0.25 / k - 0.5 * core.ln());
    let heating = format!("\nheating = {:e}", 1.0 / (rise * draw.scale * draw.scale));
    let ends = if draw.is_2d { "" } else { "{ neumann = 0 }" };
    let entries =
        format!("{{ where = 'abs(W) < 0.5', dirichlet = '1 + X / sqrt(X^2 + Y^2)' }}, {ends}");
    let scene =
        draw.shape(&keys(1.0, 1.0), &entries) + &draw.shape(&(keys(core, k) + &heating), ends);
    let radius = if draw.is(0.5) {
        core * draw.between(0.0, 0.95)
    } else {
        core + (1.0 - core) * draw.between(0.2, 0.8)
    };
    // Opposite a facet's middle or a corner the coat would be displaced; here it is not.
    let angle = (draw.between(0.0, SEGMENTS).floor() + 0.5 - 0.5 / 3f64.sqrt()) * TAU / SEGMENTS;
    let (at, outer) = (radius * DVec2::from_angle(angle), radius.max(core));
    let slope = |r: f64| 1.0 + (1.0 - k) / (1.0 + k) * (core / r).powi(2);
    let heated =
        (core * core - radius * radius).max(0.0) / (4.0 * k) - 0.5 * core * core * outer.ln();
    let answer = 1.0 + at.x * slope(outer) / slope(1.0) + heated / rise;
    let part =
        draw.part("coated", scene, Question::Value(draw.point(at.extend(0.2 * height))), answer);
    Part { faceting: 0.5 * (PI / SEGMENTS).powi(2), ..part }
}

/// Four squares of two materials, whose corners meet. They conduct as the geometric mean (Dykhne 1971).
fn checks(draw: &mut Draw) -> Part {
    draw.place(0.6);
    let (k, depth) = (draw.size(0.2, 5.0), draw.size(0.05, 1.0));
    let mut scene = String::new();
    for corner in [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::X + DVec3::Y] {
        let own = if corner.x == corner.y { 1.0 } else { k };
        let block = draw.block(corner, corner + DVec3::new(1.0, 1.0, depth));
        let entries =
            format!("{{ where = 'abs(U) > 0.5', dirichlet = {} }}, {{ neumann = 0 }}", corner.x);
        scene += &draw.shape(&format!("conductivity = {own:e}\n{block}"), &entries);
    }
    draw.part(
        "checks",
        scene,
        Question::Inflow,
        draw.flux(k.sqrt() * if draw.is_2d { 1.0 } else { depth }),
    )
}
