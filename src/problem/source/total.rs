//! The integral of the source over the domain itself.

use glam::DVec3;
use rayon::prelude::*;

use super::super::domain::Domain;
use super::super::integral::Integral;
use super::cells::{SourceCell, SourceTerm};
use super::moments::CellPart;
use super::polytope::point_in;
use crate::math::Rng;

impl Domain {
    /// The integral of the source over the domain. Cells that the boundary crosses share about
    /// `lines` sample lines.
    pub(in crate::problem) fn source_integral(&self, lines: usize) -> Integral {
        let Some(source) = SourceTerm::of(self) else { return Integral::default() };
        if let Some(value) = self.uniform_source() {
            return Integral::of(value * self.volume());
        }
        let (cells, unresolved) = source.cells(1e-3, &|| false);
        let weigh = |cell: &SourceCell| {
            let moments = CellPart::new(&source, cell, cell.shape.clone()).moments;
            (moments.sum, (moments.squares.max_element() * cell.volume).max(0.0).sqrt())
        };
        let sums: Vec<(DVec3, f64)> = cells.par_iter().map(weigh).collect();
        let crossed = cells.iter().zip(&sums).filter(|(cell, _)| cell.side.is_none());
        let weight = crossed.map(|(_, own)| own.1).sum::<f64>() + f64::MIN_POSITIVE;
        let within = |(cell, &(signed, size)): (&SourceCell, &(DVec3, f64))| match cell.side {
            Some(true) => (signed, signed.abs(), 0.0),
            Some(false) => Default::default(),
            None => along_lines(&source, cell, 16 + (lines as f64 * (size / weight)) as usize),
        };
        let parts: Vec<_> = cells.par_iter().zip(&sums).map(within).collect();
        let absolute: DVec3 = parts.iter().map(|part| part.1).sum();
        let noise = parts.iter().map(|part| part.2).sum::<f64>().sqrt();
        let error = 4.0 * noise + unresolved;
        Integral { signed: parts.iter().map(|part| part.0).sum(), absolute, error }
    }
}

/// ∫ source and ∫ |source| over what `cell` shares with the domain, and the variance of the first.
///
/// Each random point stands for the mean along a chord through it, so that a thin body is not missed.
fn along_lines(source: &SourceTerm, cell: &SourceCell, lines: usize) -> (DVec3, DVec3, f64) {
    const BATCHES: usize = 8;
    const STEPS: usize = 4;
    let domain = source.domain;
    let batch = |batch: usize| {
        let (mut signed, mut absolute) = (DVec3::ZERO, DVec3::ZERO);
        let mut rng = Rng::new(&[batch as u64, cell.volume.to_bits()]);
        cell.shape.sample(lines / BATCHES, batch as u64, |corners, weights, weight| {
            // The chord is parallel to the longest edge of the tetrahedron.
            let edges = (0..4).flat_map(|i| (0..i).map(move |j| (i, j)));
            let edge = |&(i, j): &(usize, usize)| (corners[j] - corners[i]) * source.axes;
            let (i, j) =
                edges.max_by_key(|own| edge(own).length_squared().to_bits()).unwrap_or((1, 0));
            let (step, share) = (edge(&(i, j)), weights[i] + weights[j]);
            let start = point_in(corners, weights) * source.axes - weights[j] * step;
            let (direction, length) = (step.normalize(), share * step.length());
            for ends in domain.line_along(start, direction, f64::INFINITY).intervals(domain, None) {
                let [from, to] = ends.map(|t| t.clamp(0.0, length));
                for index in (0..STEPS).filter(|_| to > from) {
                    let t = from + (to - from) * (index as f64 + rng.uniform()) / STEPS as f64;
                    let part = source.at(start + t * direction) * weight * (to - from) / length;
                    (signed, absolute) = (signed + part, absolute + part.abs());
                }
            }
        });
        [signed, absolute].map(|sum| sum / STEPS as f64)
    };
    let batches: Vec<[DVec3; 2]> = (0..BATCHES).into_par_iter().map(batch).collect();
    let [signed, absolute] =
        [0, 1].map(|which| batches.iter().map(|own| own[which]).sum::<DVec3>() / BATCHES as f64);
    let squares: DVec3 = batches.iter().map(|own| (own[0] - signed) * (own[0] - signed)).sum();
    (signed, absolute, squares.max_element() / (BATCHES * (BATCHES - 1)) as f64)
}
