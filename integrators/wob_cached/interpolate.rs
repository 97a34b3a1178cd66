//! Interpolation among the pixels of a plane, where the solution is smooth.
//!
//! The layers are summed at a few pixels of a cell, the nodes, and a quartic is fitted to them by
//! least squares. There are more nodes than terms, so the fit's residual estimates its error.

use wobtrace::glam::DVec3;

use super::solution::{Evaluation, LayerPotentials, Solution};
use super::sum::{Frame, Interactions, Jets, Points, Precision, Row, WIDTH, vectorized};
use super::surroundings::Surroundings;
use super::unit::UnitDomain;

const DEGREE: usize = 4;
const TERMS: usize = (DEGREE + 1) * (DEGREE + 2) / 2;
const GROUPS: usize = 3;
const NODES: usize = GROUPS * WIDTH;

/// The fit over one cell.
pub struct Interpolant<const D: usize> {
    frame: Frame,
    /// Rᵀ, in the QR factorisation of the monomials at the nodes. The diagonal is stored inverted,
    /// and is 0 for a monomial that depends on the earlier ones at these nodes.
    triangle: [[f64; TERMS]; TERMS],
    /// The coefficients in the orthonormal basis Q: for each set, the value's and then each
    /// derivative's.
    coefficients: Vec<[f64; TERMS]>,
    /// The variances of the value and of the gradient about the fit.
    variances: [f64; 2],
    near: Vec<u32>,
}

impl<const D: usize> Interpolant<D> {
    /// The least number of points for which interpolation pays.
    pub const LEAST: usize = 5 * NODES / 2;

    /// The interpolant over `points`, if it adds little to the `variances` of the value and the
    /// gradient. Otherwise `Err(n)`: only a cell of fewer than n points is worth trying.
    pub fn new(
        solution: &Solution,
        unit: &UnitDomain,
        points: &[DVec3],
        precision: Precision,
        variances: impl Fn(DVec3, &Evaluation) -> [f64; 2],
    ) -> Result<Self, usize> {
        /// The largest variance about the fit, as a share of the solution's own variance.
        const SHARE: f64 = 0.1;
        let frame = plane_of(points).ok_or(points.len())?;
        if !is_resolvable(solution, unit, &frame) {
            return Err(points.len());
        }
        let (nodes, mut seen) = (spread_nodes(points, frame.center), Interactions::default());
        let groups: [Points; GROUPS] = std::array::from_fn(|i| Points::new(&nodes[i * WIDTH..]));
        solution.level.surface.tree.interactions(unit.index, &groups, precision, &mut seen);
        if solution.is_too_wide(2.0 * frame.radius, &seen) {
            return Err(points.len());
        }
        let mut allowed = [0.0; 2];
        let layers: [LayerPotentials<D>; GROUPS] = std::array::from_fn(|group| {
            let around = Surroundings::new(&solution.level, &groups[group], &seen.near);
            let layers = solution.layers(unit, &groups[group], &seen, &around);
            let (nodes, mut found) =
                (&nodes[group * WIDTH..][..WIDTH], [Evaluation::default(); WIDTH]);
            solution.read(unit, nodes, &layers, &around, &mut found);
            for (&node, evaluation) in nodes.iter().zip(&found) {
                let own = variances(node, evaluation);
                (0..2).for_each(|i| allowed[i] += SHARE / NODES as f64 * own[i]);
            }
            layers
        });
        let mut fit = Self {
            frame,
            triangle: Default::default(),
            coefficients: Vec::with_capacity(solution.set_count() * (1 + D)),
            variances: [0.0; 2],
            near: seen.near,
        };
        vectorized(
            #[inline(always)]
            || fit.fit(&groups, &layers, solution.set_count(), solution.level.loads.len()),
        );
        let excess = (0..2).map(|i| fit.variances[i] / (allowed[i] + f64::MIN_POSITIVE));
        // The variance falls with the cell's area to the power DEGREE + 1, at best.
        match excess.fold(0.0, f64::max).powf(1.0 / (DEGREE + 1) as f64) {
            shrink if shrink <= 1.0 => Ok(fit),
            shrink => Err((points.len() as f64 / shrink) as usize),
        }
    }

    /// Fits each set by modified Gram–Schmidt. Only the first `channels` sets, the solution itself,
    /// count towards the variances.
    #[inline(always)]
    fn fit(
        &mut self,
        nodes: &[Points; GROUPS],
        layers: &[LayerPotentials<D>],
        sets: usize,
        channels: usize,
    ) {
        type Column = [Row; GROUPS];
        #[inline(always)]
        fn project(column: &mut Column, on: &Column) -> f64 {
            let share = dot(column, on);
            (0..GROUPS).for_each(|group| column[group].add_scaled(-share, &on[group]));
            share
        }
        #[inline(always)]
        fn dot(a: &Column, b: &Column) -> f64 {
            let mut sum = Row::default();
            (0..GROUPS).for_each(|group| sum.add_scaled(1.0, &a[group].times(&b[group])));
            sum.0.iter().sum()
        }
        let (mut basis, mut freedom) = ([Column::default(); TERMS], NODES);
        for (group, nodes) in nodes.iter().enumerate() {
            basis.iter_mut().zip(self.monomials(nodes)).for_each(|(own, row)| own[group] = row);
        }
        for term in 0..TERMS {
            let (column, later) = basis[term..].split_first_mut().expect("it is within the basis");
            let length = dot(column, column).sqrt();
            let inverse = if length > 1e-3 { 1.0 / length } else { 0.0 };
            *column = column.map(|row| row.times(&Row([inverse; WIDTH])));
            self.triangle[term][term] = inverse;
            freedom -= usize::from(inverse > 0.0);
            for (step, later) in later.iter_mut().enumerate() {
                self.triangle[term + 1 + step][term] = project(later, column);
            }
        }
        for (set, part) in (0..sets).flat_map(|set| (0..=D).map(move |part| (set, part))) {
            let mut column = std::array::from_fn(|group| *layers[group][1 + set].part(part));
            let mut coefficients = [0.0; TERMS];
            for (coefficient, on) in coefficients.iter_mut().zip(&basis) {
                *coefficient = project(&mut column, on);
            }
            self.coefficients.push(coefficients);
            if set < channels {
                self.variances[part.min(1)] += dot(&column, &column) / (freedom * channels) as f64;
            }
        }
    }

    /// The monomials in the frame's s and t, scaled to [−1, 1], by rising degree.
    #[inline(always)]
    fn monomials(&self, points: &Points) -> [Row; TERMS] {
        let (frame, mut along) = (&self.frame, [Row::default(); 2]);
        for (axis, row) in along.iter_mut().enumerate() {
            let direction = frame.axes[axis] / frame.half[axis].max(1e-3 * frame.radius);
            (0..WIDTH)
                .for_each(|lane| row.0[lane] = direction.dot(points.get(lane) - frame.center));
        }
        let mut monomials = [Row([1.0; WIDTH]); TERMS];
        for degree in 1..=DEGREE {
            let first = degree * (degree + 1) / 2;
            for term in first..first + degree {
                monomials[term] = monomials[term - degree].times(&along[0]);
            }
            monomials[first + degree] = monomials[first - 1].times(&along[1]);
        }
        monomials
    }

    /// Interpolates at up to [`WIDTH`] of the cell's points.
    pub fn evaluate(
        &self,
        solution: &Solution,
        unit: &UnitDomain,
        points: &[DVec3],
        out: &mut [Evaluation],
    ) {
        let (targets, mut layers) = (Points::new(points), [Jets::<D>::ZERO; _]);
        // A prediction's variance is that about the fit, times 1 + its leverage.
        let mut factors = Row([1.0; WIDTH]);
        vectorized(
            #[inline(always)]
            || {
                let mut basis = self.monomials(&targets);
                for (term, shares) in self.triangle.iter().enumerate() {
                    let mut own = basis[term];
                    (0..term).for_each(|other| own.add_scaled(-shares[other], &basis[other]));
                    basis[term] = own.times(&Row([shares[term]; WIDTH]));
                    factors.add_square(1.0, &basis[term]);
                }
                for (index, coefficients) in self.coefficients.iter().enumerate() {
                    let mut sum = Row::default();
                    (0..TERMS).for_each(|term| sum.add_scaled(coefficients[term], &basis[term]));
                    *layers[1 + index / (1 + D)].part_mut(index % (1 + D)) = sum;
                }
            },
        );
        let around = Surroundings::new(&solution.level, &targets, &self.near);
        solution.read(unit, points, &layers, &around, out);
        for (out, factor) in out.iter_mut().zip(factors.0) {
            out.interpolation = self.variances.map(|variance| factor * variance);
        }
    }
}

/// The box round `points`, if they are on one plane.
fn plane_of(points: &[DVec3]) -> Option<Frame> {
    let offsets = points.iter().map(|&point| point - points[0]);
    let longest = |a: &DVec3, b: &DVec3| a.length_squared().total_cmp(&b.length_squared());
    let along = offsets.clone().max_by(longest)?.try_normalize()?;
    let normal = offsets.map(|offset| along.cross(offset)).max_by(longest)?;
    let normal = normal.reject_from_normalized(along).normalize_or(along.any_orthonormal_vector());
    let frame = Frame::around([along, normal.cross(along), normal], points.iter().copied());
    (frame.half.z < 1e-6 * frame.radius).then_some(frame)
}

/// Whether a few nodes can represent a whole cell. The patches near the cell must be too wide to
/// have features between the nodes. Patches that cross it must face one way, so that it spans no
/// wall.
fn is_resolvable(solution: &Solution, unit: &UnitDomain, cell: &Frame) -> bool {
    /// Patches within so many radii of the centre must be this many radii wide.
    const NEAR: f64 = 1.4;
    const WIDE: f64 = 0.6;
    let (surface, mut normals) = (&solution.level.surface, Vec::new());
    for index in surface.tree.around(unit.index, cell.center, NEAR * cell.radius) {
        let patch = &surface.patches[index];
        let distance = patch.frame.distance(cell.center);
        if distance < NEAR * cell.radius && patch.width() < WIDE * cell.radius {
            return false;
        }
        let height = cell.local(patch.frame.center).z.abs() - patch.frame.reach(cell.axes[2]);
        if distance < cell.radius && height < 1e-6 * cell.radius {
            normals.push(patch.frame.axes[2]);
        }
    }
    let mean = normals.iter().sum::<DVec3>().normalize_or_zero();
    normals.iter().all(|normal| normal.dot(mean) > 0.5)
}

/// Chooses the nodes among `points` by farthest-point sampling.
fn spread_nodes(points: &[DVec3], center: DVec3) -> [DVec3; NODES] {
    let offsets: Vec<_> = points.iter().map(|&point| (point - center).as_vec3()).collect();
    let [xs, ys, zs] =
        [0, 1, 2].map(|axis| offsets.iter().map(|own| own[axis]).collect::<Vec<_>>());
    let mut squares: Vec<f32> = offsets.iter().map(|own| own.length_squared()).collect();
    let mut nodes = [center; NODES];
    vectorized(
        #[inline(always)]
        || {
            for (number, node) in nodes.iter_mut().enumerate() {
                // Positive floats are ordered like their bits, and an integer maximum vectorises.
                let most = squares.iter().map(|own| own.to_bits()).max().unwrap_or(0);
                let index = squares.iter().position(|own| own.to_bits() == most).unwrap_or(0);
                *node = points[index];
                let (at, most) = (offsets[index], if number == 0 { f32::MAX } else { 0.0 });
                for (((square, x), y), z) in squares.iter_mut().zip(&xs).zip(&ys).zip(&zs) {
                    let own = (x - at.x).powi(2) + (y - at.y).powi(2) + (z - at.z).powi(2);
                    *square = if own < *square + most { own } else { *square };
                }
            }
        },
    );
    nodes
}
