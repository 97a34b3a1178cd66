//! The few unknowns that a formulation leaves open, and the walks that estimate them.
//!
//! Each is the strength of a [`Mode`] of the background, and comes with one linear condition: a mean
//! over the boundary, sampled by walks that start there (section 4.5.1 of the paper).

use rayon::prelude::*;
use wobtrace::glam::DVec3;
use wobtrace::{ConditionKind, Dimension, Domain, Error, Job, Result, Rng};

use super::area::BoundaryPart;
use super::background::{Background, Mode};
use super::estimate::Estimator;
use super::matrix::Matrix;
use super::step::Origin;
use super::walker::IntegralEquation;

/// The walks are kept in this many independent groups, whose spread gives their noise.
const GROUPS: usize = 64;

/// What an equation leaves open in a domain.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    /// A double layer has no charge, so each hole needs one. They make the solution meet the mean
    /// of the data on each hole's wall.
    Charges,
    /// The constant in u = S μ + c, with ∮ μ = 0. Outside a 2D body it keeps u bounded, and with
    /// Robin data inside one it takes over the slowest part of the series.
    Constant,
    /// The level of a pure Neumann solution, whose mean over the boundary is to be 0.
    Level,
}

impl Unknown {
    pub fn of(domain: &Domain, equation: IntegralEquation) -> Option<Self> {
        let kinds = domain.condition_kinds();
        if kinds == [ConditionKind::Neumann] {
            domain.is_bounded().then_some(Self::Level)
        } else if equation == IntegralEquation::DoubleLayer {
            domain.walls().iter().any(|wall| wall.is_hole).then_some(Self::Charges)
        } else if domain.is_bounded() {
            (!kinds.contains(&ConditionKind::Dirichlet)).then_some(Self::Constant)
        } else {
            (domain.dimension() == Dimension::Two).then_some(Self::Constant)
        }
    }
}

/// One condition, summed over some walks: Σ `modes` · strengths = `data`.
#[derive(Debug, Clone)]
struct Row {
    modes: Vec<f64>,
    data: DVec3,
}

/// The unknowns of one domain, and what the walks so far say of them.
#[derive(Debug)]
pub struct Calibration {
    unknown: Unknown,
    modes: Vec<Mode>,
    /// Where the walks of each condition start.
    starts: Vec<BoundaryPart>,
    /// A row for each condition, in each group.
    groups: Vec<Vec<Row>>,
    walks_per_group: u64,
}

impl Calibration {
    pub fn new(domain: &Domain, unknown: Unknown, rng: &mut Rng) -> Self {
        let (starts, modes): (Vec<BoundaryPart>, _) = if unknown == Unknown::Charges {
            let holes = (0..domain.walls().len()).filter(|&wall| domain.walls()[wall].is_hole);
            let holes: Vec<BoundaryPart> =
                holes.filter_map(|wall| BoundaryPart::wall(domain, wall)).collect();
            let modes = charge_modes(domain, &holes, rng);
            (holes, modes)
        } else {
            (BoundaryPart::new(domain.pieces()).into_iter().collect(), vec![Mode::one()])
        };
        let rows = vec![Row { modes: vec![0.0; modes.len()], data: DVec3::ZERO }; modes.len()];
        Self { unknown, modes, starts, groups: vec![rows; GROUPS], walks_per_group: 0 }
    }

    /// Takes more walks, up to `walks` for each condition. Returns `estimator`'s background with
    /// the modes added, and their standard error on the boundary.
    pub fn refine(
        &mut self,
        job: &Job,
        estimator: &Estimator,
        walks: u64,
    ) -> Result<(Background, f64)> {
        let (done, due) = (self.walks_per_group, walks / GROUPS as u64);
        let extend = |(group, rows): (usize, &Vec<Row>)| {
            let mut rng =
                job.rng([estimator.domain.index() as u64, due * GROUPS as u64 + group as u64]);
            let mut rows = rows.clone();
            for walk in done..due {
                if walk % 256 == 0 {
                    job.check_stop()?;
                }
                self.starts
                    .iter()
                    .zip(&mut rows)
                    .for_each(|(start, row)| self.walk(estimator, start, row, &mut rng));
            }
            Ok(rows)
        };
        self.groups = self.groups.par_iter().enumerate().map(extend).collect::<Result<_>>()?;
        self.walks_per_group = due;

        let (strengths, noise) = self.solve();
        if !noise.is_finite() {
            return Err(Error::input(
                "the walks do not determine the solution's level or its charges; use `wob-cached`",
            ));
        }
        let mut background = estimator.background.clone();
        background.modes = self.modes.iter().cloned().zip(strengths).collect();
        Ok((background, noise))
    }

    fn walk(&self, estimator: &Estimator, start: &BoundaryPart, row: &mut Row, rng: &mut Rng) {
        let Estimator { domain, walker, series, background, .. } = *estimator;
        let start = start.sample(domain, rng);
        if self.unknown == Unknown::Level {
            row.modes[0] += 1.0;
            row.data -= estimator.rest_on_boundary(start, rng).value
                + background.value(domain, Origin::Boundary(start), rng);
            return;
        }
        // The charges null the mean of the residual, (b − (1 − T) ν)/2, and the constant that of μ.
        let is_residual = self.unknown == Unknown::Charges;
        walker.walk(
            domain,
            start,
            series.length() + usize::from(is_residual),
            rng,
            |vertex, rng| {
                let share = if is_residual {
                    0.5 * series.residual_weight(vertex.order)
                } else {
                    series.weight(vertex.order)
                };
                if share != 0.0 {
                    row.data += share
                        * vertex.weight
                        * background.data(domain, &vertex.point, &vertex.condition, rng);
                    for (sum, mode) in row.modes.iter_mut().zip(&self.modes) {
                        *sum += share
                            * vertex.weight
                            * mode.data(domain, &vertex.point, &vertex.condition);
                    }
                }
            },
        );
    }

    /// The strengths, and the RMS over the conditions of their standard error in units of u.
    fn solve(&self) -> (Vec<DVec3>, f64) {
        let count = self.modes.len();
        let matrix =
            Matrix::from_fn(count, |i, j| self.groups.iter().map(|rows| rows[i].modes[j]).sum());
        let data: Vec<DVec3> =
            (0..count).map(|i| self.groups.iter().map(|rows| rows[i].data).sum()).collect();
        let strengths = matrix.solve(&data);
        let miss = |row: &Row| {
            row.modes
                .iter()
                .zip(&strengths)
                .fold(row.data, |miss, (mode, strength)| miss - mode * strength)
        };
        let squares: f64 =
            self.groups.iter().flatten().map(|row| miss(row).length_squared() / 3.0).sum();
        let per_unit = match self.unknown {
            Unknown::Constant => matrix[[0, 0]].abs(),
            _ => (self.walks_per_group * GROUPS as u64) as f64,
        };
        (strengths, (squares / count as f64).sqrt() / per_unit)
    }
}

/// One mode for each hole.
fn charge_modes(domain: &Domain, holes: &[BoundaryPart], rng: &mut Rng) -> Vec<Mode> {
    let charges: Vec<Mode> = holes.iter().map(|hole| Mode::charge_in(domain, hole, rng)).collect();
    if domain.is_bounded() {
        let outer = BoundaryPart::wall(domain, 0)
            .map_or_else(Vec::new, |wall| wall.samples(domain, 256, rng));
        charges.into_iter().map(|charge| charge.centered(domain, &outer)).collect()
    } else if domain.dimension() == Dimension::Two {
        // A bounded solution has no net charge, and a constant in its place.
        std::iter::once(Mode::one())
            .chain(charges[1..].iter().map(|charge| charge.clone().minus(&charges[0])))
            .collect()
    } else {
        charges
    }
}
