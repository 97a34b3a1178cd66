//! The residual of a patch's boundary condition, as linear and quadratic forms in the unknowns and
//! the data.

use wobtrace::glam::DVec3;

use super::super::surface::TESTS;
use super::load::Load;

/// One number for each unknown of a patch, for each channel's data, and for each unknown of its twin.
pub type Columns = [f64; 16];
/// Where the channels and the twin's unknowns start.
pub const CHANNELS: usize = TESTS;
pub const TWIN: usize = TESTS + 3;

#[derive(Debug, Default)]
pub struct Misfit {
    /// The quadratic form of the residual's mean square. Rows of unused columns are left out.
    gram: Vec<Columns>,
    /// The residual's components along Legendre's P₃ and P₄, in s and in t.
    legendre: [[Columns; 2]; 2],
    /// At some points of a thin wall: the residual that does not cancel between the two faces, and
    /// the far face's region.
    pub across: Vec<(Columns, usize)>,
}

/// The RMS misfit of a solution, in the units of the data.
pub struct Misfits {
    pub whole: f64,
    /// The parts that halving the patch in s and in t would surely remove.
    pub along: [f64; 2],
    /// The part that does not cancel across a thin wall.
    pub across: f64,
}

impl Misfit {
    /// A zero misfit, in which the first `columns` columns are used.
    pub fn new(columns: usize) -> Self {
        Self { gram: vec![Columns::default(); columns], ..Self::default() }
    }

    /// Adds the residuals at a quadrature point, whose `place` is in [−1, 1]².
    #[inline(always)]
    pub fn add(&mut self, weight: f64, place: DVec3, residuals: &Columns) {
        let add = |sums: &mut Columns, factor: f64| {
            sums.iter_mut().zip(residuals).for_each(|(sum, own)| *sum += weight * factor * own);
        };
        for (sums, &residual) in self.gram.iter_mut().zip(residuals) {
            add(sums, residual);
        }
        for (legendre, x) in self.legendre.iter_mut().zip([place.x, place.y]) {
            add(&mut legendre[0], 7f64.sqrt() / 2.0 * (5.0 * x * x - 3.0) * x);
            add(&mut legendre[1], 3.0 / 8.0 * ((35.0 * x * x - 30.0) * x * x + 3.0));
        }
    }

    /// The RMS residual of one unknown's polynomial.
    pub fn of_unknown(&self, unknown: usize) -> f64 {
        self.gram[unknown][unknown].max(0.0).sqrt()
    }

    /// The mean product of the residual for `columns` with that of each unknown.
    pub fn products(&self, columns: &Columns) -> [f64; TESTS] {
        std::array::from_fn(|unknown| dot(&self.gram[unknown], columns))
    }

    /// The value of an unknown that makes the misfit least, as a linear form in the other columns.
    pub fn best_value(&self, unknown: usize) -> Columns {
        let mut form = self.gram[unknown].map(|entry| -entry / self.gram[unknown][unknown]);
        form[unknown] = 0.0;
        form
    }

    /// Replaces the variable of one column by a linear `form` in the others.
    pub fn substitute(&mut self, column: usize, form: &Columns) {
        let add = |sums: &mut Columns, factor: f64, terms: &Columns| {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
        };
        for row in self.gram.iter_mut().chain(self.legendre.as_flattened_mut()) {
            let entry = std::mem::take(&mut row[column]);
            add(row, entry, form);
        }
        let own = self.gram.get_mut(column).map(std::mem::take).unwrap_or_default();
        self.gram.iter_mut().zip(form).for_each(|(row, &share)| add(row, share, &own));
    }

    /// Evaluates the forms for a patch in `region`, at its own unknowns and its twin's.
    pub fn of(&self, load: Load, region: usize, unknowns: [[f64; TESTS]; 2]) -> Misfits {
        let columns = columns(Some(load), unknowns);
        let of = |form: &Columns| dot(form, &columns);
        let level = |region: usize| f64::from(load == Load::Terminal(region));
        let across =
            self.across.iter().map(|(form, far)| (of(form) + level(region) - level(*far)).powi(2));
        let square: f64 = self.gram.iter().zip(columns).map(|(row, own)| own * of(row)).sum();
        Misfits {
            whole: square.max(0.0).sqrt(),
            along: self.legendre.each_ref().map(|[third, fourth]| of(third).hypot(of(fourth))),
            across: (across.sum::<f64>() / self.across.len().max(1) as f64).sqrt(),
        }
    }
}

/// The columns' values for a patch's own unknowns and its twin's, with the data of `load` if any.
pub fn columns(load: Option<Load>, [own, twin]: [[f64; TESTS]; 2]) -> Columns {
    let mut columns = Columns::default();
    columns[..TESTS].copy_from_slice(&own);
    columns[TWIN..TWIN + TESTS].copy_from_slice(&twin);
    if let Some(Load::Channel(channel)) = load {
        columns[CHANNELS + channel] = 1.0;
    }
    columns
}

pub fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
