//! The mean of u over a volume, by randomised quasi-Monte Carlo along chords.
//!
//! Parallel chords start evenly over the faces that they enter by, so each stands for a volume in
//! proportion to its length, and none is wasted on a thin layer. A quadratic that is fitted to the
//! values is integrated exactly, as a control variate.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;
use glam::{DVec3, DVec4};

use super::extremes::Extreme;
use crate::math::{Bounds, Rng, Sampler, Simplex};
use crate::problem::{Domain, Location};

/// The number of independent sets of chords, whose differences give the error.
const SETS: usize = 8;
/// The chords of each set at first. Each round then doubles them.
const FIRST_CHORDS: usize = 64;
/// The factor that widens an error from so few sets, towards Student's t.
const CAUTION: f64 = 1.3;
/// A crossing within this share of the size is the chord's own start, or the back of its sheet.
const OWN_CROSSING: f64 = 1e-9;

/// Quadrature points in some bounded domains, and the values of u there so far.
pub(super) struct Chords<'a> {
    elements: Vec<(&'a Domain, Simplex)>,
    bounds: Bounds,
    axes: usize,
    /// The number of chords in each set.
    count: usize,
    /// Each point's set and weight.
    weights: Vec<(usize, f64)>,
    /// u at each point.
    pub values: Vec<Extreme>,
}

impl<'a> Chords<'a> {
    pub fn new(domains: &[&'a Domain]) -> Self {
        let of_domain = |&domain: &&'a Domain| {
            (0..domain.element_count()).map(move |element| (domain, domain.simplex(element)))
        };
        Self {
            elements: domains.iter().flat_map(of_domain).collect(),
            bounds: domains.iter().map(|own| own.bounds()).fold(Bounds::EMPTY, Bounds::union),
            axes: domains[0].dimension().count(),
            count: 0,
            weights: Vec::new(),
            values: Vec::new(),
        }
    }

    /// The points of the next round, whose results are to be added to `values`.
    pub fn more(&mut self) -> Vec<Location> {
        let indices = self.count..FIRST_CHORDS.max(2 * self.count);
        let (mut points, size) = (Vec::new(), self.bounds.size());
        for set in 0..SETS {
            let direction = Rng::new(&[set as u64]).direction(self.elements[0].0.dimension());
            let mut total = 0.0;
            let shadow = |(_, simplex): &(_, Simplex)| {
                total += (-simplex.vector_area().dot(direction)).max(0.0);
                total
            };
            let shadows: Vec<f64> = self.elements.iter().map(shadow).collect();
            for index in indices.clone() {
                let mut sampler = Sampler::new([set as u64, 0], index as u64);
                let (choice, across) = (sampler.square(), sampler.square().x);
                let element = shadows.partition_point(|&sum| sum <= choice.x * total);
                let Some(&(domain, simplex)) = self.elements.get(element) else { continue };
                // Reusing the remainder of the number that chose the element keeps the starts
                // stratified.
                let before = element.checked_sub(1).map_or(0.0, |own| shadows[own]);
                let rest = (choice.x * total - before) / (shadows[element] - before);
                let line = domain.line_along(simplex.point((rest, across).into()), direction, size);
                let ahead = line.crossings().iter().filter(|own| own.t > OWN_CROSSING * size);
                // A chord that grazes an edge may miss its exit.
                let Some(end) = ahead.min_by(|a, b| a.t.total_cmp(&b.t)) else { continue };
                let position =
                    line.origin + (choice.y * end.t).max(OWN_CROSSING * size) * direction;
                if domain.contains(position) {
                    self.weights.push((set, total * end.t));
                    points.push(Location { position, domain: domain.index(), element: None });
                }
            }
        }
        self.count = indices.end;
        points
    }

    /// The mean of the values' own errors, which may all have one sign.
    pub fn value_error(&self) -> f64 {
        self.average(None, |own| own.stderr)
    }

    /// The mean of u, and the quadrature's standard error.
    pub fn mean(&self) -> (f64, f64) {
        let plain = jackknife(|left_out| self.average(left_out, |own| own.u));
        let moments = self.moments();
        let fitted = jackknife(|left_out| self.fitted(left_out, plain.0, &moments));
        // The fit is not to be trusted in a small, distant part that no chord has met.
        let is_better = fitted.1 < plain.1 && (fitted.0 - plain.0).abs() <= 4.0 * plain.1;
        if is_better { fitted } else { plain }
    }

    fn points(&self, left_out: Option<usize>) -> impl Iterator<Item = (f64, &Extreme)> {
        let all = self.weights.iter().zip(&self.values);
        all.filter(move |((set, _), _)| Some(*set) != left_out).map(|(own, u)| (own.1, u))
    }

    fn average(&self, left_out: Option<usize>, of: fn(&Extreme) -> f64) -> f64 {
        let sum: f64 = self.points(left_out).map(|(weight, own)| weight * of(own)).sum();
        sum / self.points(left_out).map(|(weight, _)| weight).sum::<f64>()
    }

    /// The mean of the least-squares quadratic. It is fitted about `level`, for the sake of rounding.
    fn fitted(&self, left_out: Option<usize>, level: f64, moments: &[f64]) -> f64 {
        let rows =
            self.points(left_out).map(|(weight, own)| (weight.sqrt(), self.lift(own.at), own.u));
        let (rows, terms): (Vec<_>, Vec<_>) = (rows.collect(), self.terms().collect());
        if rows.len() < terms.len() {
            return f64::NAN;
        }
        let basis = Mat::from_fn(rows.len(), terms.len(), |row, term| {
            let ((root, point, _), (i, j)) = (rows[row], terms[term]);
            root * point[i] * point[j]
        });
        let values = Mat::from_fn(rows.len(), 1, |row, _| rows[row].0 * (rows[row].2 - level));
        let fit = basis.qr().solve_lstsq(&values);
        level
            + (0..terms.len()).map(|term| fit[(term, 0)] * moments[term]).sum::<f64>() / moments[0]
    }

    /// The integral of each term, up to a common factor. Over the cone from the centre to each
    /// element, ∫ f g is in proportion to its volume times Σ f g + Σ f Σ g at its corners.
    fn moments(&self) -> Vec<f64> {
        let mut moments = vec![0.0; self.terms().count()];
        for (_, simplex) in &self.elements {
            let volume = simplex.vector_area().dot(simplex.center() - self.bounds.center());
            let corners = simplex.corners().iter().map(|&own| self.lift(own)).chain([DVec4::X]);
            let sum: DVec4 = corners.clone().sum();
            for (moment, (i, j)) in moments.iter_mut().zip(self.terms()) {
                let products: f64 = corners.clone().map(|own| own[i] * own[j]).sum();
                *moment += volume * (products + sum[i] * sum[j]);
            }
        }
        moments
    }

    /// Homogeneous coordinates, whose products in pairs are the terms of a quadratic.
    fn lift(&self, point: DVec3) -> DVec4 {
        (1.0, (point - self.bounds.center()) / self.bounds.size()).into()
    }

    fn terms(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..=self.axes).flat_map(|i| (0..=i).map(move |j| (i, j)))
    }
}

/// The estimate from all sets, and its standard error from leaving out each in turn.
fn jackknife(estimate: impl Fn(Option<usize>) -> f64) -> (f64, f64) {
    let whole = estimate(None);
    let squares: f64 = (0..SETS).map(|set| (estimate(Some(set)) - whole).powi(2)).sum();
    (whole, CAUTION * (squares * (SETS - 1) as f64 / SETS as f64).sqrt())
}
