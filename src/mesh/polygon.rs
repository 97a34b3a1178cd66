//! Splits a face of many corners into triangles.

use glam::DVec3;

use crate::math::Bounds;

/// The kind of polygon that triangulation found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum PolygonKind {
    Convex,
    Concave,
    /// It is flat and crosses itself, so its triangles overlap.
    Crossed,
    /// It is so bent that it crosses itself in projection, and its triangles are a guess.
    Warped,
}

/// Twice the area of a closed loop, times its normal.
pub(super) fn normal(points: &[DVec3]) -> DVec3 {
    points[1..].windows(2).map(|pair| (pair[0] - points[0]).cross(pair[1] - points[0])).sum()
}

/// Whether the points lie in one plane, as far as a file's digits can tell.
pub(super) fn is_planar(points: &[DVec3]) -> bool {
    let offsets = || points.iter().map(|&point| point - points[0]);
    let longest = |a: DVec3, b: DVec3| if a.length_squared() > b.length_squared() { a } else { b };
    let span = offsets().fold(DVec3::ZERO, longest);
    let normal = offsets().map(|offset| offset.cross(span)).fold(DVec3::ZERO, longest);
    offsets().all(|offset| offset.dot(normal).abs() <= 1e-5 * span.length() * normal.length())
}

/// Fills `triangles` with indices into `points`, of which there are at least three. The triangles
/// are wound as the polygon is.
pub(super) fn triangulate(points: &[DVec3], triangles: &mut Vec<[usize; 3]>) -> PolygonKind {
    let count = points.len();
    let fan = || (2..count).map(|corner| [0, corner - 1, corner]);
    let area = |[a, b, c]: [usize; 3]| (points[b] - points[a]).cross(points[c] - points[a]);
    let size = Bounds::around(points.iter().copied()).size();
    let negligible = 1e-9 * size * size;
    let whole = normal(points);
    let up = whole.normalize_or_zero();
    let turns = || (0..count).map(|i| area([i, (i + 1) % count, (i + 2) % count]).dot(up));

    triangles.clear();
    // A pentagram also turns left at every corner, but its fan doubles back.
    let convex = turns().all(|turn| turn > negligible) && fan().all(|t| area(t).dot(up) > 0.0);
    if convex || fan().all(|triangle| area(triangle).length() <= negligible) {
        triangles.extend(fan());
        return PolygonKind::Convex;
    }
    if whole.length() > negligible {
        let (x, y) = up.any_orthonormal_pair();
        let project = |&point: &DVec3| {
            let offset = (point - points[0]) / size;
            [offset.dot(x), offset.dot(y)]
        };
        let flat: Vec<f64> = points.iter().flat_map(project).collect();
        let corners = earcutr::earcut(&flat, &[], 2).unwrap_or_default();
        triangles.extend(corners.as_chunks::<3>().0);
        if triangles.iter().map(|&triangle| area(triangle).dot(up)).sum::<f64>() < 0.0 {
            triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
        let covered: f64 = triangles.iter().map(|&triangle| area(triangle).dot(up).abs()).sum();
        let slack = 1e-6 * size * size;
        if !triangles.is_empty() && (covered - whole.length()).abs() <= slack {
            let concave = turns().any(|turn| turn < -slack);
            return if concave { PolygonKind::Concave } else { PolygonKind::Convex };
        }
    }
    triangles.clear();
    triangles.extend(fan());
    if is_planar(points) { PolygonKind::Crossed } else { PolygonKind::Warped }
}
