//! Sets panels out under their names, beside a colour bar.

use glam::Vec4;

use super::canvas::{Canvas, Pen};
use super::pixel::paper;
use super::scale::ColorScale;
use crate::view::Style;

/// A grid of panels. Without axes, a single panel stays in the top left corner, so that its pixels
/// are the film's.
pub(super) struct Figure {
    pub canvas: Canvas,
    pub pen: Pen,
    width: usize,
    columns: usize,
    /// The step from one panel to the next, across and down.
    pitch: [usize; 2],
    /// The first panel's top left corner.
    origin: [usize; 2],
    caption: usize,
}

impl Figure {
    /// A figure with room for `count` panels of this size. `bar` is the colour bar's heading and
    /// scale.
    pub fn new(
        count: usize,
        [width, height]: [usize; 2],
        style: &Style,
        bar: Option<(&str, &ColorScale)>,
    ) -> Self {
        let usual = count.div_ceil(count.div_ceil(4).max(1));
        let columns = style.columns.unwrap_or(usual).min(count).max(1);
        let pen = Pen::new((height as f32 / 30.0).max(13.0).round());
        let em = pen.size as usize;
        let (gap, caption) = if count == 1 { (0, 0) } else { (em / 2, 2 * em) };
        let [left, top, below] = if style.axes { [5 * em, em / 2, 3 * em] } else { [0; 3] };
        let pitch = [left + width + 2 * top + gap, caption + top + height + below];
        let (right, bottom) = (columns * pitch[0] - gap, count.div_ceil(columns) * pitch[1]);
        let bar = bar.map(|(heading, scale)| Bar::new(heading, scale, &pen, height));
        let mut canvas =
            Canvas::new(right + bar.as_ref().map_or(0, Bar::width), bottom, paper(style));
        if let Some(bar) = bar {
            bar.draw(&mut canvas, right, (caption + top + bottom - below) / 2);
        }
        Self { canvas, pen, width, columns, pitch, origin: [left, caption + top], caption }
    }

    /// Copies in a panel under its name, and returns its top left corner.
    pub fn paste(&mut self, index: usize, name: &str, pixels: &[Vec4]) -> [usize; 2] {
        let left = self.origin[0] + index % self.columns * self.pitch[0];
        let row = index / self.columns * self.pitch[1];
        self.canvas.paste([left, row + self.origin[1]], self.width, pixels);
        if self.caption > 0 {
            let pen = self.pen.fitting(name, self.width as f32);
            let indent = 0.5 * (self.width as f32 - pen.width(name));
            self.canvas.write(&pen, name, left as f32 + indent, (row + self.caption / 2) as f32);
        }
        [left, row + self.origin[1]]
    }
}

struct Bar<'a> {
    heading: &'a str,
    scale: &'a ColorScale,
    pen: &'a Pen,
    length: usize,
    ticks: Vec<(f64, String)>,
}

impl<'a> Bar<'a> {
    fn new(heading: &'a str, scale: &'a ColorScale, pen: &'a Pen, room: usize) -> Self {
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
        let em = self.pen.size;
        let (left, line) = (left + (0.8 * em) as usize, (em / 20.0).round().max(1.0) as usize);
        let right = left + em as usize;
        let top = (middle + (0.6 * em) as usize).saturating_sub(self.length / 2);
        let last = (self.length - 1) as f64;
        for step in 0..self.length {
            let value = self.scale.value(1.0 - step as f64 / last);
            canvas.fill(left..right, top + step..top + step + 1, self.scale.color(value as f32));
        }
        for (value, label) in &self.ticks {
            let y = top + (last * (1.0 - self.scale.share(*value))).round() as usize;
            canvas.fill(right..right + (0.3 * em) as usize, y..y + line, canvas.ink);
            canvas.write(self.pen, label, right as f32 + 0.55 * em, y as f32 + 0.5);
        }
        let pen = self.pen.fitting(self.heading, 12.0 * em);
        let indent = (0.5 * (em - pen.width(self.heading))).max(0.0);
        canvas.write(&pen, self.heading, left as f32 + indent, top as f32 - 1.2 * em);
    }
}
