//! A cell with three unknowns: the parts along 1, s and t of whichever of u and q is not given.

use std::sync::Arc;

use wobtrace::ConditionKind;
use wobtrace::glam::{DVec3, DVec4, Vec3};

use super::super::space::Space;
use super::super::sum::Source;
use super::cell::Cell;
use super::moments::Frame;
use super::rule::Rule;
use super::trace::Trace;

#[derive(Debug)]
pub struct Patch {
    pub cell: Arc<Cell>,
    pub frame: Frame,
    pub kind: ConditionKind,
    pub region: usize,
    pub rule: Rule,
    /// What each unknown adds to the trace.
    pub responses: [Trace; 3],
}

impl Patch {
    pub fn new(space: &Space, cell: Arc<Cell>, kind: ConditionKind, region: usize) -> Self {
        let frame = cell.frame(space);
        let (rule, responses) = (Rule::new(&cell, &frame), [Trace::default(); 3]);
        let mut patch = Self { cell, frame, kind, region, rule, responses };
        for (index, unit) in DVec3::AXES.into_iter().enumerate() {
            if patch.has_unknown(index) {
                patch.responses[index] = match kind {
                    ConditionKind::Dirichlet => patch.with_value(DVec3::ZERO, 0.0, unit),
                    _ => patch.with_flux(unit, -patch.times_alpha(unit)),
                };
            }
        }
        patch
    }

    /// Whether its test points stand for it. They do not if it has parts that lie far apart.
    pub fn is_compact(&self) -> bool {
        let [length, breadth] = self.frame.sides();
        self.rule.defect < 0.12 && self.cell.radius < length.hypot(breadth)
    }

    pub fn has_unknown(&self, index: usize) -> bool {
        self.rule.weights[index] != DVec4::ZERO
    }

    pub fn area(&self) -> f64 {
        self.cell.moments.area
    }

    /// A typical length of its shorter side; in 2D, its length.
    pub fn width(&self) -> f64 {
        let [length, breadth] = self.frame.sides();
        if breadth > 0.0 { length.min(breadth) } else { length }
    }

    /// The offset of `point` from its centre, less any height beyond the patch's own.
    pub fn foot(&self, point: DVec3) -> DVec3 {
        let (offset, up) = (point - self.center(), self.frame.up);
        let (height, most) =
            (up.dot(offset), 8.0 * up.dot(self.frame.axes[2]).abs() + 1e-4 * self.cell.radius);
        offset - (height - height.clamp(-most, most)) / up.length_squared() * up
    }

    /// The parts of its data along 1, s, t and the height: three channels, and alpha.
    pub fn data(&self) -> [DVec4; 4] {
        let [s, t, height] = self.frame.gradients.map(|gradient| self.cell.data.moment(gradient));
        [self.cell.data.sum, s, t, height].map(|integral| integral / self.area())
    }

    /// The trace that meets the condition with every unknown at 0, for a solution from which a
    /// known function has been taken. That has these parts of u and q, and this gradient.
    pub fn known(&self, channel: usize, [u, q, gradient]: [DVec3; 3]) -> Trace {
        let [mean, s, t, height] = self.data().map(|part| part[channel]);
        let given = DVec3::new(mean, s, t);
        match self.kind {
            ConditionKind::Dirichlet => {
                self.with_value(given - u, height - gradient.dot(self.frame.axes[2]), DVec3::ZERO)
            }
            _ => self.with_flux(DVec3::ZERO, given - q - self.times_alpha(u)),
        }
    }

    /// The unknowns that come nearest to `trace`, which belongs to a patch centred at `center`.
    pub fn unknowns_of(&self, trace: &Trace, center: DVec3) -> DVec3 {
        let shift = self.center() - center;
        match self.kind {
            ConditionKind::Dirichlet => trace.fluxes_on(&self.frame, shift),
            _ => trace.values_on(&self.frame, shift),
        }
    }

    #[inline]
    pub fn response(&self, unknowns: DVec3) -> Trace {
        let mut trace = Trace::default();
        (0..3).for_each(|index| trace += self.responses[index] * unknowns[index]);
        trace
    }

    /// The charge and the dipole that `trace` puts at each of the four points.
    #[inline]
    pub fn strengths(&self, trace: &Trace) -> [(f32, Vec3); 4] {
        let (share, gradient) = (0.25 * self.area() as f32, trace.gradient.as_vec3());
        self.cell.points.map(|(offset, vector_area)| {
            let flux = trace.flux as f32 + trace.flux_gradient.as_vec3().dot(offset);
            let value = trace.value as f32 + gradient.dot(offset);
            (share * flux + gradient.dot(vector_area), value * vector_area)
        })
    }

    /// The RMS of the part of one channel's data that `trace` cannot hold, in units of u.
    pub fn misfit(&self, channel: usize, trace: &Trace) -> f64 {
        let [mean, s, t, height] = self.data().map(|part| part[channel]);
        let squares = self.cell.data.squares[channel] / self.area();
        let rest = squares * (1.0 - 1e-13) - mean * mean - s * s - t * t;
        if self.kind == ConditionKind::Dirichlet {
            return (rest - height * height).max(0.0).sqrt();
        }
        // Data that follow the facets' normals are held by the trace's gradient.
        let smooth: f64 = self.frame.normals[..3].iter().map(|part| part.length_squared()).sum();
        let held = trace.gradient.length() * (1.0 - smooth).max(0.0).sqrt();
        0.15 * self.width() * (rest.max(0.0).sqrt() - held).max(0.0)
    }

    /// Where u is given, its part along the height says how it rises, unless the patch is too flat.
    fn with_value(&self, u: DVec3, along_height: f64, q: DVec3) -> Trace {
        let (height, least) = (self.frame.up.dot(self.frame.axes[2]), 0.003 * self.width());
        let rise = (along_height * height + least * least * self.rise(u, q))
            / (height * height + least * least);
        Trace::new(&self.frame, u, q, rise)
    }

    fn with_flux(&self, u: DVec3, q: DVec3) -> Trace {
        Trace::new(&self.frame, u, q, self.rise(u, q))
    }

    /// The rise with which the gradient alone gives the mean of q, if the patch is not folded.
    fn rise(&self, u: DVec3, q: DVec3) -> f64 {
        let Frame { gradients: [s, t, _], up, normals: [normal, ..], .. } = self.frame;
        let facing = up.dot(normal);
        (q.x - (u.y * s + u.z * t).dot(normal)) * facing / (facing * facing).max(0.25)
    }

    /// The parts of alpha · u along 1, s and t.
    fn times_alpha(&self, u: DVec3) -> DVec3 {
        if self.kind != ConditionKind::Robin {
            return DVec3::ZERO;
        }
        let [mean, s, t, _] = self.data().map(|part| part.w);
        mean * u + DVec3::new(s * u.y + t * u.z, s * u.x, t * u.x)
    }
}

impl Source for Patch {
    const POINTS: usize = 4;

    #[inline]
    fn center(&self) -> DVec3 {
        self.cell.moments.center
    }

    fn radius(&self) -> f64 {
        self.cell.radius
    }

    fn point(&self, index: usize) -> DVec3 {
        self.center() + self.cell.points[index].0.as_dvec3()
    }
}
