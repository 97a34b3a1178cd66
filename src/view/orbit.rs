//! Views that derive from another: a turntable's, and a quick draft.

use std::f64::consts::TAU;

use glam::DQuat;

use super::View;
use super::camera::{Camera, Orbit};
use super::framing::Subject;
use super::style::{Shown, Style};

/// A draft has a sixteenth of the pixels, within these numbers.
const DRAFT_PIXELS: [f64; 2] = [96.0 * 96.0, 200.0 * 200.0];

impl View {
    /// `count` views, evenly spaced round the orbit. A camera that is free backs off until the
    /// subject fits them all.
    pub fn turntable(&self, count: usize, subject: &Subject) -> Vec<Self> {
        let Orbit { center, axis, is_free } = self.orbit;
        let turned = |camera: &Camera, share: f64| {
            let turn = DQuat::from_axis_angle(axis, TAU * share);
            let [forward, right, up] =
                [camera.forward, camera.right, camera.up].map(|own| turn * own);
            Camera {
                position: center + turn * (camera.position - center),
                forward,
                right,
                up,
                ..*camera
            }
        };
        let mut first = self.camera.clone();
        if is_free {
            let planes: Vec<_> = self.planes().copied().collect();
            let points = subject.points_in_view(&planes, false, &self.style);
            first.position = center - first.forward * (center - first.position).dot(first.forward);
            let angles = count.min(36);
            let cameras = (0..angles).map(|angle| turned(&first, angle as f64 / angles as f64));
            first = first.backed_off(cameras.map(|own| own.overflow(&points)).fold(0.0, f64::max));
        }
        let view =
            |frame| Self { camera: turned(&first, frame as f64 / count as f64), ..self.clone() };
        (0..count).map(view).collect()
    }

    /// This view with fewer pixels and no lettering. `range` stands in for an automatic colour
    /// range.
    pub fn draft(&self, range: Option<[f64; 2]>) -> Self {
        let (mut draft, pixels) = (self.clone(), self.camera.pixel_count() as f64);
        let shrink =
            ((pixels / 16.0).clamp(DRAFT_PIXELS[0], DRAFT_PIXELS[1]) / pixels).sqrt().min(1.0);
        let fewer = |count: usize, shrink: f64| ((count as f64 * shrink).round() as usize).max(1);
        draft.camera.resolution = self.camera.resolution.map(|side| fewer(side, shrink));
        if let Some(volume) = &mut draft.volume {
            for (count, step) in volume.counts.iter_mut().zip(&mut volume.steps) {
                let cells = fewer(*count - 1, shrink.powf(2.0 / 3.0)).max(7);
                (*step, *count) = (*step * (*count - 1) as f64 / cells as f64, cells + 1);
            }
        }
        let style = &mut draft.style;
        (style.range, style.streamlines, style.isoline_labels) =
            (style.range.or(range), None, Some(false));
        (style.hides_colorbar, style.axes, style.extremes, draft.is_draft) =
            (true, false, false, true);
        draft
    }

    /// Whether it can be drawn from the samples of `other`.
    pub fn has_samples_of(&self, other: &Self) -> bool {
        let Style { layout, colormap, range, show, .. } = other.style;
        let isolines = other.style.isolines.clone();
        let style = Style { layout, colormap, range, show, isolines, ..self.style.clone() };
        (self.style.show != Shown::Gradient || show == Shown::Gradient)
            && Self { style, ..self.clone() } == *other
    }
}
