//! The volume potential −∫ G f of a source that is linear on each of some boxes.

use std::f64::consts::{PI, TAU};

use wobtrace::Result;
use wobtrace::glam::DVec3;

use super::super::sum::{
    EVEN, Edge, Frame, Interactions, Jets, Multipoles, Panel, Points, Precision, Tree, WIDTH,
    gauss, point_moments,
};
use super::super::unit::{UnitDomain, UnitSystem};

#[derive(Debug)]
pub struct VolumePotential {
    /// The boxes, in the tree's order.
    cells: Vec<Cell>,
    /// The treecode over the boxes, or `None` if the source is 0 everywhere.
    far: Option<(Tree, Multipoles)>,
    precision: Precision,
    channels: usize,
    /// The share of the source that may be missing or misplaced.
    pub doubt: f64,
}

/// A box, with each channel's source at the centre and its gradient.
#[derive(Debug, Clone)]
struct Cell {
    frame: Frame,
    source: [(f64, DVec3); 3],
    /// The RMS of what the linear function misses.
    misfit: f64,
}

impl VolumePotential {
    pub fn new(
        system: &UnitSystem,
        unit: &UnitDomain,
        tolerance: f64,
        precision: Precision,
    ) -> Result<Self> {
        let found = unit.domain.source_boxes(tolerance, &|| system.job.check_stop().is_err());
        system.job.check_stop()?;
        let (area, channels) = (unit.size * unit.size, system.channels());
        let (mut cells, mut errors, mut total) = (Vec::new(), 0.0, f64::MIN_POSITIVE);
        for own in &found.boxes {
            let half = 0.5 * own.bounds.extent() / unit.size;
            let frame = Frame {
                center: unit.unit(own.bounds.center()),
                axes: DVec3::AXES,
                half,
                radius: half.length(),
            };
            let source = [0, 1, 2].map(|channel| {
                (area * own.value[channel], area * unit.size * own.gradient[channel])
            });
            let cell = Cell { frame, source, misfit: area * own.misfit };
            errors += (area * own.mean_error * cell.volume()).powi(2);
            total += cell.volume()
                * (area * own.value.abs().max_element() + (source[0].1 * half).length());
            cells.push(cell);
        }
        let is_exact =
            found.boxes.iter().all(|own| own.misfit <= 1e-9 * own.value.abs().max_element());
        let doubt = found.doubt
            + f64::sqrt(errors) / total
            + if is_exact { 0.0 } else { 0.5 * found.tolerance };
        if cells.is_empty() {
            return Ok(Self { cells, far: None, precision, channels, doubt });
        }
        let (tree, order) =
            Tree::new(&cells.iter().map(|cell| cell.frame).collect::<Vec<_>>(), unit.is_2d);
        let cells: Vec<Cell> = order.iter().map(|&index| cells[index as usize].clone()).collect();
        let multipoles = Multipoles::new(&tree, channels, precision.order, |index, _, moments| {
            for (channel, moments) in moments.chunks_mut(moments.len() / channels).enumerate() {
                let charges = cells[index].charges(channel, precision.order / 2 + 1);
                point_moments(&charges, precision.order, unit.is_2d, moments);
            }
        });
        Ok(Self { cells, far: Some((tree, multipoles)), precision, channels, doubt })
    }

    /// The integral of one channel's source.
    pub fn charge(&self, channel: usize) -> f64 {
        self.cells.iter().map(|cell| cell.volume() * cell.source[channel].0).sum()
    }

    /// The errors of the value and of the gradient that the boxes round `point` leave unresolved.
    pub fn error(&self, point: DVec3) -> [f64; 2] {
        /// A misfit makes about half a wave across a box, and its potential is misfit/k² for the
        /// wavenumber k.
        const WAVE: f64 = 2.0 / PI / PI;
        let of_cell = |index: usize| {
            let Cell { frame, misfit, .. } = &self.cells[index];
            let sides = frame.half.to_array().into_iter().filter(|half| *half > 0.0);
            let length = WAVE * 2.0 * sides.fold(f64::MAX, f64::min);
            [misfit * length * length, misfit * length]
        };
        let cells = self.far.iter().flat_map(|(tree, _)| tree.around(0, point, 0.0));
        cells.map(of_cell).fold([0.0; 2], |most, own| [own[0].max(most[0]), own[1].max(most[1])])
    }

    pub fn at(&self, targets: &Points) -> [Jets<3>; 3] {
        let (mut sums, mut seen) = ([Jets::ZERO; 3], Interactions::default());
        let Some((tree, multipoles)) = &self.far else { return sums };
        tree.interactions(0, std::slice::from_ref(targets), self.precision, &mut seen);
        multipoles.add_far_field(tree, &seen, targets, &mut sums[..self.channels]);
        for &index in &seen.near {
            self.cells[index as usize].add_potential(targets, &mut sums[..self.channels]);
        }
        if self.channels == 1 { [sums[0]; 3] } else { sums }
    }
}

impl Cell {
    fn is_2d(&self) -> bool {
        self.frame.half.z == 0.0
    }

    fn volume(&self) -> f64 {
        let sides = 2.0 * self.frame.half;
        sides.x * sides.y * if self.is_2d() { 1.0 } else { sides.z }
    }

    /// Point charges −f dV at Gauss points, with their offsets from the box's centre.
    fn charges(&self, channel: usize, count: usize) -> Vec<(DVec3, f64)> {
        let ((value, gradient), mut charges) = (self.source[channel], Vec::new());
        for (&(x, a), &(y, b)) in
            gauss(count).iter().flat_map(|x| gauss(count).iter().map(move |y| (x, y)))
        {
            for &(z, c) in gauss(if self.is_2d() { 1 } else { count }) {
                let offset = DVec3::new(x, y, z) * self.frame.half;
                charges.push((
                    offset,
                    -a * b * c / 8.0 * self.volume() * (value + gradient.dot(offset)),
                ));
            }
        }
        charges
    }

    /// By the divergence theorem, with r = y − x: ∫ G = ½ ∮ (n·r) G and ∫ G r = ⅓ ∮ (n·r) G r, to which
    /// the logarithm adds ∫ 1/4π and ∫ r/6π. The gradient of ∫ G f is ∇f ∫ G − ∮ G f n.
    fn add_potential(&self, targets: &Points, sums: &mut [Jets<3>]) {
        /// Beyond this many radii the closed form loses digits, and Gauss quadrature is more
        /// accurate.
        const REMOTE: f64 = 40.0;
        let faces: Vec<_> =
            (0..if self.is_2d() { 4 } else { 6 }).map(|face| self.face(face, targets)).collect();
        for lane in 0..WIDTH {
            let to_center = self.frame.center - targets.get(lane);
            if to_center.length() > REMOTE * self.frame.radius {
                self.add_by_points(to_center, lane, sums);
                continue;
            }
            let extra = if self.is_2d() { self.volume() / TAU } else { 0.0 };
            let (mut whole, mut moment) = (extra / 2.0, extra / 3.0 * to_center);
            for (normal, height, integrals) in &faces {
                let ((plain, about_center), distance) =
                    (integrals[lane], normal.dot(to_center) + height);
                whole += distance * plain / 2.0;
                moment += distance * (about_center + plain * to_center) / 3.0;
            }
            for (&(value, gradient), sum) in self.source.iter().zip(&mut *sums) {
                let through = |(normal, _, integrals): &Face| {
                    *normal * (value * integrals[lane].0 + gradient.dot(integrals[lane].1))
                };
                let potential = value * whole + gradient.dot(moment - whole * to_center);
                sum.add_at(
                    lane,
                    -potential,
                    faces.iter().map(through).sum::<DVec3>() - whole * gradient,
                );
            }
        }
    }

    fn add_by_points(&self, to_center: DVec3, lane: usize, sums: &mut [Jets<3>]) {
        for (channel, sum) in sums.iter_mut().enumerate() {
            for (offset, charge) in self.charges(channel, 3) {
                let (r, distance) = (to_center + offset, (to_center + offset).length());
                let (green, slope) = match self.is_2d() {
                    true => (-distance.ln() / TAU, 1.0 / (TAU * distance)),
                    false => {
                        (1.0 / (2.0 * TAU * distance), 1.0 / (2.0 * TAU * distance * distance))
                    }
                };
                sum.add_at(lane, charge * green, charge * slope / distance * r);
            }
        }
    }

    fn face(&self, face: usize, targets: &Points) -> Face {
        let normal = DVec3::AXES[face / 2] * if face.is_multiple_of(2) { -1.0 } else { 1.0 };
        let t = if normal.z == 0.0 { DVec3::Z } else { DVec3::X };
        let (axes, height) = ([t.cross(normal), t, normal], self.frame.reach(normal));
        let half = DVec3::new(self.frame.reach(axes[0]), self.frame.reach(t), 0.0);
        let frame = Frame {
            center: self.frame.center + height * normal,
            axes,
            half,
            radius: half.length(),
        };
        // In 2D the two edges along t are the rim.
        let rim = [DVec3::Y, -DVec3::Y, DVec3::X, -DVec3::X].map(|tangent| Edge {
            start: half * (tangent.cross(DVec3::Z) - tangent),
            tangent,
            length: 2.0 * half.dot(tangent.abs()),
        });
        let panel = Panel {
            frame: &frame,
            rim: &rim[..if self.is_2d() { 2 } else { 4 }],
            is_2d: self.is_2d(),
        };
        // The odd modes vanish on the face, so their potentials are pure single layers.
        let mut potentials = [Jets::<0>::ZERO; _];
        panel.potentials(targets, &|_, _| 0.0, &mut potentials);
        let integrals = std::array::from_fn(|lane| {
            let [plain, s, t] = [0, 1, 2].map(|mode| potentials[EVEN + mode].value.0[lane]);
            (plain, frame.global_vector(DVec3::new(s, t, height * plain)))
        });
        (normal, height, integrals)
    }
}

/// A face's normal, its distance from the box's centre, and at each target ∫ G and ∫ G (y − centre).
type Face = (DVec3, f64, [(f64, DVec3); WIDTH]);
