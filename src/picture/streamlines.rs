//! Evenly spaced streamlines of the gradient within the plane, after Jobard and Lefer (1997).

use std::collections::VecDeque;

use glam::{DMat2, DVec2};

use super::field::Field;
use crate::frame::{Coverage, ImageLayer, Ink};
use crate::view::{Arrows, View};

/// Lines along the gradient, `spacing` pixels apart, and their wider shadows. `coverage` is empty if
/// every pixel is on the plane.
pub(super) fn streamlines(
    view: &View,
    coverage: &[Coverage],
    layer: &ImageLayer,
    spacing: f64,
    width: f64,
) -> [Ink; 2] {
    let resolution = view.camera.resolution;
    let mut inks = [Ink::new(resolution), Ink::new(resolution)];
    for mut line in LinePlacer::new(Flow::new(view, coverage, layer), spacing).lines() {
        if view.style.arrows == Arrows::Down {
            line.reverse();
        }
        let (tip, before) = (line[line.len() / 2], line[line.len() / 2 - 1]);
        let back = (before - tip).normalize_or_zero() * (5.0 * width).min(0.4 * spacing);
        let barbs = [-0.45, -0.15, 0.15, 0.45].map(|side| [tip, tip + back + side * back.perp()]);
        for segment in line.windows(2).map(|pair| [pair[0], pair[1]]).chain(barbs) {
            inks[0].stroke(segment, width);
            inks[1].stroke(segment, 2.4 * width);
        }
    }
    inks
}

/// The gradient as it appears on the film; NaN where there is none.
struct Flow {
    vectors: Vec<DVec2>,
    resolution: [usize; 2],
}

impl Flow {
    fn new(view: &View, coverage: &[Coverage], layer: &ImageLayer) -> Self {
        let resolution = view.camera.resolution;
        let field = Field::mean(layer, resolution);
        let [low, high] = field.range(None).unwrap_or_default();
        let field = field.blurred(layer.noise(), 1e-4 * (high - low));
        let gradients = gradients(view, layer);
        let vector = |pixel: usize| {
            let film = view.camera.corner(pixel) + 0.5;
            let on_plane = |step: DVec2| Some(view.meet_plane(film + step)?.1);
            let is_on_plane = coverage.get(pixel).is_none_or(|own| own.painted == 0)
                && !field.values[pixel].is_nan();
            let here = on_plane(DVec2::ZERO).filter(|_| is_on_plane)?;
            let to_plane = DMat2::from_cols(on_plane(DVec2::X)? - here, on_plane(DVec2::Y)? - here);
            let to_film = to_plane.inverse();
            let gradient = match &gradients {
                Some([right, up]) => {
                    DVec2::new(right.values[pixel].into(), up.values[pixel].into())
                }
                None => to_film.transpose() * field.slope(pixel).as_dvec2(),
            };
            Some(to_film * gradient)
        };
        let vectors = (0..layer.len()).map(|pixel| vector(pixel).unwrap_or(DVec2::NAN)).collect();
        Self { vectors, resolution }
    }

    /// The unit direction of the flow at `point`, interpolated from the four pixels round it.
    fn direction(&self, point: DVec2) -> Option<DVec2> {
        let [width, height] = self.resolution;
        let at = |point: DVec2| {
            let (x, y) = (point.x as usize, point.y as usize);
            let is_on_film = point.min_element() >= 0.0 && x < width && y < height;
            is_on_film.then(|| self.vectors[y * width + x]).filter(|vector| vector.is_finite())
        };
        at(point)?;
        let corners = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].into_iter();
        let weighted = corners.filter_map(|corner| {
            let center = (point - 0.5).floor() + 0.5 + DVec2::from_array(corner);
            Some(at(center)? * (1.0 - (point - center).abs()).element_product())
        });
        weighted.sum::<DVec2>().try_normalize()
    }
}

/// The components of a layer's own gradient along the plane.
fn gradients(view: &View, layer: &ImageLayer) -> Option<[Field; 2]> {
    let (gradients, stderr) = (layer.gradients()?, layer.channel("grad.stderr")?);
    // Next to the boundary the noise has no bound, so it is judged pixel by pixel.
    let relative_errors =
        (0..layer.len()).map(|pixel| stderr[pixel] / gradients.at(pixel).length());
    let relative_errors = relative_errors
        .filter(|error| error.is_finite())
        .map(|error| DVec2::new(error.min(1.0).into(), 1.0));
    let sum: DVec2 = relative_errors.sum();
    Some([view.plane.right, view.plane.up].map(|axis| {
        let along = |pixel: usize| gradients.at(pixel).dot(axis.as_vec3());
        Field::new(layer, view.camera.resolution, along).blurred(sum.x / sum.y, 0.02)
    }))
}

/// The lines so far, as points in square cells whose side is the spacing.
struct LinePlacer {
    flow: Flow,
    spacing: f64,
    counts: [usize; 2],
    cells: Vec<Vec<DVec2>>,
}

impl LinePlacer {
    fn new(flow: Flow, spacing: f64) -> Self {
        let counts = flow.resolution.map(|side| (side as f64 / spacing) as usize + 1);
        Self { flow, spacing, counts, cells: vec![Vec::new(); counts[0] * counts[1]] }
    }

    /// Places all the lines. Each seeds others beside itself, and the cells' centres seed what
    /// those do not reach.
    fn lines(mut self) -> Vec<Vec<DVec2>> {
        let ([across, down], spacing) = (self.counts, self.spacing);
        let middle = |cell: usize| {
            (DVec2::new((cell % across) as f64, (cell / across) as f64) + 0.5) * spacing
        };
        let mut middles =
            (0..across * down).map(|step| middle((step + across * (down / 2)) % (across * down)));
        let (mut seeds, mut lines) = (VecDeque::new(), Vec::new());
        while let Some(seed) = seeds.pop_front().or_else(|| middles.next()) {
            if !self.is_clear(seed, 0.99 * spacing) {
                continue;
            }
            let mut line = self.follow(seed, -1.0);
            line.reverse();
            line.extend(self.follow(seed, 1.0).into_iter().skip(1));
            if (line.len() as f64) < (1.5 * spacing / self.step()).max(3.0) {
                continue;
            }
            for pair in line.windows(2) {
                let aside = spacing * (pair[1] - pair[0]).perp().normalize_or_zero();
                seeds.extend([pair[0] + aside, pair[0] - aside]);
                let [x, y] = self.cell(pair[0]);
                self.cells[y * across + x].push(pair[0]);
            }
            lines.push(line);
        }
        lines
    }

    fn step(&self) -> f64 {
        (self.spacing / 12.0).max(1.0)
    }

    /// Integrates a line by the midpoint rule, until it leaves the domain, nears another or meets a
    /// sink such as a sheet.
    fn follow(&self, seed: DVec2, sense: f64) -> Vec<DVec2> {
        let step = sense * self.step();
        let next = |&point: &DVec2| {
            let first = self.flow.direction(point)?;
            let middle = self.flow.direction(point + 0.5 * step * first)?;
            let next = point + step * middle;
            let goes_on = middle.dot(first) > 0.0 && self.flow.direction(next)?.dot(first) > 0.0;
            (goes_on && self.is_clear(next, 0.45 * self.spacing)).then_some(next)
        };
        let longest = 2.0 * self.flow.resolution.iter().sum::<usize>() as f64 / self.step();
        std::iter::successors(Some(seed), next).take(longest as usize + 1).collect()
    }

    fn cell(&self, point: DVec2) -> [usize; 2] {
        [0, 1].map(|axis| ((point[axis] / self.spacing) as usize).min(self.counts[axis] - 1))
    }

    fn is_clear(&self, point: DVec2, distance: f64) -> bool {
        let cell = self.cell(point);
        let near =
            |axis: usize| cell[axis].saturating_sub(1)..self.counts[axis].min(cell[axis] + 2);
        let cells = near(1).flat_map(|y| near(0).map(move |x| y * self.counts[0] + x));
        cells
            .flat_map(|cell| &self.cells[cell])
            .all(|other| other.distance_squared(point) >= distance * distance)
    }
}
