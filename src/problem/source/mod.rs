//! The source as a linear function on each of some boxes.
//!
//! Convex cells first resolve the source. A box then takes its moments from the parts of the cells
//! that lie in it, so they are right even where the box is far larger than a feature. Boxes are
//! halved where their function gives a poor potential.

mod cells;
mod fit;
mod moments;
mod polytope;
mod total;

use glam::DVec3;
use rayon::prelude::*;

use super::domain::Domain;
use crate::math::Rng;
use cells::SourceTerm;
use fit::BoxFit;
pub use fit::SourceBox;
use moments::CellPart;

/// The result of [`Domain::source_boxes`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SourceBoxes {
    /// The boxes, which do not overlap. Elsewhere in the domain there is no source.
    pub boxes: Vec<SourceBox>,
    /// A bound on the share of ∫ |source| that the search could not settle. It is normally 0.
    pub doubt: f64,
    /// The tolerance that the boxes meet. It is above the one asked for if they ran out.
    pub tolerance: f64,
}

impl Domain {
    /// Boxes whose potential in free space differs from that of the source by about `tolerance` of
    /// its size. There are at most about 4 / `tolerance`, and never more than half a million.
    ///
    /// If `stop` gives true, it soon returns the coarser boxes that it has. There are none for
    /// Laplace's equation.
    pub fn source_boxes(&self, tolerance: f64, stop: &(dyn Fn() -> bool + Sync)) -> SourceBoxes {
        let Some(source) = SourceTerm::of(self) else { return SourceBoxes::default() };
        let tolerance = if tolerance > 1e-7 { tolerance.min(0.1) } else { 1e-7 };
        let (cells, unresolved) = source.cells(tolerance.clamp(1e-5, 3e-3), stop);
        let parts = cells.par_iter().map(|cell| CellPart::new(&source, cell, cell.shape.clone()));
        let parts: Vec<CellPart> = parts.collect();
        let doubt = moments::share(unresolved, &parts);
        let mut fits = Vec::from_iter(BoxFit::new(&source, source.bounds, parts, None));
        let most = (4.0 / tolerance).clamp(256.0, 500_000.0) as usize;
        let (mut scale, mut measured_at) = (0.0, 0);
        while fits.len() < most && !stop() {
            if 4 * fits.len() > 5 * measured_at {
                (scale, measured_at) = (potential_size(&source, &fits), fits.len());
            }
            // Split the worst boxes first, so that they are well spent if they run out.
            let worst = fits.iter().map(|fit| fit.error).fold(0.0, f64::max);
            let (least, mut room) = ((tolerance * scale).max(0.4 * worst), most - fits.len());
            let is_chosen = |fit: &mut BoxFit| {
                let is_chosen = fit.error > least && room > 0;
                room -= usize::from(is_chosen);
                is_chosen
            };
            let chosen: Vec<BoxFit> = fits.extract_if(.., is_chosen).collect();
            if chosen.is_empty() {
                break;
            }
            fits.par_extend(chosen.into_par_iter().flat_map_iter(|fit| fit.halves(&source)));
        }
        let worst = fits.iter().map(|fit| fit.error).fold(0.0, f64::max);
        let tolerance = (worst / (scale + f64::MIN_POSITIVE)).clamp(tolerance, 1.0);
        SourceBoxes { boxes: fits.iter().map(|fit| fit.result).collect(), doubt, tolerance }
    }
}

/// An estimate of the greatest potential of the boxes within the source's bounds. It is far less
/// than their absolute values suggest if the source oscillates.
fn potential_size(source: &SourceTerm, fits: &[BoxFit]) -> f64 {
    const POINTS: u64 = 24;
    let potential = |index: u64| {
        let mut rng = Rng::new(&[index]);
        let point = source.bounds.min + rng.square().extend(rng.uniform()) * source.bounds.extent();
        let part = |fit: &BoxFit| {
            let bounds = fit.result.bounds;
            // The kernel is softened, so that no point sees a peak.
            let soft = (0.3 * bounds.size()).max(0.1 * source.size);
            let r = ((point - bounds.center()) * source.axes).extend(soft).length();
            fit.result.value * (fit.volume * source.domain.dimension().green(r, source.size))
        };
        fits.iter().map(part).sum::<DVec3>().abs().max_element()
    };
    (0..POINTS).into_par_iter().map(potential).reduce(|| 0.0, f64::max)
}
