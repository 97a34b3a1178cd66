//! Draws a frame: solutions in colour, over the model. All colours here are linear.

mod annotations;
mod backdrop;
mod canvas;
mod colorizer;
mod field;
mod figure;
mod isosurface;
mod panel;
mod pixel;
mod scale;
mod streamlines;

use std::borrow::Cow;

use glam::{DVec2, Vec3, Vec4};

pub(crate) use canvas::Canvas;

use crate::frame::{Frame, ImageLayer};
use crate::view::{Colormap, PanelLayout, Shown, Spacing, Style, Tonemap};
use backdrop::Backdrop;
use colorizer::Colorizer;
use field::Field;
use figure::Figure;
use isosurface::Isosurfaces;
use panel::Panel;
use scale::ColorScale;

/// A logarithmic scale that finds its own range spans at most this ratio.
const LOG_SPAN: f64 = 1e6;

/// A frame's layers, ready to be drawn.
pub(crate) struct Picture<'a> {
    frame: &'a Frame,
    solutions: Vec<DrawnSolution<'a>>,
    /// The layers of light, each with its sample count.
    lights: Vec<(&'a ImageLayer, u64)>,
    scale: Option<ColorScale>,
}

struct DrawnSolution<'a> {
    /// The solution on the film and on each chart, each with the field that is colour-mapped,
    /// unless it is shown in its own colours.
    images: Vec<(Cow<'a, ImageLayer>, Option<Field>)>,
    offscreen: &'a ImageLayer,
    /// Whether its error is noise, which differs from one pixel to the next.
    is_noisy: bool,
}

impl<'a> Picture<'a> {
    pub fn new(frame: &'a Frame) -> Self {
        let (style, mut solutions, mut lights) = (&frame.view.style, Vec::new(), Vec::new());
        for ((layer, offscreen), progress) in
            frame.image_layers.iter().zip(&frame.offscreen).zip(&frame.progress)
        {
            match progress.samples {
                0 => {}
                _ if layer.is_solution() => solutions.push(DrawnSolution::new(
                    frame,
                    layer,
                    offscreen,
                    progress.film.layout.is_averaged,
                )),
                samples => lights.push((layer, samples)),
            }
        }
        let is_signed =
            matches!(style.show, Shown::Error | Shown::Truncation) && style.scale != Spacing::Log;
        let usual = if is_signed { Colormap::Coolwarm } else { Colormap::Viridis };
        let is_mapped = solutions.iter().any(|own| own.fields().next().is_some());
        let scale = is_mapped.then(|| {
            let range = style.range.unwrap_or_else(|| shared_range(&solutions, style, is_signed));
            ColorScale::new(style.colormap.unwrap_or(usual), range, style.scale)
        });
        Self { frame, solutions, lights, scale }
    }

    /// The values at the ends of the colour bar.
    pub fn range(&self) -> Option<[f64; 2]> {
        self.scale.as_ref().map(|scale| [scale.low, scale.high])
    }

    /// The first solution over the first layer of light, pixel for pixel, in unclamped linear
    /// light. Each pixel has red, green and blue, and if the style has a background also its
    /// opacity, by which those are premultiplied.
    pub fn overlay(&self) -> Vec<f32> {
        let backdrop = Backdrop::of(self.lights.first().copied());
        let panel = self.panel(self.solutions.first(), backdrop, Tonemap::None);
        match self.frame.view.style.background {
            Some(_) => panel.pixels(|color| color.to_array()).into_flattened(),
            None => panel.pixels(|color| color.truncate().to_array()).into_flattened(),
        }
    }

    /// Every layer, in panels with their names, and the colour bar.
    pub fn figure(&self) -> Canvas {
        self.figure_with_origins().0
    }

    /// As [`Self::figure`], with the position of each panel's top left corner.
    pub fn figure_with_origins(&self) -> (Canvas, Vec<[usize; 2]>) {
        let (style, resolution) = (&self.frame.view.style, self.frame.view.camera.resolution);
        let is_overlay = style.layout == PanelLayout::Overlay && !self.solutions.is_empty();
        let backdrop = match Backdrop::of(self.lights.first().copied()) {
            Backdrop::Radiance { .. } if !is_overlay => Backdrop::Pale,
            backdrop => backdrop,
        };
        let solutions =
            self.solutions.iter().map(|own| (&own.offscreen.name[..], Some(own), backdrop));
        let lights = self.lights.iter().skip(usize::from(is_overlay));
        let lights = lights.map(|&light| (&light.0.name[..], None, Backdrop::of(Some(light))));
        let mut panels: Vec<_> = solutions.chain(lights).collect();
        if panels.is_empty() {
            panels.push(("", None, Backdrop::Clay(None)));
        }
        let is_log = style.scale == Spacing::Log;
        let heading = style.label.as_deref().unwrap_or(match style.show {
            Shown::U => "u",
            Shown::Error if is_log => "|error|",
            Shown::Error => "error",
            Shown::Stderr => "stderr",
            Shown::Truncation if is_log => "|truncation|",
            Shown::Truncation => "truncation",
            Shown::Gradient => "|∇u|",
        });
        let bar =
            self.scale.as_ref().filter(|_| !style.hides_colorbar).map(|scale| (heading, scale));
        let mut figure = Figure::new(panels.len(), resolution, style, bar);
        let draw = |(index, (name, solution, backdrop)): (usize, (&str, _, _))| {
            let panel = self.panel(solution, backdrop, style.tonemap);
            let origin = figure.paste(index, name, &panel.pixels(|color| color));
            let corner = DVec2::from_array(origin.map(|own| own as f64));
            annotations::annotate(&mut figure.canvas, &panel, corner, &figure.pen);
            origin
        };
        let origins = panels.into_iter().enumerate().map(draw).collect();
        (figure.canvas, origins)
    }

    fn panel<'s>(
        &'s self,
        solution: Option<&'s DrawnSolution>,
        backdrop: Backdrop<'s>,
        tonemap: Tonemap,
    ) -> Panel<'s> {
        let (frame, view) = (self.frame, &self.frame.view);
        let images = solution.iter().flat_map(|own| &own.images).enumerate();
        let colorizers = images.map(|(image, (layer, field))| {
            let (film, mapped) = (view.camera.resolution, field.as_ref().zip(self.scale.as_ref()));
            match image.checked_sub(1).map(|chart| &frame.buffers.charts[chart]) {
                None => Colorizer::new((view, &frame.coverage), (film, 1.0), layer, mapped),
                Some(chart) => {
                    let view = view.head_on(chart.plane, chart.resolution);
                    Colorizer::new((&view, &[]), (film, chart.zoom), layer, mapped)
                }
            }
        });
        let isosurfaces =
            solution.and_then(|own| Isosurfaces::new(frame, own.offscreen, self.scale.as_ref()));
        Panel { frame, colorizers: colorizers.collect(), isosurfaces, backdrop, tonemap }
    }
}

impl<'a> DrawnSolution<'a> {
    fn new(
        frame: &Frame,
        layer: &'a ImageLayer,
        offscreen: &'a ImageLayer,
        is_noisy: bool,
    ) -> Self {
        let mut first = 0;
        let charts = frame.buffers.charts.iter().map(|chart| {
            first += chart.len();
            (Cow::Owned(offscreen.part(first - chart.len()..first)), chart.resolution)
        });
        let images =
            std::iter::once((Cow::Borrowed(layer), frame.view.camera.resolution)).chain(charts);
        let with_field = |(layer, resolution): (Cow<'a, ImageLayer>, _)| {
            let field = Field::of(&layer, &frame.view.style, resolution);
            (layer, field)
        };
        Self { images: images.map(with_field).collect(), offscreen, is_noisy }
    }

    fn fields(&self) -> impl Iterator<Item = (&ImageLayer, &Field)> {
        self.images.iter().filter_map(|(layer, field)| Some((&**layer, field.as_ref()?)))
    }
}

/// One colour range for all panels. Solutions take the range of the least noisy one, and errors the
/// widest.
fn shared_range(solutions: &[DrawnSolution], style: &Style, is_signed: bool) -> [f64; 2] {
    let noise = |own: &DrawnSolution| own.images[0].0.noise().abs();
    let stderr = match style.show {
        Shown::U => Some("stderr"),
        Shown::Gradient => Some("grad.stderr"),
        _ => None,
    };
    let quietest = solutions.iter().min_by(|a, b| noise(a).total_cmp(&noise(b)));
    let judged = quietest.filter(|_| stderr.is_some()).map_or(solutions, std::slice::from_ref);
    let fields = || judged.iter().flat_map(DrawnSolution::fields);
    // Without noise, the extremes of u are no outliers. A gradient's may be, beside a corner.
    let is_exact = style.show == Shown::U && judged.iter().all(|own| !own.is_noisy);
    let ranges = fields().filter_map(|(layer, field)| match is_exact {
        true => field.extremes(),
        false => field.range(stderr.and_then(|own| layer.channel(own))),
    });
    let levels =
        style.isosurfaces.iter().filter(|_| style.show == Shown::U).map(|own| [own.level; 2]);
    let [low, high] = union(ranges.chain(levels).chain(stderr.is_none().then_some([0.0; 2])));
    match style.scale {
        Spacing::Log if high <= 0.0 => [0.1, 1.0],
        Spacing::Log => {
            let values = fields().flat_map(|(_, field)| &field.values).filter(|&&own| own > 0.0);
            let least = values.fold(high, |least, &own| least.min(own.into()));
            [if low > 0.0 { low } else { least }.max(high / LOG_SPAN), high]
        }
        _ if is_signed => [low.min(-high), high.max(-low)],
        _ => [low, high],
    }
}

fn union(ranges: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default()
}

/// A panel for each named layer of differences, on one scale that is even about 0.
pub(crate) fn difference_figure(layers: &[ImageLayer], resolution: [usize; 2]) -> Canvas {
    let fields: Vec<Field> = layers.iter().map(|layer| Field::mean(layer, resolution)).collect();
    let [low, high] = union(fields.iter().filter_map(|field| field.range(None)));
    let reach = low.abs().max(high.abs());
    let scale = ColorScale::new(Colormap::Coolwarm, [-reach, reach], Spacing::Linear);
    let color = |&value: &f32| if value.is_nan() { Vec3::splat(0.6) } else { scale.color(value) };
    let mut figure =
        Figure::new(layers.len(), resolution, &Style::default(), Some(("A − B", &scale)));
    for (index, (layer, field)) in layers.iter().zip(&fields).enumerate() {
        let pixels: Vec<Vec4> = field.values.iter().map(|own| color(own).extend(1.0)).collect();
        figure.paste(index, &layer.name, &pixels);
    }
    figure.canvas
}
