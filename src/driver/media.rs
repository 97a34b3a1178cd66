//! The mean and the extremes of u in each medium, from evaluations of a finished solver.

use super::chords::Chords;
use super::extremes::{Evaluator, Extreme, Extremes, SIGNS, on_surfaces, within};
use crate::error::Result;
use crate::problem::{Domain, Problem};

/// No further round of the means' quadrature begins once this many points have been evaluated.
const MOST_POINTS: usize = 6000;

/// The statistics of u in one medium. Only its name and volume are known after an interruption, or
/// from a solver that averages samples.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct MediumSummary {
    /// The shape's name, or the group's.
    pub name: String,
    /// The volume that it fills; in 2D, the area.
    pub volume: f64,
    /// The mean of u over that volume.
    pub mean_u: Option<f64>,
    /// Its standard error, that of the quadrature included.
    pub mean_u_stderr: Option<f64>,
    /// The least u in it or on its boundary.
    pub min: Option<Extreme>,
    /// The greatest u in it or on its boundary.
    pub max: Option<Extreme>,
}

impl Problem {
    pub(crate) fn medium_names(&self) -> Vec<String> {
        self.media.iter().map(|own| own.name.clone()).collect()
    }

    /// The volume of each medium. That of the surroundings is infinite.
    pub(crate) fn medium_volumes(&self) -> Vec<f64> {
        let mut volumes = vec![0.0; self.media.len()];
        for domain in self.domains.iter().filter(|_| !self.media.is_empty()) {
            volumes[domain.medium()] +=
                if domain.is_bounded() { domain.volume() } else { f64::INFINITY };
        }
        volumes
    }
}

/// The media of finite volume, with their indices. Their statistics of u are still empty.
pub(super) fn unread(problem: &Problem) -> Vec<(usize, MediumSummary)> {
    let summary = |(name, volume)| MediumSummary { name, volume, ..MediumSummary::default() };
    let all = problem.medium_names().into_iter().zip(problem.medium_volumes()).map(summary);
    all.enumerate().filter(|(_, own)| own.volume > 0.0 && own.volume.is_finite()).collect()
}

/// Fills in `media`, whose means are to come within `tolerance`, and gives each boundary entry's
/// extremes.
pub(super) fn read(
    problem: &Problem,
    media: &mut [(usize, MediumSummary)],
    tolerance: f64,
    evaluate: &mut Evaluator,
) -> Result<Vec<Extremes>> {
    let domains = |(medium, _): &(usize, _)| {
        problem.domains.iter().filter(|domain| domain.medium() == *medium).collect()
    };
    let domains: Vec<Vec<&Domain>> = media.iter().map(domains).collect();
    let mut chords: Vec<Chords> = domains.iter().map(|own| Chords::new(own)).collect();
    integrate(&mut chords, tolerance, evaluate)?;
    let heated = domains.iter().zip(&chords).map(|(domains, chords)| {
        let has_source = domains.iter().any(|own| own.source_bounds().is_some());
        (&domains[..], if has_source { &chords.values[..] } else { &[] })
    });
    let inside = within(&heated.collect::<Vec<_>>(), evaluate)?;

    // A region that lies on one medium alone is searched once, for both.
    let entries = problem.regions().count();
    let mut surfaces = vec![Vec::new(); problem.region_count()];
    for domain in problem.domains.iter() {
        for piece in domain.smooth_pieces().pieces {
            surfaces[piece.region].push((domain, piece));
        }
    }
    let sole = |pieces: &Vec<(&Domain, _)>| {
        let medium = pieces.first()?.0.medium();
        pieces.iter().all(|own| own.0.medium() == medium).then_some(medium)
    };
    let soles: Vec<Option<usize>> = surfaces[..entries].iter().map(sole).collect();
    let rest = |(medium, _): &(usize, _)| {
        let shared =
            (0..).zip(&surfaces).filter(|(own, _)| soles.get(*own).is_none_or(Option::is_none));
        shared.flat_map(|own| own.1).filter(|own| own.0.medium() == *medium).copied().collect()
    };
    let rests: Vec<Vec<_>> = media.iter().map(rest).collect();
    surfaces.splice(entries.., rests);
    let mut found = on_surfaces(surfaces, problem.dimension(), evaluate)?;

    for (index, (medium, summary)) in media.iter_mut().enumerate() {
        let regions = found.iter().zip(&soles).filter(|own| *own.1 == Some(*medium));
        let parts = regions.map(|own| own.0).chain([&found[entries + index], &inside[index]]);
        [summary.min, summary.max] =
            [0, 1].map(|end| Extreme::utmost(parts.clone().filter_map(|own| own[end]), SIGNS[end]));
        let (mean, error) = chords[index].mean();
        summary.mean_u = Some(mean).filter(|own| own.is_finite());
        summary.mean_u_stderr = summary.mean_u.map(|_| error.hypot(chords[index].value_error()));
    }
    found.truncate(entries);
    Ok(found)
}

/// Doubles the points of each medium until its quadrature's error no longer matters.
fn integrate(chords: &mut [Chords], tolerance: f64, evaluate: &mut Evaluator) -> Result<()> {
    let (mut open, mut spent): (Vec<&mut Chords>, _) = (chords.iter_mut().collect(), 0);
    while !open.is_empty() && spent < MOST_POINTS {
        let points: Vec<_> = open.iter_mut().map(|own| own.more()).collect();
        let mut values = evaluate(points.concat())?.into_iter();
        spent += values.len().max(1);
        for (own, points) in open.iter_mut().zip(points) {
            own.values.extend(values.by_ref().take(points.len()));
        }
        open.retain(|own| own.mean().1 > tolerance.max(0.5 * own.value_error()));
    }
    Ok(())
}
