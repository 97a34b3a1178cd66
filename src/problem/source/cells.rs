//! Divides the source's box into convex cells on which it can be integrated.
//!
//! Cuts follow the source's level sets, so a slanted layer takes no more cells than a straight one,
//! and a flat jump is cut exactly. A rule integrates the smooth cells. Those that a curved jump or a
//! kink still crosses are sampled at random, so that their errors cancel.

use glam::DVec3;
use rayon::prelude::*;
use smallvec::SmallVec;

use super::super::condition::DataField;
use super::super::cut::resolution;
use super::super::domain::Domain;
use super::polytope::{Polytope, point_in};
use crate::expression::{Encloser, Zone};
use crate::math::{Bounds, Dimension};
use crate::texture::TextureContext;

const MAX_CELLS: usize = 60_000;
/// The number of random samples in a cell that is not smooth.
pub(super) const SAMPLES: usize = 96;

/// A domain's source. In 2D it fills the slab 0 ≤ z ≤ 1, so that volumes are areas.
pub(super) struct SourceTerm<'a> {
    pub domain: &'a Domain,
    data: &'a DataField,
    pub bounds: Bounds,
    /// A mask: 1 for each axis that the problem has, else 0.
    pub axes: DVec3,
    pub size: f64,
    /// A corner this close to a cut lies on it.
    pub snap: f64,
}

pub(super) struct SourceCell {
    pub shape: Polytope,
    pub volume: f64,
    /// For a sampled cell, a control variate: a point, and each channel's value and gradient there.
    /// Only the source's difference from this linear function is sampled.
    pub control: Option<Box<(DVec3, DVec3, [DVec3; 3])>>,
    /// A bound on the error of its mean, or the standard error if it is sampled.
    pub error: f64,
    /// The planes, each an axis and a coordinate, along which the source jumps on its rim.
    pub walls: SmallVec<[(usize, f64); 2]>,
    /// Lower and upper bounds on |source| in the cell.
    least: f64,
    pub most: f64,
    /// Whether the cell is wholly inside the domain or wholly outside. `None` if the boundary may
    /// cross it.
    pub side: Option<bool>,
    /// Whether its middle is in the domain.
    is_within: bool,
    split_normal: Option<DVec3>,
    /// A normal, and two planes between which the source jumps.
    band: Option<(DVec3, [f64; 2])>,
}

impl SourceCell {
    fn cost(&self) -> f64 {
        self.volume * self.error
    }
}

impl<'a> SourceTerm<'a> {
    pub fn of(domain: &'a Domain) -> Option<Self> {
        let (mut bounds, data) = (domain.source_bounds()?, domain.equation.source.as_ref()?);
        let (size, snap) = (bounds.size(), 0.01 * resolution(&bounds));
        let axes = DVec3::ONE.with_z((domain.dimension() == Dimension::Three).into());
        if axes.z == 0.0 {
            (bounds.min.z, bounds.max.z) = (0.0, 1.0);
        }
        Some(Self { domain, data, bounds, axes, size, snap })
    }

    /// The source at `point`. Outside the domain its formula is extended, or else its value on the
    /// boundary.
    #[inline]
    pub fn at(&self, point: DVec3) -> DVec3 {
        let value = self.data.texture.evaluate(&TextureContext::in_space(point * self.axes));
        if value.is_finite() { value } else { self.instead_of(point * self.axes) }
    }

    #[cold]
    fn instead_of(&self, point: DVec3) -> DVec3 {
        let value = if self.domain.contains(point) {
            self.data.evaluate(&TextureContext::in_space(point))
        } else {
            let nearest = self.domain.nearest(point);
            let within = nearest.position - 1e-7 * self.size * nearest.normal;
            self.data.texture.evaluate(&TextureContext::in_space(within))
        };
        if value.is_finite() { value } else { DVec3::ZERO }
    }

    /// Whether `bounds` is wholly inside the domain or wholly outside. `None` if the boundary may
    /// cross it.
    pub fn side_of(&self, bounds: &Bounds) -> Option<bool> {
        let (center, radius) = (bounds.center() * self.axes, 0.5 * bounds.extent() * self.axes);
        let is_clear = self.domain.nearest(center).position.distance(center) > radius.length();
        is_clear.then(|| self.domain.contains(center))
    }

    /// Cells outside which the source is negligible, and on which its integral errs by about
    /// `tolerance` of ∫ |source|. Also returns a bound on that error if it is larger, and else 0.
    pub fn cells(
        &self,
        tolerance: f64,
        stop: &(dyn Fn() -> bool + Sync),
    ) -> (Vec<SourceCell>, f64) {
        let mut cells = vec![self.cell(Polytope::filling(self.bounds), SmallVec::new(), None)];
        let (usual, mut finished) = (self.usual_integral(&cells[0]), Vec::new());
        loop {
            let (mut total, mut bound, mut variance) = (0.0, 0.0, 0.0);
            for cell in cells.iter().chain(&finished) {
                total += if cell.is_within { cell.volume * cell.least } else { 0.0 };
                match cell.control {
                    Some(_) => variance += cell.cost().powi(2),
                    None => bound += cell.cost(),
                }
            }
            let (total, noise) = (total.max(usual), f64::sqrt(variance));
            // Refine only for the larger kind of error: sampling noise or quadrature.
            let is_sampling = 2.0 * noise > bound;
            let error = bound.max(2.0 * noise);
            let rank = |cell: &SourceCell| {
                if cell.control.is_some() == is_sampling { cell.cost() } else { 0.0 }
            };
            let worst = cells.iter().map(rank).fold(0.0, f64::max);
            // An exact cut along a flat jump is always worth its cost, if there are few.
            let is_exact = |cell: &SourceCell| cell.band.is_some_and(|(_, own)| self.is_thin(own));
            let is_settled = error <= tolerance * total;
            let chosen: Vec<SourceCell> = match cells.len() {
                count if count >= MAX_CELLS || stop() => Vec::new(),
                ..1024 if is_settled => cells.extract_if(.., |cell| is_exact(cell)).collect(),
                _ if is_settled || worst == 0.0 => Vec::new(),
                _ => cells.extract_if(.., |cell| rank(cell) >= 0.4 * worst).collect(),
            };
            if chosen.is_empty() {
                cells.append(&mut finished);
                cells.retain(|cell| cell.most * cell.volume > 1e-9 * tolerance * total);
                return (cells, if error > 2.0 * tolerance * total { error } else { 0.0 });
            }
            // What lies outside the domain adds only a harmonic function within it.
            let chosen: Vec<SourceCell> =
                chosen.into_iter().filter(|own| own.side != Some(false)).collect();
            let parts: Vec<_> =
                chosen.par_iter().with_min_len(16).map(|own| self.parts(own)).collect();
            for (cell, parts) in chosen.into_iter().zip(parts) {
                match parts {
                    Some(parts) => cells.extend(parts.into_iter().filter(|own| own.most > 0.0)),
                    None => finished.push(cell),
                }
            }
        }
    }

    /// ∫ |source| over the domain from samples, less any rare peak.
    fn usual_integral(&self, whole: &SourceCell) -> f64 {
        let mut parts = Vec::new();
        whole.shape.sample(SAMPLES, 0, |corners, weights, weight| {
            let point = point_in(corners, weights) * self.axes;
            if self.domain.contains(point) {
                parts.push(weight * self.at(point).abs().max_element());
            }
        });
        parts.sort_by(f64::total_cmp);
        parts.iter().rev().skip(2).sum()
    }

    fn is_thin(&self, [low, high]: [f64; 2]) -> bool {
        high - low < 16.0 * self.snap
    }

    /// Splits a cell, or returns `None` if it is too small.
    fn parts(&self, cell: &SourceCell) -> Option<Vec<SourceCell>> {
        let width = |normal: DVec3| cell.shape.span(normal)[1] - cell.shape.span(normal)[0];
        let (mut walls, mut shapes) = (cell.walls.clone(), Vec::new());
        let band = cell.band.filter(|&(normal, band @ [low, high])| {
            let [bottom, top] = cell.shape.span(normal);
            let is_main_error =
                cell.split_normal.is_some_and(|own| own.normalize().dot(normal).abs() > 0.99);
            self.is_thin(band)
                || (is_main_error && high.min(top) - low.max(bottom) < 0.6 * (top - bottom))
        });
        if let Some((normal, band @ [low, high])) = band {
            // The margins put the outer parts clear of the jump, in spite of rounding.
            let [below, rest] = cell.shape.split(normal, low - 2.0 * self.snap, self.snap);
            let split = |rest: Polytope| rest.split(normal, high + 2.0 * self.snap, self.snap);
            let [between, above] = rest.map(split).unwrap_or_default();
            let axis = normal.abs().max_position();
            if self.is_thin(band) && normal[axis].abs() == 1.0 {
                walls.push((axis, normal[axis] * low.midpoint(high)));
            }
            let between = between.filter(|_| !self.is_thin(band));
            shapes.extend([below, between, above].into_iter().flatten());
        } else {
            let longest = DVec3::AXES[(cell.shape.bounds().extent() * self.axes).max_position()];
            let level = cell.split_normal.and_then(DVec3::try_normalize);
            let normal = level.unwrap_or(longest);
            if width(normal) < 100.0 * self.snap {
                return None;
            }
            let [low, high] = cell.shape.span(normal);
            let [below, above] = cell.shape.split(normal, low.midpoint(high), self.snap);
            shapes.extend([below?, above?]);
        }
        Some(shapes.into_iter().map(|shape| self.cell(shape, walls.clone(), cell.side)).collect())
    }

    fn cell(
        &self,
        shape: Polytope,
        mut walls: SmallVec<[(usize, f64); 2]>,
        side: Option<bool>,
    ) -> SourceCell {
        let bounds = shape.bounds();
        walls.retain(|&mut (axis, at)| {
            (bounds.min[axis] - at).abs().min((bounds.max[axis] - at).abs()) < 16.0 * self.snap
        });
        let flat: SmallVec<[DVec3; 16]> = shape.corners.iter().map(|own| own * self.axes).collect();
        let zone = match shape.is_box {
            true => Zone::filling(Bounds::around(flat.iter().copied())),
            false => Zone::hull(&flat),
        };
        let (center, texture) = (zone.center.position, &self.data.texture);
        let mut encloser = Encloser::new(&zone);
        let channels: SmallVec<[_; 3]> = (texture.channels())
            .map(|channel| {
                texture.enclose(&mut encloser, &TextureContext::in_space(center), channel)
            })
            .collect();
        let known = [0, 1, 2].map(|channel| &channels[channel % channels.len()]);
        let worst =
            known.into_iter().fold(known[0], |a, b| if b.error() > a.error() { b } else { a });
        let greatest = |of: &dyn Fn(usize) -> f64| (0..3).map(of).fold(0.0, f64::max);
        let is_rough = worst.rough > 0.0 && worst.rough >= 0.3 * worst.slack;
        let error = match is_rough {
            // At a pole the bounds are infinite, so its weight is estimated from samples on its
            // wide flanks.
            _ if !worst.error().is_finite() => {
                let near = flat.iter().map(|corner| corner.lerp(center, 0.31));
                let values =
                    near.map(|point| texture.evaluate(&TextureContext::in_space(point)).abs());
                values.map(DVec3::max_element).filter(|own| own.is_finite()).fold(0.0, f64::max)
            }
            true => greatest(&|channel| known[channel].slack) / (SAMPLES as f64).sqrt(),
            false => worst.error(),
        };
        let offsets = DVec3::from_array(known.map(|own| own.offset));
        let side = side.or_else(|| self.side_of(&bounds));
        let band = encloser.jump.and_then(|jump| {
            Some((
                jump.level?,
                jump.band?.map(|own| own + jump.level.unwrap_or_default().dot(center)),
            ))
        });
        SourceCell {
            volume: shape.volume(),
            shape,
            control: is_rough.then(|| Box::new((center, offsets, known.map(|own| own.slope)))),
            error,
            walls,
            least: greatest(&|channel| known[channel].range.distance(0.0)).min(f64::MAX),
            most: greatest(&|channel| known[channel].range.magnitude()),
            side,
            is_within: side.unwrap_or_else(|| self.domain.contains(center)),
            split_normal: worst.split_normal,
            band,
        }
    }
}
