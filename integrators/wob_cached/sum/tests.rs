//! The closed forms against quadrature, and the expansions against the closed forms, on every
//! instruction set that this machine has.

use std::f64::consts::TAU;

use pulp::{Arch, Simd, WithSimd};
use wobtrace::Rng;
use wobtrace::glam::{DQuat, DVec3};

use super::lanes::Lanes;
use super::*;

fn instruction_sets() -> Vec<Arch> {
    let mut all = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    all.extend(pulp::x86::V3::try_new().map(Arch::V3));
    all
}

fn in_cube(rng: &mut Rng) -> DVec3 {
    2.0 * rng.square().extend(rng.uniform()) - 1.0
}

/// A quadrilateral with one corner lifted, so two triangles; or in 2D, two segments.
struct Tent {
    frame: Frame,
    rim: Vec<Edge>,
    simplices: Vec<Vec<DVec3>>,
    is_2d: bool,
}

impl Tent {
    fn new(center: DVec3, size: f64, is_2d: bool, rng: &mut Rng) -> Self {
        let turn = match is_2d {
            true => {
                DQuat::from_rotation_z(TAU * rng.uniform()) * DQuat::from_rotation_x(0.25 * TAU)
            }
            false => DQuat::from_scaled_axis(3.0 * in_cube(rng)),
        };
        let corners = match is_2d {
            true => vec![[-1.0, 0.0, 0.0], [0.2, 0.0, 0.3], [1.0, 0.0, 0.1]],
            false => vec![[-1.0, -0.6, 0.0], [1.0, -0.5, 0.0], [0.9, 0.7, 0.3], [-0.8, 0.6, 0.0]],
        };
        let flatten = |point: DVec3| if is_2d { point.with_z(0.0) } else { point };
        let corners: Vec<DVec3> = corners
            .into_iter()
            .map(|corner| flatten(center + size * (turn * DVec3::from(corner))))
            .collect();
        let frame = Frame::around(DVec3::AXES.map(|axis| turn * axis), corners.iter().copied());
        let local: Vec<DVec3> = corners.iter().map(|&corner| frame.local(corner)).collect();
        let side = |index: usize| {
            let (tangent, length) = (local[(index + 1) % 4] - local[index]).normalize_and_length();
            Edge { start: local[index], tangent, length }
        };
        let end = |index: usize, sign: f64| Edge {
            start: local[index],
            tangent: sign * DVec3::Y,
            length: 0.0,
        };
        let (rim, simplices) = match is_2d {
            true => (vec![end(0, -1.0), end(2, 1.0)], vec![vec![0, 1], vec![1, 2]]),
            false => ((0..4).map(side).collect(), vec![vec![0, 1, 2], vec![0, 2, 3]]),
        };
        let simplices =
            simplices.iter().map(|own| own.iter().map(|&index| corners[index]).collect()).collect();
        Self { frame, rim, simplices, is_2d }
    }

    fn panel(&self) -> Panel<'_> {
        Panel { frame: &self.frame, rim: &self.rim, is_2d: self.is_2d }
    }

    /// ∫ G ∂P/∂n − P ∂G/∂n for each mode, by Gauss's rule on parts that are small beside their distance.
    fn by_quadrature(&self, x: DVec3) -> [f64; MODES] {
        let (mut sums, mut waiting) = ([0.0; MODES], self.simplices.clone());
        while let Some(corners) = waiting.pop() {
            let simplex = wobtrace::Simplex::new(&corners);
            if simplex.bounds().size() > 0.7 * simplex.center().distance(x) {
                waiting.extend(simplex.bisect().map(|half| half.corners().to_vec()));
                continue;
            }
            let (normal, [a, b, c]) = (
                simplex.vector_area().normalize(),
                [corners[0], corners[1], corners[corners.len() - 1]],
            );
            for (&(u, first), &(v, second)) in
                gauss(10).iter().flat_map(|u| gauss(10).iter().map(move |v| (u, v)))
            {
                let y = a.lerp(b.lerp(c, 0.5 + 0.5 * v), 0.5 + 0.5 * u);
                let (r, weight) = (
                    y.distance(x),
                    0.25 * first * second * simplex.area() * if self.is_2d { 1.0 } else { 1.0 + u },
                );
                let [green, falloff] =
                    if self.is_2d { [-r.ln(), r.powi(-2)] } else { [0.5 / r, 0.5 * r.powi(-3)] };
                let local = self.frame.local(y);
                let (values, fluxes) =
                    (mode_values(local), mode_derivatives(local, self.frame.local_vector(normal)));
                for mode in 0..MODES {
                    sums[mode] += weight / TAU
                        * (green * fluxes[mode] + falloff * normal.dot(y - x) * values[mode]);
                }
            }
        }
        sums
    }

    /// The modes that it has: in 2D, those without t.
    fn modes(&self) -> impl Iterator<Item = usize> {
        (0..MODES).filter(|mode| !self.is_2d || EXPONENTS[mode % EVEN][1] == 0)
    }

    /// Points that are outside its box, and so need no crossings.
    fn targets(&self, rng: &mut Rng) -> [DVec3; WIDTH] {
        [1e-3, -1e-3, 0.05, -0.05, 0.5, -0.5, 2.0, -4.0].map(|height: f64| {
            let beside = in_cube(rng) * DVec3::new(1.5, f64::from(!self.is_2d), 0.0);
            self.frame.global(beside + (height + height.signum() * self.frame.half.z) * DVec3::Z)
        })
    }
}

#[test]
fn the_logarithm_and_the_angle_are_exact_to_the_last_digits() {
    struct Check;
    impl WithSimd for Check {
        type Output = ();
        fn with_simd<S: Simd>(self, simd: S) {
            let (mut rng, number) = (Rng::new(&[]), |x: f64| Lanes::<S>::constant(simd, x));
            for _ in 0..20_000 {
                let DVec3 { x, y, z } = in_cube(&mut rng);
                let (size, y) = ((600.0 * z.powi(5)).exp(), y.powi(3));
                assert!(
                    (number(size).ln().least() - size.ln()).abs()
                        <= 4e-16 * size.ln().abs().max(1.0),
                    "{size}"
                );
                assert!(
                    (number(y).atan2(number(x)).least() / y.atan2(x) - 1.0).abs() < 1e-15,
                    "{x} {y}"
                );
            }
        }
    }
    instruction_sets().into_iter().for_each(|arch| arch.dispatch(Check));
}

#[test]
fn the_rim_gives_the_layer_potentials_and_their_gradients() {
    let mut rng = Rng::new(&[]);
    for (arch, is_2d) in
        instruction_sets().into_iter().flat_map(|arch| [(arch, false), (arch, true)])
    {
        let tent = Tent::new(in_cube(&mut rng), 1.0, is_2d, &mut rng);
        let targets = tent.targets(&mut rng);
        let mut found = [Jets::<3>::ZERO; MODES];
        tent.panel().potentials_with(arch, &Points::new(&targets), &|_, _| 0.0, &mut found);
        for (lane, &x) in targets.iter().enumerate() {
            let step = 1e-6 * (DVec3::new(0.6, -0.8, 0.0) + f64::from(!is_2d) * DVec3::Z);
            let [exact, ahead, behind] = [x, x + step, x - step].map(|x| tent.by_quadrature(x));
            for mode in tent.modes() {
                let (value, gradient) = found[mode].get(lane);
                assert!(
                    (value - exact[mode]).abs() < 1e-12,
                    "{is_2d} {lane} {mode}: {value} {exact:?}"
                );
                assert!(
                    (2.0 * gradient.dot(step) - ahead[mode] + behind[mode]).abs() < 1e-12,
                    "{is_2d} {lane} {mode}"
                );
            }
        }
    }
}

#[test]
fn a_cubic_is_the_same_function_in_another_frame() {
    let mut rng = Rng::new(&[]);
    let [from, to] = [(); 2].map(|()| Tent::new(in_cube(&mut rng), 1.0, false, &mut rng).frame);
    let cubic = Cubic(std::array::from_fn(|_| rng.uniform() - 0.5));
    for point in [(); 8].map(|()| in_cube(&mut rng)) {
        let (moved, [own, other]) =
            (cubic.moved(&from, &to), [from, to].map(|frame| frame.local(point)));
        assert!((cubic.value(own) - moved.value(other)).abs() < 1e-12);
        assert!(
            from.global_vector(cubic.gradient(own))
                .distance(to.global_vector(moved.gradient(other)))
                < 1e-12
        );
        assert!(
            (cubic.gradient(own).x - cubic.dot(&mode_derivatives(own, DVec3::X))).abs() < 1e-12
        );
    }
}

#[test]
fn the_treecode_keeps_to_its_tolerance() {
    let mut rng = Rng::new(&[]);
    for (arch, is_2d) in
        instruction_sets().into_iter().flat_map(|arch| [(arch, false), (arch, true)])
    {
        let tents: Vec<Tent> =
            (0..300).map(|_| Tent::new(in_cube(&mut rng), 0.1, is_2d, &mut rng)).collect();
        let (tree, order) =
            Tree::new(&tents.iter().map(|tent| tent.frame).collect::<Vec<_>>(), is_2d);
        let mut cubic = Cubic::ZERO;
        tents[0].modes().for_each(|mode| {
            cubic.0[mode] = (rng.uniform() - 0.5) * 10f64.powi(cubic::DEGREES[mode] as i32)
        });
        let center = DVec3::new(1.3, 0.2, 0.0);
        let targets =
            Points::new(&[(); WIDTH].map(|()| center + 0.1 * in_cube(&mut rng).with_z(0.0)));
        let potential = |source: usize| {
            let (mut modes, mut sum) = ([Jets::<3>::ZERO; MODES], Jets::ZERO);
            tents[order[source] as usize].panel().potentials(&targets, &|_, _| 0.0, &mut modes);
            (0..MODES).for_each(|mode| sum.add_scaled(cubic.0[mode], &modes[mode]));
            sum
        };
        for tolerance in [1e-3, 1e-5, 1e-8] {
            let (precision, mut seen, mut scratch) =
                (Precision::new(tolerance, is_2d), Interactions::default(), [Jets::<3>::ZERO; 2]);
            let multipoles = Multipoles::new_with(
                arch,
                &tree,
                2,
                precision.order,
                |source, scratch, moments| {
                    panel_moments(
                        &tents[order[source] as usize].panel(),
                        &[Cubic::ZERO, cubic],
                        precision.order,
                        scratch,
                        moments,
                    );
                },
            );
            tree.interactions(0, &[targets], precision, &mut seen);
            multipoles.add_far_field_with(arch, &tree, &seen, &targets, &mut scratch);
            let far = (0..tents.len()).filter(|&source| !seen.near.contains(&(source as u32)));
            far.for_each(|source| scratch[1].add_scaled(-1.0, &potential(source)));
            assert!(seen.far.len() + seen.near.len() < 280 && !seen.far.is_empty());
            for lane in 0..WIDTH {
                let (value, gradient) = scratch[1].get(lane);
                assert!(
                    value.abs() < 0.3 * tolerance && gradient.length() < 200.0 * tolerance,
                    "{is_2d} {tolerance}: {value} {gradient}"
                );
                assert_eq!(scratch[0].get(lane).0, 0.0);
            }
        }
    }
}
