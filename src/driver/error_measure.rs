//! The error of each quantity that a layer reports, and the scale that it is measured against.

use glam::DVec3;

use super::layer::Layer;
use super::summary::Summary;
use crate::film::Estimate;
use crate::problem::Problem;

/// A flux or a matrix entry that is smaller than this fraction of its peers is measured against
/// that fraction, so that one which is 0 by symmetry does not hold a run up for ever.
const LEAST_SHARE: f64 = 0.2;
/// The least scale of a derivative, as a fraction of the solution's variation over the scene's
/// size.
const LEAST_DERIVATIVE: f64 = 0.1;

/// The quantity that an error belongs to. The numbers are the indices of regions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Measurand {
    Value,
    Gradient,
    NormalDerivative,
    Flux(usize),
    Flow(usize),
    /// The totals of the shape that has this region.
    ShapeFlux(usize),
    ShapeFlow(usize),
    Mean(usize),
    /// The jump across the contact that has this region as its first side.
    Jump(usize),
    Entry(usize, usize),
}

/// One estimated error, in the units in which it is printed.
#[derive(Debug, Clone, Copy)]
pub(super) struct ErrorMeasure {
    pub subject: Measurand,
    pub stderr: f64,
    /// The scale that a relative error is a fraction of, and its description.
    pub scale: f64,
    pub basis: &'static str,
}

impl ErrorMeasure {
    /// An error that is measured against the quantity's `own` size, or against the `least` if that
    /// is more.
    fn new(
        subject: Measurand,
        stderr: f64,
        own: (f64, &'static str),
        least: (f64, &'static str),
    ) -> Self {
        let (scale, basis) = if least.0 > own.0 { least } else { own };
        Self { subject, stderr, scale, basis }
    }

    /// The error as a fraction of the scale. It is 1 where the result is all noise.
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

/// The errors of a flow and of its flux, or only one if they are alike. With one k they differ only
/// in size, and an absolute goal is for the larger.
fn distinct(flow: ErrorMeasure, flux: ErrorMeasure) -> impl Iterator<Item = ErrorMeasure> {
    let is_alike =
        (flow.relative_error() - flux.relative_error()).abs() <= 1e-6 * flow.relative_error();
    let is_flow_larger = flow.scale + flow.stderr > flux.scale + flux.stderr;
    let [larger, smaller] = if is_flow_larger { [flow, flux] } else { [flux, flow] };
    std::iter::once(larger).chain((!is_alike).then_some(smaller))
}

impl Layer<'_> {
    /// The layer's error measures. Each result's size is enlarged by `sigmas` standard errors.
    /// `is_about_mean` measures u against its spread.
    pub(super) fn error_measures(&self, sigmas: f64, is_about_mean: bool) -> Vec<ErrorMeasure> {
        match &self.scene.problem {
            Some(problem) if self.request.flux_matrix => self.entry_measures(problem, sigmas),
            Some(problem) if self.request.flux => self.region_measures(problem, sigmas),
            _ => self.site_measures(sigmas, is_about_mean),
        }
    }

    /// Describes `subject`, for a message.
    pub(super) fn describe(&self, subject: Measurand) -> String {
        let problem = self.scene.problem.as_ref();
        let names = |index: usize| {
            let region = problem.and_then(|problem| problem.regions().nth(index));
            region.map_or(("", ""), |(body, region)| (&*body.name, &*region.name))
        };
        let flow = if problem.is_some_and(Problem::conducts) { "heat flow" } else { "flow" };
        let place = |region: usize| {
            let media = problem.and_then(|own| {
                let interface = own.interfaces.get(region.checked_sub(own.regions().count())?)?;
                Some(interface.media.map(|medium| &own.media[medium].name))
            });
            media.map_or(format!("`{}`", names(region).1), |[a, b]| {
                format!("the contact of `{a}` with `{b}`")
            })
        };
        match subject {
            Measurand::Value if self.is_solver() => "u".to_owned(),
            Measurand::Value => "the light".to_owned(),
            Measurand::Gradient => "the gradient".to_owned(),
            Measurand::NormalDerivative => "∂u/∂n".to_owned(),
            Measurand::Flux(region) => format!("the flux through {}", place(region)),
            Measurand::Flow(region) => format!("the {flow} through {}", place(region)),
            Measurand::ShapeFlux(region) => format!("the total flux of `{}`", names(region).0),
            Measurand::ShapeFlow(region) => format!("the total {flow} of `{}`", names(region).0),
            Measurand::Mean(region) => format!("the mean of u on {}", place(region)),
            Measurand::Jump(region) => format!("the jump in u across {}", place(region)),
            Measurand::Entry(i, j) => format!("the entry (`{}`, `{}`)", names(i).1, names(j).1),
        }
    }

    fn site_measures(&self, sigmas: f64, is_about_mean: bool) -> Vec<ErrorMeasure> {
        let values = self.value_summary();
        let whole = values.signal(values.value, sigmas);
        // A constant solution has no spread, and needs no more digits than its file holds.
        let (own, least) = match is_about_mean {
            true => {
                ((values.signal(values.spread, sigmas), "its RMS about its mean"), 1e-4 * whole)
            }
            false => ((whole, "its RMS"), 0.0),
        };
        let mut error_measures = vec![ErrorMeasure::new(
            Measurand::Value,
            values.stderr,
            own,
            (least, "0.01% of its RMS"),
        )];
        let Some(problem) = &self.scene.problem else { return error_measures };

        let mut add = |subject, part: fn(Estimate) -> (DVec3, f64)| {
            let is_judged = |row: &usize| self.has_only_creases() || !self.sites.is_crease(*row);
            let rows = (0..self.film.rows()).filter(is_judged);
            let derivatives = Summary::of(rows.map(|row| part(self.row_estimate(row))));
            let variation = problem.magnitudes().variation(std::iter::empty()).max(values.spread);
            let least = LEAST_DERIVATIVE * variation / problem.bounds.size();
            let own = (derivatives.signal(derivatives.value, sigmas), "its RMS");
            error_measures.push(ErrorMeasure::new(
                subject,
                derivatives.stderr,
                own,
                (least, "a tenth of a typical gradient"),
            ));
        };
        if self.request.gradient && self.sites.are_listed {
            add(Measurand::Gradient, |own| {
                (DVec3::splat(own.gradient.length()), own.gradient_stderr)
            });
        }
        if (self.request.normal_derivative && self.sites.are_listed)
            || self.wants_only_normal_derivative()
        {
            add(Measurand::NormalDerivative, |own| {
                (DVec3::splat(own.normal_derivative), own.normal_derivative_stderr)
            });
        }
        error_measures
    }

    /// Whether derivatives are wanted, and only where they have no limit.
    pub(super) fn has_only_creases(&self) -> bool {
        !self.sites.creases.is_empty() && self.sites.creases.len() == self.sites.sampled.len()
    }

    fn region_measures(&self, problem: &Problem, sigmas: f64) -> Vec<ErrorMeasure> {
        let rows: Vec<Estimate> =
            (0..self.film.rows()).map(|row| self.film.estimate(row)).collect();
        let is_present = |&row: &usize| problem.region_areas()[row] > 0.0;
        let entries = || (0..problem.regions().count()).filter(is_present);
        let contacts = self.contacts(problem);
        let flows = entries().map(|row| [rows[row].flow, rows[row].flow_stderr]);
        let flows = flows.chain(contacts.iter().map(|(_, own)| [own.flow, own.flow_stderr]));
        let [largest, noise] =
            flows.fold([0.0; 2], |most, own| [0, 1].map(|i| own[i].abs().max(most[i])));
        let magnitudes = problem.magnitudes();
        // Where no net flow stands out of the errors, what flows in flows out of the same region,
        // so the gross flow is the scale.
        let gross = magnitudes.gross_flow;
        let least = match largest > 3.0 * noise + 1e-9 * gross || largest > gross {
            true => (LEAST_SHARE * largest, "a fifth of the largest"),
            false => (gross, "all that flows in and out"),
        };
        let integral = |subject, value: f64, stderr: f64, k: f64| {
            let own = (value.abs() + sigmas * stderr, "its value");
            ErrorMeasure::new(subject, stderr, own, (least.0 / k, least.1))
        };
        let flow =
            |row: usize| integral(Measurand::Flow(row), rows[row].flow, rows[row].flow_stderr, 1.0);
        let flux = |row: usize| {
            let Estimate {
                normal_derivative, normal_derivative_stderr: stderr, flow_stderr, ..
            } = rows[row];
            // A region may bound several media, and this is the k where its error lies.
            let k = Some(flow_stderr / stderr).filter(|k| k.is_normal());
            let k = k.unwrap_or(problem.domains[0].coefficient());
            integral(Measurand::Flux(row), normal_derivative, stderr, k)
        };
        let variation =
            magnitudes.variation((0..rows.len()).filter(is_present).map(|row| rows[row].value.x));
        let level = |subject, stderr: f64| ErrorMeasure {
            subject,
            stderr,
            scale: variation + sigmas * stderr,
            basis: "the solution's variation",
        };
        let mut error_measures = Vec::new();
        for row in entries() {
            error_measures.extend(distinct(flow(row), flux(row)));
            error_measures.push(level(Measurand::Mean(row), rows[row].stderr));
        }
        for &(row, ref own) in &contacts {
            error_measures.push(integral(Measurand::Flow(row), own.flow, own.flow_stderr, 1.0));
            error_measures.push(level(Measurand::Mean(row), own.mean_u_stderr));
            error_measures.push(level(Measurand::Jump(row), own.jump_stderr));
        }

        // A shape's mean is no worse than those of its regions, but their fluxes' errors add up.
        let mut first = 0;
        for body in problem.bodies.iter() {
            let parts = (first..).take(body.regions.len()).filter(is_present);
            let total = |subject, part: &dyn Fn(usize) -> ErrorMeasure| ErrorMeasure {
                subject,
                stderr: parts.clone().map(|row| part(row).stderr).sum(),
                scale: parts.clone().map(|row| part(row).scale).sum(),
                basis: "its regions' in all",
            };
            if parts.clone().count() > 1 {
                error_measures.extend(distinct(
                    total(Measurand::ShapeFlow(first), &flow),
                    total(Measurand::ShapeFlux(first), &flux),
                ));
            }
            first += body.regions.len();
        }
        error_measures
    }

    fn entry_measures(&self, problem: &Problem, sigmas: f64) -> Vec<ErrorMeasure> {
        let count = self.film.rows().isqrt();
        let diagonal: Vec<f64> =
            (0..count).map(|i| self.row_estimate(i * count + i).flow.abs()).collect();
        let measure = |(i, j): (usize, usize)| {
            let entry = self.row_estimate(i * count + j);
            let stderr = entry.flow_stderr;
            let own = (entry.flow.abs() + sigmas * stderr, "its value");
            let least = LEAST_SHARE * (diagonal[i] * diagonal[j]).sqrt();
            let least = (least, "a fifth of its diagonal entries");
            ErrorMeasure::new(Measurand::Entry(i, j), stderr, own, least)
                .times(problem.matrix_unit())
        };
        let terminals = problem.terminals();
        let row = |(first, &i): (usize, &usize)| terminals[first..].iter().map(move |&j| (i, j));
        terminals.iter().enumerate().flat_map(row).map(measure).collect()
    }
}
