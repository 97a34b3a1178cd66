//! Sets panels out under their names, beside a colour bar.

use glam::Vec3;

use super::INK;
use super::canvas::{Canvas, Pen};
use super::scale::Scale;

/// Each panel is a name and an image of `resolution`. A single one keeps the top left corner, so
/// that its pixels are the film's. `bar` is the colour bar's heading and scale.
pub(super) fn figure(
    panels: &[(&str, Vec<Vec3>)],
    [width, height]: [usize; 2],
    columns: Option<usize>,
    bar: Option<(&str, &Scale)>,
) -> Canvas {
    let usual = panels.len().div_ceil(panels.len().div_ceil(4).max(1));
    let columns = columns.unwrap_or(usual).min(panels.len()).max(1);
    let pen = Pen::new((height as f32 / 30.0).max(13.0).round());
    let (gap, caption) = match panels.len() {
        1 => (0, 0),
        _ => (pen.size as usize / 2, 2 * pen.size as usize),
    };
    let right = columns * (width + gap) - gap;
    let bottom = panels.len().div_ceil(columns) * (height + caption);
    let bar = bar.map(|(heading, scale)| Bar::new(heading, scale, &pen, height));
    let mut canvas = Canvas::new(right + bar.as_ref().map_or(0, Bar::width), bottom);

    for (index, (name, pixels)) in panels.iter().enumerate() {
        let (left, top) = (index % columns * (width + gap), index / columns * (height + caption));
        canvas.paste([left, top + caption], width, pixels);
        if caption > 0 {
            let pen = pen.fitting(name, width as f32);
            let indent = 0.5 * (width as f32 - pen.width(name));
            canvas.write(&pen, name, left as f32 + indent, (top + caption / 2) as f32);
        }
    }
    if let Some(bar) = bar {
        bar.draw(&mut canvas, right, (caption + bottom) / 2);
    }
    canvas
}

struct Bar<'a> {
    heading: &'a str,
    scale: &'a Scale,
    pen: &'a Pen,
    length: usize,
    ticks: Vec<(f64, String)>,
}

impl<'a> Bar<'a> {
    fn new(heading: &'a str, scale: &'a Scale, pen: &'a Pen, room: usize) -> Self {
        let length = (0.7 * room as f32).min(room as f32 - 2.6 * pen.size).max(2.0);
        let ticks = scale.ticks(((length / (1.5 * pen.size)) as usize).min(9));
        Self { heading, scale, pen, length: length as usize, ticks }
    }

    fn width(&self) -> usize {
        let labels = self.ticks.iter().map(|(_, label)| self.pen.width(label)).fold(0.0, f32::max);
        let heading = self.pen.width(self.heading).min(12.0 * self.pen.size);
        ((labels + 1.6 * self.pen.size).max(heading) + 1.6 * self.pen.size) as usize
    }

    fn draw(&self, canvas: &mut Canvas, left: usize, middle: usize) {
        let (em, &Scale { low, high, .. }) = (self.pen.size, self.scale);
        let (left, line) = (left + (0.8 * em) as usize, (em / 20.0).round().max(1.0) as usize);
        let right = left + em as usize;
        let top = (middle + (0.6 * em) as usize).saturating_sub(self.length / 2);
        let last = (self.length - 1) as f64;
        for step in 0..self.length {
            let value = high + (low - high) * step as f64 / last;
            canvas.fill(left..right, top + step..top + step + 1, self.scale.color(value as f32));
        }
        for (value, label) in &self.ticks {
            let y = top + (last * (high - value) / (high - low)).round() as usize;
            canvas.fill(right..right + (0.3 * em) as usize, y..y + line, INK);
            canvas.write(self.pen, label, right as f32 + 0.55 * em, y as f32 + 0.5);
        }
        let pen = self.pen.fitting(self.heading, 12.0 * em);
        let indent = (0.5 * (em - pen.width(self.heading))).max(0.0);
        canvas.write(&pen, self.heading, left as f32 + indent, top as f32 - 1.2 * em);
    }
}
