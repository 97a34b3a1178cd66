//! Each geometric query against a search through every element.

use wobtrace::glam::DVec3;
use wobtrace::{BoundaryPoint, ConditionKind, Domain, Rng, Simplex};

use crate::problems::scene;

/// Runs `check` on both sides of several shapes, at points of the domain and of its boundary.
fn at_many_points(count: usize, check: impl Fn(&Domain, DVec3, Option<BoundaryPoint>, &mut Rng)) {
    for shape in [
        "flower'\nsegments = 90",
        "star'",
        "torus'\nsegments = 24",
        "box'\ntranslate = [0.1, 1e3, 0]",
    ] {
        let entries = "{ where = 'x < -0.3', dirichlet = 1 }, { where = 'x > 0.3', neumann = 2 }, { robin = { alpha = 1, value = 3 } }";
        let file = scene(&format!(
            "[problem]\ndomain = 'both'\n[[shape]]\ntype = '{shape}\nboundary = [{entries}]"
        ));
        for domain in file.scene().domains() {
            let rng = &mut Rng::new(&[]);
            for _ in 0..count {
                let on = domain.sample_boundary(rng);
                check(domain, on.position, Some(on), rng);
                let off = on.position - 10f64.powf(-3.0 * rng.uniform()) * on.normal;
                if domain.contains(off) {
                    check(domain, off, None, rng);
                }
            }
        }
    }
}

fn elements(domain: &Domain) -> impl Iterator<Item = (usize, Simplex)> {
    (0..domain.element_count()).map(|element| (element, domain.simplex(element)))
}

fn shared_corners(a: &Simplex, b: &Simplex) -> Vec<DVec3> {
    a.corners().iter().copied().filter(|corner| b.corners().contains(corner)).collect()
}

#[track_caller]
fn agree(found: Option<f64>, searched: impl Iterator<Item = f64>, limit: f64) {
    let least = searched.filter(|&distance| distance <= limit).reduce(f64::min);
    let [a, b] = [found, least].map(|distance| distance.unwrap_or(-1.0));
    assert!((a - b).abs() < 1e-9, "{found:?}, where a search finds {least:?}");
}

#[test]
fn the_nearest_point_among_kinds() {
    use ConditionKind::*;
    at_many_points(20, |domain, x, _, rng| {
        for kinds in [&[][..], &[Dirichlet], &[Neumann, Robin], &[Robin, Dirichlet, Neumann]] {
            let radius = if rng.uniform() < 0.5 { f64::INFINITY } else { 0.5 };
            let found = domain.nearest_of(kinds, x, radius);
            assert!(found.is_none_or(|(point, region)| {
                kinds.contains(&domain.condition_in(region, &point).kind)
            }));
            let pieces = domain.pieces().filter(|piece| kinds.contains(&piece.kind));
            let distances = pieces.map(|piece| piece.simplex.closest_point(x).distance(x));
            agree(found.map(|(point, _)| point.position.distance(x)), distances, radius);
        }
    });
}

#[test]
fn the_first_hit_of_a_ray() {
    at_many_points(100, |domain, x, on, rng| {
        let (direction, reach) = (
            rng.direction(domain.dimension()),
            if rng.uniform() < 0.5 { f64::INFINITY } else { 0.3 },
        );
        let direction = if on.is_some_and(|on| on.normal.dot(direction) > 0.0) {
            -direction
        } else {
            direction
        };
        let distances = elements(domain).filter_map(|(_, face)| {
            let t = face.vector_area().dot(face.center() - x) / face.vector_area().dot(direction);
            (t > 1e-9 && face.closest_point(x + t * direction).distance(x + t * direction) < 1e-10)
                .then_some(t)
        });
        agree(
            domain.first_hit(x, direction, reach).map(|hit| hit.position.distance(x)),
            distances,
            reach,
        );
    });
}

#[test]
fn neighbours_share_an_edge() {
    at_many_points(20, |domain, _, on, _| {
        let Some(BoundaryPoint { element, .. }) = on else { return };
        let (own, count) = (domain.simplex(element), domain.dimension().count());
        let searched =
            elements(domain).filter(|(_, other)| shared_corners(&own, other).len() == count - 1);
        let mut found: Vec<usize> = domain.neighbours(element).collect();
        found.sort_unstable();
        assert_eq!(found, searched.map(|(other, _)| other).collect::<Vec<_>>());
        assert_eq!(found.len(), count);
    });
}

#[test]
fn the_nearest_silhouette() {
    at_many_points(60, |domain, x, _, rng| {
        let radius = if rng.uniform() < 0.5 { f64::INFINITY } else { 0.3 };
        let height = |face: &Simplex, point: DVec3| {
            face.vector_area().normalize().dot(point - face.center())
        };
        let pairs = elements(domain).flat_map(|(own, a)| {
            domain.neighbours(own).map(move |other| (a, domain.simplex(other)))
        });
        let outline = pairs.filter(|(a, b)| {
            height(a, b.center()) > 1e-6 && height(a, x) < 1e-10 && height(b, x) > 1e-10
        });
        let distances = outline.map(|(a, b)| {
            let ends = shared_corners(&a, &b);
            Simplex::new(&[ends[0], ends[ends.len() - 1]]).closest_point(x).distance(x)
        });
        agree(
            domain.nearest_silhouette(x, radius).map(|point| point.distance(x)),
            distances,
            radius,
        );
    });
}

#[test]
fn samples_in_a_ball_integrate_over_the_boundary_in_it() {
    const DRAWS: usize = 40_000;
    at_many_points(2, |domain, x, _, rng| {
        let gap = domain.nearest(x).position.distance(x);
        for radius in [2.0 * gap + 0.01, 2.0 * gap + 0.4] {
            // It vanishes on the sphere, which makes the quadrature accurate, and is not symmetric.
            let f =
                |y: DVec3| (1.0 - y.distance(x) / radius).max(0.0) * (1.5 + (y.x - x.x) / radius);
            let (mut exact, mut parts) =
                (0.0, elements(domain).map(|(_, face)| face).collect::<Vec<_>>());
            while let Some(part) = parts.pop() {
                if part.bounds().size() < 0.05 * radius {
                    exact += part.area() * f(part.center());
                } else if part.bounds().distance(x) < radius {
                    parts.extend(part.bisect());
                }
            }
            let draws: Vec<f64> = (0..DRAWS)
                .map(|_| {
                    domain.sample_boundary_within(x, radius, rng).map_or(0.0, |(y, density)| {
                        assert!(y.position.distance(x) <= radius);
                        f(y.position) / density / exact
                    })
                })
                .collect();
            let mean = draws.iter().sum::<f64>() / DRAWS as f64;
            let stderr =
                draws.iter().map(|draw| (draw - mean).powi(2)).sum::<f64>().sqrt() / DRAWS as f64;
            assert!((mean - 1.0).abs() < 4.0 * stderr + 2e-3 && stderr < 0.04, "{mean} ± {stderr}");
        }
        assert!(gap < 1e-9 || domain.sample_boundary_within(x, 0.9 * gap, rng).is_none());
    });
}
