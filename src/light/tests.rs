use std::f64::consts::{LN_2, PI};

use glam::DVec3;

use super::{Bsdf, Ray, Scatter, cosine_direction};
use crate::math::chi_square::{assert_fits, direction_fit};
use crate::math::{Dimension, Rng};

const NORMAL: DVec3 = DVec3::new(0.36, 0.48, 0.8);
const COLOR: DVec3 = DVec3::new(0.9, 0.5, 0.1);
const SAMPLES: usize = 100_000;

/// The direction at this cosine to the normal.
fn view(cos: f64) -> DVec3 {
    cos * NORMAL + (1.0 - cos * cos).sqrt() * NORMAL.any_orthonormal_vector()
}

fn scatters(bsdf: Bsdf, outgoing: DVec3) -> impl Iterator<Item = Scatter> {
    let mut rng = Rng::new(&[1]);
    (0..SAMPLES).filter_map(move |_| bsdf.sample(NORMAL, outgoing, &mut rng))
}

fn albedo(bsdf: Bsdf, outgoing: DVec3) -> DVec3 {
    scatters(bsdf, outgoing).map(|scatter| scatter.weight).sum::<DVec3>() / SAMPLES as f64
}

#[test]
fn cosine_directions_have_their_density() {
    for normal in [NORMAL, DVec3::NEG_Z] {
        let mut rng = Rng::new(&[2]);
        let density = |direction: DVec3| direction.dot(normal).max(0.0) / PI;
        assert_fits(direction_fit(
            normal,
            || Some(cosine_direction(normal, rng.square())),
            density,
        ));
    }
}

#[test]
fn materials_draw_by_their_own_density_and_no_other() {
    let fit = |drawn: Bsdf, claimed: Bsdf, cos: f64| {
        let mut rng = Rng::new(&[3, cos.to_bits()]);
        let draw = || drawn.sample(NORMAL, view(cos), &mut rng).map(|scatter| scatter.direction);
        direction_fit(NORMAL, draw, |incoming| claimed.density(NORMAL, view(cos), incoming))
    };
    let metal = |roughness| Bsdf::metal(COLOR, roughness);
    for bsdf in [Bsdf::diffuse(COLOR), metal(0.4), metal(0.7), metal(1.0)] {
        for cos in [1.0, 0.6, 0.15, -0.5] {
            assert_fits(fit(bsdf, bsdf, cos));
        }
    }
    assert!(fit(metal(0.4), metal(0.42), 0.6) < 1e-9);
}

#[test]
fn materials_are_reciprocal() {
    let mut rng = Rng::new(&[4]);
    for bsdf in [Bsdf::diffuse(COLOR), Bsdf::metal(COLOR, 0.2), Bsdf::metal(COLOR, 0.9)] {
        for _ in 0..1000 {
            let [a, b] = [(); 2].map(|()| rng.direction(Dimension::Three));
            let f = |out, into: DVec3| bsdf.evaluate(NORMAL, out, into) / into.dot(NORMAL).abs();
            assert!(f(a, b).distance(f(b, a)) <= 1e-9 * f(a, b).length());
            assert_eq!(f(a, b) == DVec3::ZERO, a.dot(NORMAL) * b.dot(NORMAL) < 0.0);
        }
    }
}

#[test]
fn diffuse_and_mirror_return_their_colour() {
    for cos in [0.9, -0.2] {
        for bsdf in [Bsdf::diffuse(COLOR), Bsdf::mirror(COLOR)] {
            assert!(albedo(bsdf, view(cos)).distance(COLOR) < 1e-9);
        }
        let mirrored = scatters(Bsdf::mirror(COLOR), view(cos)).next().unwrap();
        assert!((mirrored.direction + view(cos)).distance(2.0 * cos * NORMAL) < 1e-12);
        assert_eq!(mirrored.density, None);
    }
}

#[test]
fn metal_makes_no_energy() {
    let white = |roughness| Bsdf::metal(DVec3::ONE, roughness);
    for cos in [1.0, 0.5, 0.01, -0.7] {
        for roughness in [0.0, 0.3, 1.0] {
            let is_bounded = |scatter: Scatter| scatter.weight.max_element() <= 1.0 + 1e-12;
            assert!(scatters(white(roughness), view(cos)).all(is_bounded));
        }
        assert!(albedo(white(0.0), view(cos)).x > 0.999);
    }
    // Head-on at α = 1, the albedo is ∫ cos θ / (1 + cos θ) d cos θ.
    assert!((albedo(white(1.0), NORMAL).x - (1.0 - LN_2)).abs() < 0.005);
    assert!(albedo(Bsdf::metal(COLOR, 0.0), NORMAL).distance(COLOR) < 1e-3);
}

#[test]
fn glass_obeys_snell_and_fresnel() {
    let ior = 1.5_f64;
    let brewster = ior.atan().cos();
    let at_brewster = 0.5 * ((ior * ior - 1.0) / (ior * ior + 1.0)).powi(2);
    // The last is beyond the critical angle.
    for (cos, reflectance) in [(1.0, 0.04), (-1.0, 0.04), (brewster, at_brewster), (-0.7, 1.0)] {
        let (outgoing, ratio) = (view(cos), if cos > 0.0 { 1.0 / ior } else { ior });
        let mut reflected = 0.0;
        for Scatter { direction, weight, .. } in scatters(Bsdf::glass(COLOR, ior), outgoing) {
            let is_reflected = direction.dot(NORMAL) * cos > 0.0;
            let (bend, tint) = if is_reflected { (1.0, DVec3::ONE) } else { (ratio, COLOR) };
            assert!((direction + bend * outgoing).cross(NORMAL).length() < 1e-12);
            assert!((direction.length() - 1.0).abs() < 1e-12);
            assert!(weight.distance(bend * bend * tint) < 1e-12);
            reflected += f64::from(is_reflected);
        }
        let stderr = (reflectance * (1.0 - reflectance) / SAMPLES as f64).sqrt();
        assert!((reflected / SAMPLES as f64 - reflectance).abs() <= 4.0 * stderr, "{cos}");
    }
}

/// Lamps behind one another, under a sky, as a point at the origin sees them.
#[test]
fn lights_are_drawn_by_their_own_density() {
    let scene = "environment.emission = '1.2 + x * y - z'\n\
                 [[shape]]\ntype = 'box'\nmin = [-1, -1, -1.5]\nmax = [1, 1, -1]\nemission = '2 + x'\n\
                 [[shape]]\ntype = 'rectangle'\nsize = [0.001, 0.001]";
    let file = crate::SceneFile::parse(scene, &crate::built_in()).unwrap();
    let stage = file.scene().stage();
    let from = stage.intersect(&Ray::new(DVec3::Z, DVec3::NEG_Z)).unwrap();
    // Lights that are hidden, and the sky behind the lamp, count as no draw.
    let fit = |claimed: f64| {
        let mut rng = Rng::new(&[9]);
        let draw = || {
            let light = stage.sample_light(&from, &mut rng)?;
            (!stage.is_blocked(&light.ray)).then_some(light.ray.direction)
        };
        direction_fit(DVec3::Z, draw, |direction| {
            let ray = from.ray(direction);
            claimed * stage.light_density(&ray, stage.intersect(&ray).as_ref())
        })
    };
    assert_fits(fit(1.0));
    assert!(fit(0.95) < 1e-6);
}
