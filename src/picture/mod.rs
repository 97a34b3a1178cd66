//! Draws a frame: solutions in colour, over the model. All colours here are linear.

mod canvas;
mod field;
mod figure;
mod panel;
mod scale;
mod streamlines;

use glam::Vec3;

pub(crate) use canvas::Canvas;

use crate::frame::{Frame, Sheet};
use crate::view::{Arrangement, Colormap, Shown};
use field::Field;
use figure::figure;
use panel::{Backdrop, Pigment, panel};
use scale::Scale;

const PAPER: Vec3 = Vec3::ONE;
const INK: Vec3 = Vec3::splat(0.015);

/// A frame's layers, ready to be drawn.
pub(crate) struct Picture<'a> {
    frame: &'a Frame,
    /// Each with what is colour-mapped of it, unless it is shown in its own colours.
    solutions: Vec<(&'a Sheet, Option<Field>)>,
    lights: Vec<&'a Sheet>,
    scale: Option<Scale>,
}

impl<'a> Picture<'a> {
    pub fn new(frame: &'a Frame) -> Self {
        let style = &frame.view.style;
        let layers = frame.sheets.iter().zip(&frame.progress);
        let sampled = layers.filter(|(_, progress)| progress.samples > 0).map(|(sheet, _)| sheet);
        let (solutions, lights): (Vec<_>, Vec<_>) = sampled.partition(|sheet| sheet.is_solution());
        let with_field =
            |sheet: &'a Sheet| (sheet, Field::of(sheet, style.show, frame.view.camera.resolution));
        let solutions: Vec<_> = solutions.into_iter().map(with_field).collect();

        let fields = solutions.iter().filter_map(|(sheet, field)| Some((*sheet, field.as_ref()?)));
        let is_signed = matches!(style.show, Shown::Error | Shown::Truncation);
        let usual = if is_signed { Colormap::Coolwarm } else { Colormap::Viridis };
        let range =
            |_| style.range.unwrap_or_else(|| shared_range(fields.clone(), style.show, is_signed));
        let scale = fields
            .clone()
            .next()
            .map(range)
            .map(|range| Scale::new(style.colormap.unwrap_or(usual), range));
        Self { frame, solutions, lights, scale }
    }

    /// The first solution over the first layer of light, pixel for pixel.
    pub fn overlay(&self) -> Vec<Vec3> {
        self.draw(self.solutions.first(), Backdrop::of(self.lights.first().copied()))
    }

    /// Every layer, in panels with their names, and the colour bar.
    pub fn figure(&self) -> Canvas {
        let style = &self.frame.view.style;
        let is_overlay = style.layout == Arrangement::Overlay && !self.solutions.is_empty();
        let backdrop = if is_overlay {
            Backdrop::of(self.lights.first().copied())
        } else {
            Backdrop::Silhouette
        };
        let solutions = self
            .solutions
            .iter()
            .map(|layer| (&layer.0.name[..], self.draw(Some(layer), backdrop)));
        let lights = self.lights.iter().skip(usize::from(is_overlay));
        let lights =
            lights.map(|&light| (&light.name[..], self.draw(None, Backdrop::of(Some(light)))));
        let mut panels: Vec<_> = solutions.chain(lights).collect();
        if panels.is_empty() {
            panels.push(("", self.overlay()));
        }
        let heading = style.label.as_deref().unwrap_or(match style.show {
            Shown::U => "u",
            Shown::Error => "error",
            Shown::Stderr => "stderr",
            Shown::Truncation => "truncation",
            Shown::Gradient => "|∇u|",
        });
        let bar =
            self.scale.as_ref().filter(|_| !style.hides_colorbar).map(|scale| (heading, scale));
        figure(&panels, self.frame.view.camera.resolution, style.columns, bar)
    }

    fn draw(&self, solution: Option<&(&Sheet, Option<Field>)>, backdrop: Backdrop) -> Vec<Vec3> {
        let pigment = solution.map(|(sheet, field)| {
            Pigment::new(self.frame, sheet, field.as_ref().zip(self.scale.as_ref()))
        });
        panel(self.frame, pigment.as_ref(), backdrop)
    }
}

/// One range for all panels. Solutions take that of the least noisy, and errors the widest.
fn shared_range<'a>(
    fields: impl Iterator<Item = (&'a Sheet, &'a Field)> + Clone,
    show: Shown,
    is_signed: bool,
) -> [f64; 2] {
    let noise = |sheet: &Sheet| sheet.noise().abs();
    let noisy = match show {
        Shown::U => Some("stderr"),
        Shown::Gradient => Some("grad.stderr"),
        _ => None,
    };
    let quietest = fields.clone().min_by(|a, b| noise(a.0).total_cmp(&noise(b.0)));
    let [low, high] = match noisy.zip(quietest) {
        Some((stderr, (sheet, field))) => field.range(sheet.channel(stderr)),
        _ => fields.map(|(_, field)| field.range(None)).fold([0.0; 2], |[low, high], other| {
            [f64::min(low, other[0]), f64::max(high, other[1])]
        }),
    };
    if is_signed { [low.min(-high), high.max(-low)] } else { [low, high] }
}

/// A panel for each named layer of differences, on one scale that is even about 0.
pub(crate) fn difference_figure(sheets: &[Sheet], resolution: [usize; 2]) -> Canvas {
    let fields: Vec<(&Sheet, Field)> =
        sheets.iter().map(|sheet| (sheet, Field::mean(sheet, resolution))).collect();
    let range =
        shared_range(fields.iter().map(|(sheet, field)| (*sheet, field)), Shown::Error, true);
    let scale = Scale::new(Colormap::Coolwarm, range);
    let color = |&value: &f32| if value.is_nan() { Vec3::splat(0.6) } else { scale.color(value) };
    let panels: Vec<_> = fields
        .iter()
        .map(|(sheet, field)| (&sheet.name[..], field.values.iter().map(color).collect()))
        .collect();
    figure(&panels, resolution, None, Some(("A − B", &scale)))
}
