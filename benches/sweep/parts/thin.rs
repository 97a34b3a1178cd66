//! Thin, long and narrow parts of one material.

use std::f64::consts::{LN_2, PI, TAU};

use wobtrace::glam::{DVec2, DVec3};

use super::draw::{Draw, Maker, Part, Question};

pub const KINDS: [Maker; 11] = [fin, fin, pin, comb, track, neck, shell, gap, coaxial, spot, layer];

/// A foil, a fin or a square rod with a hot base: u = cosh m(1 − x) cos ay cos bz / cosh m.
fn fin(draw: &mut Draw) -> Part {
    draw.place(0.25);
    let width = draw.size(1e-4, if draw.is_2d { 0.1 } else { 1.0 });
    let (thickness, m) =
        (draw.size((1e-3 * width).max(2e-5), width.min(0.1)), draw.between(0.5, 5.0));
    let share = if draw.is_2d { 1.0 } else { thickness / (width + thickness) };
    let (a, b, half) =
        (m * share.sqrt(), m * (1.0 - share).sqrt(), 0.5 * DVec3::new(1.0, width, thickness));
    let entries = format!(
        "{{ where = 'U < -0.5', dirichlet = 'cos({a} * Y) * cos({b} * Z)' }}, {{ where = 'U > 0.5', neumann = 0 }}, \
         {{ robin = {{ alpha = 'if(abs(V) > 0.5, {:e}, {:e}) / S', value = 0 }} }}",
        a * (a * half.y).tan(),
        b * (b * half.z).tan()
    );
    let scene = draw.shape(&draw.block(-half.with_x(0.0), half.with_x(1.0)), &entries);
    if draw.is(0.5) {
        let section = 2.0 * (a * half.y).sin() / a
            * if draw.is_2d { 1.0 } else { 2.0 * (b * half.z).sin() / b };
        return draw.part("fin", scene, Question::Flux, draw.flux(m * m.tanh() * section));
    }
    let at = DVec3::new(draw.between(0.02, 0.98), draw.between(-0.9, 0.9) * half.y, 0.3 * half.z);
    let answer = (m * (1.0 - at.x)).cosh() * (a * at.y).cos() * (b * at.z).cos() / m.cosh();
    draw.part("fin", scene, Question::Value(draw.point(at)), answer)
}

/// Entries for u = exp(−m along) cos(m across), given on the end where `along` is least.
fn decaying(
    m: f64,
    alpha: f64,
    [along, across]: [&str; 2],
    [ahead, aside]: [&str; 2],
    base: &str,
) -> String {
    let (fall, phase) = (format!("exp(-{m} * {along})"), format!("({m} * {across})"));
    let slope = format!("-{m} * {fall} * (cos{phase} * {ahead} + sin{phase} * {aside})");
    format!(
        "{{ where = '{ahead} < -0.9 && {base}', dirichlet = '{fall} * cos{phase}' }}, \
         {{ robin = {{ alpha = '{alpha:e} / S', value = '({slope} + {alpha:e} * {fall} * cos{phase}) / S' }} }}"
    )
}

/// A round pin, whose side is slivers.
fn pin(draw: &mut Draw) -> Part {
    draw.place(0.0);
    let (radius, m, segments) =
        (draw.size(1e-4, 0.05), draw.between(0.5, 4.0), draw.size(6.0, 200.0) as u32);
    let entries = decaying(m, draw.size(0.1, 10.0) * radius, ["Z", "X"], ["W", "U"], "1");
    let scene = draw.shape(
        &format!("type = 'cylinder'\nradius = {radius:e}\nheight = 1\nsegments = {segments}"),
        &entries,
    );
    let at = DVec3::new(0.3 * radius, 0.2 * radius, draw.between(-0.45, 0.45));
    draw.part("pin", scene, Question::Value(draw.point(at)), (-m * at.z).exp() * (m * at.x).cos())
}

/// A heat sink: a stack of fins on a base.
fn comb(draw: &mut Draw) -> Part {
    draw.place(0.4);
    let (count, pitch, base) =
        (draw.between(3.0, 9.0) as u32, draw.size(0.02, 0.15), draw.size(0.02, 0.2));
    let (thickness, m) = (pitch * draw.size(0.02, 0.6), draw.between(0.5, 1.3));
    let mut points = vec![DVec2::ZERO, DVec2::new(pitch * f64::from(count - 1) + thickness, 0.0)];
    for left in (0..count).rev().map(|fin| pitch * f64::from(fin)) {
        points.extend([DVec2::new(left + thickness, 1.0), DVec2::new(left, 1.0)]);
        points.extend(
            [left, left - pitch + thickness]
                .map(|x| DVec2::new(x, base))
                .into_iter()
                .filter(|_| left > 0.0),
        );
    }
    let entries = decaying(m, draw.size(0.1, 10.0) * thickness, ["Y", "X"], ["V", "U"], "1");
    let height = draw.between(0.3, 1.5);
    let scene = draw.shape(&draw.outline(&points, height), &entries);
    let at = DVec3::new(pitch + 0.4 * thickness, draw.between(0.2, 0.95), 0.3 * height);
    draw.part("comb", scene, Question::Value(draw.point(at)), (-m * at.y).exp() * (m * at.x).cos())
}

/// A right-angled bend is this many squares shorter than its centre line.
const BEND: f64 = 2.0 * LN_2 / PI;

/// A track that winds to and fro. The current runs along it, or, for a gap, across a single bend.
fn track(draw: &mut Draw) -> Part {
    draw.place(0.4);
    let (width, is_across) = (draw.size(1e-3, 0.05), draw.is(0.25));
    let (arms, pitch) = (draw.between(2.0, 5.0) as usize, width * draw.size(4.5, 15.0));
    let mut line = Vec::new();
    for arm in 0..arms {
        let ends = if arm % 2 == 0 { [0.0, 1.0] } else { [1.0, 0.0] };
        line.extend(ends.map(|x| DVec2::new(x, pitch * arm as f64)));
    }
    line.truncate(if is_across { 3 } else { line.len() });
    let normal = |index: usize| {
        line.get(index.wrapping_sub(1)..=index)
            .map_or(DVec2::ZERO, |ends| (ends[1] - ends[0]).normalize().perp())
    };
    let side = |sign: f64| {
        (0..line.len())
            .map(|index| line[index] + 0.5 * sign * width * (normal(index) + normal(index + 1)))
            .collect::<Vec<_>>()
    };
    let points: Vec<DVec2> = side(-1.0).into_iter().chain(side(1.0).into_iter().rev()).collect();
    let squares = line.windows(2).map(|ends| ends[0].distance(ends[1])).sum::<f64>() / width
        - BEND * (line.len() - 2) as f64;
    let end = |at: DVec2| {
        format!(
            "abs(U) > 0.5 && abs(X - {}) < {:e} && abs(Y - {:e}) < {width:e}",
            at.x,
            0.1 * width,
            at.y
        )
    };
    let [hot, cold] = match is_across {
        true => [
            "V < -0.5 || U > 0.5".to_owned(),
            format!("(V > 0.5 && Y < {width:e}) || (U < -0.5 && X > 0.5)"),
        ],
        false => [end(line[0]), end(line[line.len() - 1])],
    };
    let entries = format!(
        "{{ where = '{hot}', dirichlet = 1 }}, {{ where = '{cold}', dirichlet = 0 }}, {{ neumann = 0 }}"
    );
    let height = if draw.is_2d {
        1.0
    } else if is_across {
        draw.size(0.05, 1.0)
    } else {
        width * draw.size(0.05, 2.0)
    };
    let scene = draw.shape(&draw.outline(&points, height), &entries);
    draw.part(
        if is_across { "gap" } else { "track" },
        scene,
        Question::Flux,
        draw.flux(height * if is_across { squares } else { 1.0 / squares }),
    )
}

/// A bar that narrows to a neck and widens again. Each step's resistance is from a conformal map.
fn neck(draw: &mut Draw) -> Part {
    draw.place(0.6);
    let (ratio, length) =
        (draw.size(if draw.is_2d { 1e-4 } else { 1e-2 }, 0.3), draw.between(1.5, 3.0));
    let half = [
        (-3.0 - length, 1.0),
        (-length, 1.0),
        (-length, ratio),
        (length, ratio),
        (length, 1.0),
        (3.0 + length, 1.0),
    ];
    let half = half.map(|(x, y)| DVec2::new(x, -0.5 * y));
    let points: Vec<DVec2> = half.into_iter().chain(half.map(|point| -point)).collect();
    let step = (ratio + 1.0 / ratio) * ((1.0 + ratio) / (1.0 - ratio)).ln()
        + 2.0 * ((1.0 - ratio * ratio) / (4.0 * ratio)).ln();
    let resistance = 6.0 + 2.0 * length / ratio + step / PI;
    let height = if draw.is_2d { 1.0 } else { draw.size(0.01, 1.0) };
    let entries = "{ where = 'U > 0.5 && X > 4', dirichlet = 1 }, { where = 'U < -0.5 && X < -4', dirichlet = 0 }, { neumann = 0 }";
    draw.part(
        "neck",
        draw.shape(&draw.outline(&points, height), entries),
        Question::Flux,
        draw.flux(height / resistance),
    )
}

/// The wall between two spheres, cylinders or boxes, with a charge off the centre of the cavity.
fn shell(draw: &mut Draw) -> Part {
    draw.place(0.0);
    let (wall, kind, segments) =
        (draw.size(4e-5, 0.1), draw.between(0.0, 3.0) as u32, draw.size(12.0, 60.0) as u32);
    let keys = |r: f64| match kind {
        0 => format!("type = 'sphere'\nradius = {r}\nsegments = {segments}"),
        1 => {
            format!("type = 'cylinder'\nradius = {r}\nheight = {}\nsegments = {segments}", 2.0 * r)
        }
        _ => format!("type = 'box'\nmin = {}\nmax = {}", DVec3::splat(-r), DVec3::splat(r)),
    };
    let charge = draw.between(0.0, 0.4);
    let u = format!("(1 / sqrt((X - {charge})^2 + Y^2 + Z^2))");
    let slope = format!("-((X - {charge}) * U + Y * V + Z * W) * {u}^3");
    let [given, cooled] = [
        format!("{{ dirichlet = '{u}' }}"),
        format!("{{ robin = {{ alpha = '1 / S', value = '({slope} + {u}) / S' }} }}"),
    ];
    let outer = if draw.is(0.5) { &given } else { &cooled };
    let scene = draw.shape(&keys(1.0 - wall), &given) + &draw.shape(&keys(1.0), outer);
    draw.part("shell", scene, Question::Flux, draw.flux(2.0 * TAU))
}

/// Outside two blocks that almost touch, with opposite charges in them.
fn gap(draw: &mut Draw) -> Part {
    draw.place(0.3);
    let (gap, inset) = (draw.size(4e-5, 0.05), draw.between(0.0, 0.3));
    let potential = |y: f64| {
        let squared = format!("(X^2 + (Y - {y})^2 + Z^2)");
        if draw.is_2d { format!("(-0.5 * ln{squared})") } else { format!("1 / sqrt{squared}") }
    };
    let entries = format!("{{ dirichlet = '{} - {}' }}", potential(0.3), potential(-0.4));
    let upper =
        draw.block(DVec3::new(inset - 0.6, gap, -0.5), DVec3::new(0.6 - inset, 0.7, 0.5 - inset));
    let lower = draw.block(DVec3::new(-0.6, -0.9, -0.5), DVec3::new(0.6, 0.0, 0.5));
    let scene = format!(
        "[problem]\ndomain = 'exterior'\n{}{}",
        draw.shape(&upper, &entries),
        draw.shape(&lower, &entries)
    );
    draw.part("gap", scene, Question::Flux, draw.flux(if draw.is_2d { TAU } else { 2.0 * TAU }))
}

/// A square cable with a narrow gap, or in 3D a cube alone (Helsing and Perfekt 2013).
fn coaxial(draw: &mut Draw) -> Part {
    draw.place(0.8);
    let gap = draw.size(2e-5, 0.1);
    let square = |half: f64| {
        draw.shape(&draw.block(DVec3::splat(-half), DVec3::splat(half)), "{ dirichlet = 0 }")
    };
    match draw.is_2d {
        true => draw.part(
            "gap",
            square(0.5) + &square(0.5 + gap),
            Question::Capacitance,
            (1.0 / gap + 1.0 - BEND) / PI,
        ),
        false => draw.part("cube", square(0.5), Question::Capacitance, 0.660_678_15 * draw.scale),
    }
}

/// A spot, a disc, a ring or a line of unit power on a cube's top, over a flux that varies. The answer
/// is a cosine series.
fn spot(draw: &mut Draw) -> Part {
    draw.place(0.0);
    let (center, size, kind) = (
        DVec2::new(draw.between(0.3, 0.7), draw.between(0.3, 0.7)),
        draw.size(3e-4, 0.03),
        draw.between(0.0, 5.0) as u32,
    );
    let (squared, ring) = (format!("((X - {})^2 + (Y - {})^2)", center.x, center.y), 0.2);
    let (inner, outer) = if kind == 3 { (ring, ring + size) } else { (0.0, size) };
    let height = 1.0 / (PI * (outer * outer - inner * inner));
    let within = format!("{squared} < {:e} && {squared} >= {:e}", outer * outer, inner * inner);
    let on_top = |more: &str, flux: String| {
        format!("{{ where = 'W > 0.5{more}', neumann = '(1 + 0.5 * cos(pi * X) + {flux}) / S' }}")
    };
    let top = match kind {
        0 => on_top("", format!("{height:e} * exp(-{squared} / {:e})", size * size)),
        1 => {
            on_top(&format!(" && {within}"), format!("{height:e}"))
                + ", "
                + &on_top("", "0".to_owned())
        }
        2 | 3 => on_top("", format!("if({within}, {height:e}, 0)")),
        _ => on_top("", format!("if(abs(X - {}) < {size:e}, {:e}, 0)", center.x, 0.5 / size)),
    };
    // 2 J₁(x)/x times the radius squared, by Poisson's integral.
    let disc = |k: f64, radius: f64| {
        let angles = (0..64).map(|step| PI * (f64::from(step) + 0.5) / 64.0);
        radius
            * radius
            * angles
                .map(|angle| (k * radius * angle.cos()).cos() * angle.sin().powi(2))
                .sum::<f64>()
            / 32.0
    };
    let at = DVec3::new(draw.between(0.05, 0.95), draw.between(0.05, 0.95), draw.between(0.2, 0.8));
    let mode = |m: u32, n: u32| {
        let wave = PI * DVec2::new(m.into(), n.into());
        let (k, cosines) =
            (wave.length(), |at: DVec2| (wave.x * at.x).cos() * (wave.y * at.y).cos());
        let spread = match kind {
            0 => (-0.25 * (k * size).powi(2)).exp(),
            4 if n > 0 => 0.0,
            4 => (k * size + 1e-300).sin() / (k * size + 1e-300),
            _ => PI * height * (disc(k, outer) - disc(k, inner)),
        };
        let spot = f64::from((1 + m.min(1)) * (1 + n.min(1))) * spread * cosines(center);
        let background = [1.0, 0.5, 0.0][if n == 0 { m.min(2) } else { 2 } as usize];
        (spot + background)
            * cosines(at.truncate())
            * if k == 0.0 { at.z } else { (k * at.z).sinh() / (k * k.cosh()) }
    };
    let answer = (0..40).flat_map(|m| (0..40).map(move |n| mode(m, n))).sum();
    let entries = format!("{{ where = 'W < -0.5', dirichlet = 0 }}, {top}, {{ neumann = 0 }}");
    draw.part(
        "spot",
        draw.shape(&draw.block(DVec3::ZERO, DVec3::ONE), &entries),
        Question::Value(draw.point(at)),
        answer,
    )
}

/// A thin heated layer of unit power between a cold and a hot wall.
fn layer(draw: &mut Draw) -> Part {
    draw.place(0.6);
    let (place, half) = (draw.between(0.5, 0.8), draw.size(3e-4, 0.02));
    let source = format!(
        "[problem]\nsource = 'if(abs(X - {place}) < {half:e}, {:e} / S^2, 0)'\n",
        -0.5 / half
    );
    let entries = "{ where = 'U < -0.5', dirichlet = 0 }, { where = 'U > 0.5', dirichlet = 1 }, { neumann = 0 }";
    let at = DVec3::new(draw.between(0.1, 0.4), draw.between(0.1, 0.9), draw.between(0.1, 0.9));
    let scene = source + &draw.shape(&draw.block(DVec3::ZERO, DVec3::ONE), entries);
    draw.part("layer", scene, Question::Value(draw.point(at)), at.x * (2.0 - place))
}
