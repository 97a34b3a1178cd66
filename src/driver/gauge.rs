//! The error of each thing that a layer reports, and what it is measured against.

use glam::DVec3;

use super::layer::Layer;
use super::summary::Summary;
use crate::film::Estimate;
use crate::problem::{Coefficient, Problem};

/// A flux or an entry that is smaller than this share of its peers is measured against that share,
/// so that one which is 0 by symmetry does not hold a run up for ever.
const LEAST_SHARE: f64 = 0.2;
/// The same for a derivative, of the solution's variation over the scene's size.
const LEAST_SLOPE: f64 = 0.1;

/// What an error is of. The numbers are those of regions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Subject {
    Value,
    Gradient,
    NormalDerivative,
    Flux(usize),
    /// The total of the shape that has this region.
    ShapeFlux(usize),
    Mean(usize),
    Entry(usize, usize),
}

/// One estimated error, in the units in which it is printed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gauge {
    pub subject: Subject,
    pub stderr: f64,
    /// What a relative error is a fraction of, and that in words.
    pub scale: f64,
    pub basis: &'static str,
}

impl Gauge {
    /// Measured against its `own` size, or against the `least` if that is more.
    fn new(
        subject: Subject,
        stderr: f64,
        own: (f64, &'static str),
        least: (f64, &'static str),
    ) -> Self {
        let (scale, basis) = if least.0 > own.0 { least } else { own };
        Self { subject, stderr, scale, basis }
    }

    /// Where noise is all that there is, it is about 100%.
    pub fn relative_error(&self) -> f64 {
        match self.stderr {
            0.0 => 0.0,
            stderr => stderr / self.scale.max(stderr),
        }
    }

    fn times(self, factor: f64) -> Self {
        Self { stderr: factor * self.stderr, scale: factor * self.scale, ..self }
    }
}

/// Flows are printed beside fluxes, and an absolute goal is for the larger of the two.
fn coefficient(problem: &Problem) -> Option<Coefficient> {
    problem.equation.coefficient.filter(|k| k.value() > 1.0)
}

impl Layer<'_> {
    /// With `doubts`, a result is taken to be as large as so many standard errors could hide.
    /// `is_about_mean` measures u against its spread.
    pub(super) fn gauges(&self, doubts: f64, is_about_mean: bool) -> Vec<Gauge> {
        match &self.scene.problem {
            Some(problem) if self.request.flux_matrix => self.entry_gauges(problem, doubts),
            Some(problem) if self.request.flux => self.region_gauges(problem, doubts),
            _ => self.site_gauges(doubts, is_about_mean),
        }
    }

    /// The words for what `subject` is.
    pub(super) fn describe(&self, subject: Subject) -> String {
        let problem = self.scene.problem.as_ref();
        let names = |index: usize| {
            let region = problem.and_then(|problem| problem.regions().nth(index));
            region.map_or(("", ""), |(body, region)| (&*body.name, &*region.name))
        };
        let flux = match problem.and_then(coefficient) {
            Some(Coefficient::Conductivity(_)) => "heat flow",
            Some(_) => "flow",
            None => "flux",
        };
        match subject {
            Subject::Value if self.is_solver() => "u".to_owned(),
            Subject::Value => "the light".to_owned(),
            Subject::Gradient => "the gradient".to_owned(),
            Subject::NormalDerivative => "∂u/∂n".to_owned(),
            Subject::Flux(region) => format!("the {flux} through `{}`", names(region).1),
            Subject::ShapeFlux(region) => format!("the total {flux} of `{}`", names(region).0),
            Subject::Mean(region) => format!("the mean of u on `{}`", names(region).1),
            Subject::Entry(i, j) => format!("the entry (`{}`, `{}`)", names(i).1, names(j).1),
        }
    }

    fn site_gauges(&self, doubts: f64, is_about_mean: bool) -> Vec<Gauge> {
        let values = self.value_summary();
        let whole = values.signal(values.value, doubts);
        // A constant solution has no spread, and needs no more digits than its file holds.
        let (own, least) = match is_about_mean {
            true => {
                ((values.signal(values.spread, doubts), "its RMS about its mean"), 1e-4 * whole)
            }
            false => ((whole, "its RMS"), 0.0),
        };
        let mut gauges =
            vec![Gauge::new(Subject::Value, values.stderr, own, (least, "0.01% of its RMS"))];
        let Some(problem) = &self.scene.problem else { return gauges };

        let mut add = |subject, part: fn(Estimate) -> (DVec3, f64)| {
            let is_judged = |row: &usize| self.has_only_creases() || !self.sites.is_crease(*row);
            let rows = (0..self.film.rows()).filter(is_judged);
            let slopes = Summary::of(rows.map(|row| part(self.row_estimate(row))));
            let variation = problem.magnitudes().variation(std::iter::empty()).max(values.spread);
            let least = LEAST_SLOPE * variation / problem.bounds.size();
            let own = (slopes.signal(slopes.value, doubts), "its RMS");
            gauges.push(Gauge::new(
                subject,
                slopes.stderr,
                own,
                (least, "a tenth of a typical gradient"),
            ));
        };
        if self.request.gradient && self.sites.are_listed {
            add(Subject::Gradient, |own| {
                (DVec3::splat(own.gradient.length()), own.gradient_stderr)
            });
        }
        if (self.request.normal_derivative && self.sites.are_listed) || self.seeks_only_slopes() {
            add(Subject::NormalDerivative, |own| {
                (DVec3::splat(own.normal_derivative), own.normal_derivative_stderr)
            });
        }
        gauges
    }

    /// Whether derivatives are wanted, and only where they have no limit.
    pub(super) fn has_only_creases(&self) -> bool {
        !self.sites.creases.is_empty() && self.sites.creases.len() == self.sites.sampled.len()
    }

    fn region_gauges(&self, problem: &Problem, doubts: f64) -> Vec<Gauge> {
        let rows: Vec<Estimate> =
            (0..self.film.rows()).map(|row| self.film.estimate(row)).collect();
        let is_present = |&row: &usize| problem.region_areas()[row] > 0.0;
        let present = || (0..rows.len()).filter(is_present);
        let most =
            |of: fn(&Estimate) -> f64| present().map(|row| of(&rows[row])).fold(0.0, f64::max);
        let (largest, noise) =
            (most(|own| own.normal_derivative.abs()), most(|own| own.normal_derivative_stderr));
        let magnitudes = problem.magnitudes();
        // Where no net flux stands out of the errors, what flows in flows out of the same region.
        let gross = magnitudes.gross_flux;
        let least = match largest > 3.0 * noise + 1e-9 * gross || largest > gross {
            true => (LEAST_SHARE * largest, "a fifth of the largest"),
            false => (gross, "all that flows in and out"),
        };
        let flux = |row: usize| {
            let stderr = rows[row].normal_derivative_stderr;
            let own = (rows[row].normal_derivative.abs() + doubts * stderr, "its value");
            Gauge::new(Subject::Flux(row), stderr, own, least)
                .times(coefficient(problem).map_or(1.0, Coefficient::value))
        };
        let variation = magnitudes.variation(present().map(|row| rows[row].value.x));
        let mean = |row: usize| Gauge {
            subject: Subject::Mean(row),
            stderr: rows[row].stderr,
            scale: variation + doubts * rows[row].stderr,
            basis: "the solution's variation",
        };
        let mut gauges: Vec<Gauge> = present().flat_map(|row| [flux(row), mean(row)]).collect();

        // A shape's mean is no worse than those of its regions, but their fluxes' errors add up.
        let mut first = 0;
        for body in problem.bodies.iter() {
            let parts: Vec<Gauge> =
                (first..).take(body.regions.len()).filter(is_present).map(flux).collect();
            gauges.extend((parts.len() > 1).then(|| Gauge {
                subject: Subject::ShapeFlux(first),
                stderr: parts.iter().map(|part| part.stderr).sum(),
                scale: parts.iter().map(|part| part.scale).sum(),
                basis: "its regions' in all",
            }));
            first += body.regions.len();
        }
        gauges
    }

    fn entry_gauges(&self, problem: &Problem, doubts: f64) -> Vec<Gauge> {
        let count = self.film.rows().isqrt();
        let diagonal: Vec<f64> =
            (0..count).map(|i| self.row_estimate(i * count + i).normal_derivative.abs()).collect();
        let gauge = |(i, j): (usize, usize)| {
            let entry = self.row_estimate(i * count + j);
            let stderr = entry.normal_derivative_stderr;
            let own = (entry.normal_derivative.abs() + doubts * stderr, "its value");
            let least = LEAST_SHARE * (diagonal[i] * diagonal[j]).sqrt();
            let least = (least, "a fifth of its diagonal entries");
            Gauge::new(Subject::Entry(i, j), stderr, own, least)
                .times(problem.equation.matrix_unit())
        };
        let terminals = problem.terminals();
        let row = |(first, &i): (usize, &usize)| terminals[first..].iter().map(move |&j| (i, j));
        terminals.iter().enumerate().flat_map(row).map(gauge).collect()
    }
}
