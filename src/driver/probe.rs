//! The solution at given points.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::goal::Purpose;
use super::layer::Layer;
use super::options::{Options, Report};
use super::run::Run;
use super::sites::{Sites, sort_in_space};
use super::solvers::SolverCache;
use crate::error::{Error, Result};
use crate::film::Estimate;
use crate::integrator::{Request, Site};
use crate::load::SceneFile;
use crate::math::Dimension;
use crate::problem::{ConditionKind, Location, Problem};
use crate::text::show_point;

/// The bytes that a point takes: its location, its site, its row of the film and its result.
const POINT_BYTES: usize = 400;

/// The solution at some points, in the order in which they were given.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Probes {
    /// The points, moved to the boundary if that was asked for.
    pub points: Vec<DVec3>,
    /// The estimates: `None` for a point outside the domain.
    pub estimates: Vec<Option<Estimate>>,
    /// The name of the medium that each estimate is for, which on an interface tells the side. The
    /// list is empty if no shape is a medium.
    pub media: Vec<Option<Arc<str>>>,
    /// How the run went.
    pub report: Report,
    pub(crate) has_truncation: bool,
    /// The names of the integrator's extra channels.
    pub(crate) channels: Vec<String>,
}

impl SceneFile {
    /// Estimates the solution at `points`, with the scene's first integrator that can.
    pub fn probe(&self, points: &[DVec3], options: &Options) -> Result<Probes> {
        options.on_threads(|| self.probe_using(points, options, &mut SolverCache::default()))
    }

    pub(crate) fn probe_using(
        &self,
        points: &[DVec3],
        options: &Options,
        solvers: &mut SolverCache,
    ) -> Result<Probes> {
        let problem = self.problem()?;
        let is_2d = problem.dimension() == Dimension::Two;
        if let Some(point) = points
            .iter()
            .find(|point| !point.length_squared().is_finite() || (is_2d && point.z != 0.0))
        {
            return Err(Error::input(format!(
                "the point {point} is not finite, or is off the plane z = 0 of a 2D scene"
            )));
        }
        let request = Request {
            gradient: options.gradient,
            normal_derivative: options.on_boundary,
            ..Request::default()
        };
        let run = Run::new(options, self.rules, Purpose::Numbers)?;
        run.budget
            .check(points.len() * POINT_BYTES, &format!("a list of {} points", points.len()))?;
        problem.build_tracers()?;
        let place = |&point: &DVec3| {
            if options.on_boundary { Some(problem.snap(point)) } else { problem.locate(point) }
        };
        let locations: Vec<_> = points.par_iter().with_min_len(256).map(place).collect();
        let located =
            locations.iter().enumerate().filter_map(|(place, own)| Some(Site::at(place, (*own)?)));
        let mut located: Vec<Site> = located.collect();
        sort_in_space(&mut located);
        let needs_derivatives = options.gradient || options.on_boundary;
        let mut sites = Sites::new(problem, points.len(), located, needs_derivatives);
        let is_at_crease = |row: &usize| {
            let site = &sites.sampled[*row];
            let domain = &problem.domains[site.domain as usize];
            // The site itself has been moved off any edge.
            site.element.is_some()
                && domain.is_at_crease(&domain.nearest(points[site.index as usize]))
        };
        if needs_derivatives {
            sites.creases = (0..sites.sampled.len()).into_par_iter().filter(is_at_crease).collect();
        }
        sites.are_listed = true;
        let at_creases = sites.creases.first().map(|&row| {
            let first = show_point(points[sites.sampled[row].index as usize], problem.dimension());
            format!(
                "{} of {} points, the first being {first}, come to lie on a crease, a mesh vertex or a border \
                 between kinds of condition, where the derivative has no limit: the figures there are \
                 for a point just beside it, and may change as the solver refines. Move such points onto a face",
                sites.creases.len(),
                points.len()
            )
        });

        let on_sheets =
            needs_derivatives.then(|| on_sheets(problem, &sites.sampled, points)).flatten();

        let mut layers = [Layer::first_able(
            &self.solvers(),
            &self.scene,
            &Arc::new(sites),
            request,
            &self.plugins,
        )?];
        let outside = locations.iter().filter(|location| location.is_none()).count();
        if outside > 0 {
            run.warnings.warn(format!(
                "{outside} of {} points are outside the domain, and have no result",
                points.len()
            ));
        }
        at_creases.into_iter().chain(on_sheets).for_each(|warning| run.warnings.warn(warning));
        let report = solvers.lend(&mut layers, |layers| run.finish_all(layers))?;
        let [layer] = layers;
        let mut estimates = layer.estimates();
        for ((estimate, location), &point) in estimates.iter_mut().zip(&locations).zip(points) {
            if let Some((estimate, location)) = estimate.as_mut().zip(*location) {
                estimate.value = problem.given_at(&location, point).unwrap_or(estimate.value);
            }
        }
        let names: Vec<Arc<str>> = problem.media.iter().map(|own| own.name[..].into()).collect();
        let medium = |location: &Option<Location>| {
            Some(names[problem.domains[(*location)?.domain].medium()].clone())
        };
        let media = locations.iter().filter(|_| !names.is_empty()).map(medium).collect();
        let shown = points.iter().zip(locations).map(|(&point, location)| match location {
            Some(location) if options.on_boundary => {
                problem.domains[location.domain].nearest(point).position
            }
            _ => point,
        });
        Ok(Probes {
            points: shown.collect(),
            estimates,
            media,
            report,
            has_truncation: layer.capabilities.has_truncation,
            channels: layer.capabilities.channels,
        })
    }
}

/// A warning if any of `points` is in the very plane of a sheet, and so has chosen neither side.
fn on_sheets(problem: &Problem, sites: &[Site], points: &[DVec3]) -> Option<String> {
    let side = |site: &Site| {
        let (domain, element) = (&problem.domains[site.domain as usize], site.element? as usize);
        let (point, on) = (points[site.index as usize], domain.point_on(element, site.position));
        let is_sheet = domain.twin(element).is_some()
            && domain.condition(&on).kind != ConditionKind::Interface;
        let is_level = (point - on.position).dot(on.normal).abs() <= 1e-9 * problem.bounds.size();
        (is_sheet && is_level).then_some([point, DVec3::ZERO - on.normal])
    };
    let mut sides = sites.iter().filter_map(side);
    let [point, side] = sides.next()?.map(|own| show_point(own, problem.dimension()));
    Some(format!(
        "{} of {} points lie on a sheet, whose two sides have different derivatives: at {point} the \
         figures are for the side that faces {side}. To choose, give a point just off the sheet, \
         with --on-boundary",
        sides.count() + 1,
        points.len()
    ))
}
