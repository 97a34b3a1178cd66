//! What is written over a panel: the isolines' levels, marks at the extremes, and axes.

use glam::{DVec2, DVec3, Vec2};

use super::canvas::{Canvas, Pen};
use super::colorizer::Colorizer;
use super::panel::Panel;
use super::pixel::{INK, PAPER};
use super::scale::ticks;
use crate::view::View;

/// A film has room for labels on its isolines if its sides have this many pixels.
const ROOMY: usize = 256;

/// Letters a panel whose top left corner is at `origin`.
pub(super) fn annotate(canvas: &mut Canvas, panel: &Panel, origin: DVec2, pen: &Pen) {
    let (view, Some(film)) = (&panel.frame.view, panel.colorizers.first()) else { return };
    let mut notes = Annotator { canvas, panel, origin, taken: Vec::new() };
    if view.style.axes {
        notes.axes(view, &Pen::new((0.85 * pen.size).round()));
    }
    if view.style.extremes {
        notes.extremes(&Pen::new((0.85 * pen.size).round()));
    }
    let is_roomy = view.camera.resolution.iter().all(|&side| side >= ROOMY);
    if view.style.isoline_labels.unwrap_or(is_roomy) {
        notes.isoline_labels(film, &Pen::new((0.68 * pen.size).max(11.0).round()));
    }
}

struct Annotator<'a> {
    canvas: &'a mut Canvas,
    panel: &'a Panel<'a>,
    origin: DVec2,
    /// The middle and half the size of each label so far.
    taken: Vec<(Vec2, Vec2)>,
}

impl Annotator<'_> {
    /// Labels each level once, where its line is most nearly horizontal and furthest from the next.
    fn isoline_labels(&mut self, film: &Colorizer, pen: &Pen) {
        let (Some(field), Some((_, scale))) = (&film.contoured, film.mapped) else { return };
        let (frame, levels) = (self.panel.frame, &film.levels);
        let ([width, height], camera) = (field.resolution, &frame.view.camera);
        let mut places: Vec<Vec<(f32, Vec2)>> = vec![Vec::new(); levels.len()];
        for pixel in (0..width * height).filter(|&pixel| self.is_plain(pixel)) {
            let Some((index, ..0.5)) = film.nearest_isoline(field, pixel) else { continue };
            let others = [index.wrapping_sub(1), index + 1].map(|other| levels.get(other));
            let gap = others.iter().flatten().map(|other| (*other - levels[index]).abs());
            let (slope, at) = (field.slope(pixel), (camera.corner(pixel) + 0.5).as_vec2());
            let room = gap.fold(f32::INFINITY, f32::min) / slope.length() / pen.size;
            let is_level = slope.normalize_or_zero().y.abs();
            let from_middle = (at / camera.film_size().as_vec2() - 0.5).length();
            if room > 0.7 + 0.9 * (1.0 - is_level) {
                places[index].push((room.min(2.5) + is_level - 1.5 * from_middle, at));
            }
        }
        for (mut places, &level) in places.into_iter().zip(levels) {
            let text = scale.label(level.into());
            let half = Vec2::new(0.5 * pen.width(&text) + 0.3 * pen.size, 0.7 * pen.size);
            let is_free = |at: &Vec2| {
                let corners =
                    [-1.0, 0.0, 1.0].map(|x| [-1.0, 1.0].map(|y| *at + half * Vec2::new(x, y)));
                let is_seen = |own: &Vec2| {
                    let (x, y) = (own.x as usize, own.y as usize);
                    own.min_element() >= 0.0
                        && x < width
                        && y < height
                        && self.is_plain(y * width + x)
                };
                corners.as_flattened().iter().all(is_seen) && self.is_clear(*at, half)
            };
            places.sort_by(|a, b| b.0.total_cmp(&a.0));
            if let Some(at) = places.into_iter().map(|own| own.1).find(is_free) {
                let brightness = self.panel.brightness(at.y as usize * width + at.x as usize);
                self.label(pen, &text, at, half, brightness * scale.color(level));
            }
        }
    }

    /// Whether a pixel sees nothing but the solution at its own point.
    fn is_plain(&self, pixel: usize) -> bool {
        let (frame, isosurfaces) = (self.panel.frame, self.panel.isosurfaces.as_ref());
        frame.coverage[pixel].section.max(frame.coverage[pixel].painted) == u8::MAX
            && frame.buffers.taps_at(pixel).iter().all(|tap| tap.image == 0)
            && isosurfaces.is_none_or(|own| !own.covers(pixel))
    }

    /// A ring at the least and at the greatest value that any pixel shows.
    fn extremes(&mut self, pen: &Pen) {
        let (frame, colorizers) = (self.panel.frame, &self.panel.colorizers);
        let Some((_, scale)) = colorizers[0].mapped else { return };
        let value = |pixel: usize| {
            let mut taps = frame.buffers.taps_at(pixel).iter();
            let coverage = frame.coverage[pixel];
            let value = match taps.find(|tap| tap.image > 0 && !tap.is_indirect) {
                Some(tap) => {
                    let (field, _) = colorizers.get(usize::from(tap.image))?.mapped?;
                    *field
                        .values
                        .get(tap.at.y as usize * field.resolution[0] + tap.at.x as usize)?
                }
                None if coverage.section.max(coverage.painted) > 0 => {
                    colorizers[0].mapped?.0.values[pixel]
                }
                None => return None,
            };
            value.is_finite().then_some((pixel, value))
        };
        let shown = || (0..frame.coverage.len()).filter_map(value);
        let order = |a: &(usize, f32), b: &(usize, f32)| a.1.total_cmp(&b.1);
        for (name, found) in [("max", shown().max_by(order)), ("min", shown().min_by(order))] {
            let Some((pixel, value)) = found else { continue };
            let (camera, em) = (&frame.view.camera, f64::from(pen.size));
            let at = camera.corner(pixel) + 0.5;
            let on_ring = |step: usize| {
                self.origin
                    + at
                    + 0.36 * em * DVec2::from_angle(step as f64 * std::f64::consts::TAU / 24.0)
            };
            let ring: Vec<_> = (0..24).map(|step| [on_ring(step), on_ring(step + 1)]).collect();
            self.canvas.stroke(&ring, 0.26 * em, PAPER);
            self.canvas.stroke(&ring, 0.11 * em, INK);

            let text = format!("{name} {}", scale.label(value.into()));
            let half = Vec2::new(0.5 * pen.width(&text) + 0.2 * pen.size, 0.65 * pen.size);
            let (at, size) = (at.as_vec2(), camera.film_size().as_vec2());
            // The label goes outwards, where it hides least, as far as the film allows.
            let outward = (at - 0.5 * size).signum();
            let beside = |side: Vec2| {
                (at + side * (half + Vec2::new(0.3, 0.4) * pen.size)).min(size - half).max(half)
            };
            let sides = [Vec2::ONE, Vec2::new(1.0, -1.0), Vec2::new(-1.0, 1.0), Vec2::NEG_ONE];
            self.taken.push((at, Vec2::splat(0.35 * pen.size)));
            let free = sides
                .map(|side| beside(side * outward))
                .into_iter()
                .find(|&own| self.is_clear(own, half));
            self.label(pen, &text, free.unwrap_or(beside(-outward)), half, PAPER);
        }
    }

    /// Draws axes along the bottom and the left edge of the first plane. An edge that runs along an
    /// axis of the scene shows that coordinate, and any other the distance from the plane's centre.
    fn axes(&mut self, view: &View, pen: &Pen) {
        let (plane, em) = (&view.plane, f64::from(pen.size));
        let project = |at: DVec2| Some(view.camera.project(plane.point(at))? + self.origin);
        let is_near = |at: &DVec2| {
            let from_middle = (*at - self.origin - 0.5 * view.camera.film_size()).abs();
            from_middle.cmple(0.5 * view.camera.film_size() + 1.0).all()
        };
        let mut segments = Vec::new();
        for (axis, along, name) in [(0, plane.right, "s"), (1, plane.up, "t")] {
            let on_edge = |share: f64| plane.size * (DVec2::AXES[axis] * share - 0.5);
            let (Some(start), Some(end)) = (project(on_edge(0.0)), project(on_edge(1.0))) else {
                continue;
            };
            let inward = project(DVec2::ZERO).map_or(DVec2::ZERO, |middle| middle - start);
            let outward = (end - start).perp().normalize_or_zero();
            let outward = -outward.dot(inward).signum() * outward;
            let own = along.abs().max_position();
            let (name, middle, sense) = match along.abs().abs_diff_eq(DVec3::AXES[own], 1e-9) {
                true => (["x", "y", "z"][own], plane.center[own], along[own].signum()),
                false => (name, 0.0, 1.0),
            };
            let half = 0.5 * plane.size[axis];
            let most = (start.distance(end) / (4.0 * em)).min(9.0) as usize;
            // How far out a text's middle must be for its box to clear the edge.
            let depth = |text: &str| {
                outward.abs().dot(DVec2::new(0.5 * f64::from(pen.width(text)), 0.5 * em))
            };
            let mut write = |text: &str, at: DVec2| {
                self.canvas.write(pen, text, at.x as f32 - 0.5 * pen.width(text), at.y as f32);
            };
            let mut deepest = 0.0;
            for (value, text) in ticks([middle - half, middle + half], most) {
                let at = project(on_edge(0.5 + 0.5 * sense * (value - middle) / half));
                let Some(at) = at.filter(is_near) else { continue };
                segments.push([at, at + 0.35 * em * outward]);
                write(&text, at + (0.55 * em + depth(&text)) * outward);
                deepest = f64::max(deepest, 2.0 * depth(&text));
            }
            if is_near(&start.midpoint(end)) {
                write(name, start.midpoint(end) + (0.8 * em + deepest + depth(name)) * outward);
            }
            let steps: Vec<DVec2> =
                (0..=64).map(|step| start.lerp(end, f64::from(step) / 64.0)).collect();
            segments.extend(
                steps.windows(2).filter(|own| own.iter().all(is_near)).map(|own| [own[0], own[1]]),
            );
        }
        self.canvas.stroke(&segments, (em / 16.0).max(1.0), self.canvas.ink);
    }

    fn is_clear(&self, at: Vec2, half: Vec2) -> bool {
        self.taken.iter().all(|(other, size)| (at - *other).abs().cmpge(half + *size).any())
    }

    fn label(&mut self, pen: &Pen, text: &str, at: Vec2, half: Vec2, behind: glam::Vec3) {
        let middle = self.origin.as_vec2() + at;
        self.canvas.write_over(pen, text, [middle.x - 0.5 * pen.width(text), middle.y], behind);
        self.taken.push((at, half));
    }
}
