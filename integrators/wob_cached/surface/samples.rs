//! Quadrature over the facets of a patch, for integrals of the boundary data.

use wobtrace::glam::DVec3;

use super::super::sum::gauss;
use super::patch::Patch;

/// A point on a facet, at which the boundary data are read.
#[derive(Debug, Clone, Copy)]
pub struct QuadraturePoint {
    pub position: DVec3,
    pub normal: DVec3,
    /// Its share of the patch's area.
    pub weight: f64,
    pub piece: u32,
}

impl Patch {
    pub fn facet_count(&self) -> usize {
        self.facets.len()
    }

    /// Appends the quadrature points of one facet: enough for the patch's polynomials, which is
    /// fewer on a smaller facet, plus `more` along each side.
    pub fn add_nodes(&self, facet: usize, more: usize, nodes: &mut Vec<QuadraturePoint>) {
        let (facet, inverse) = (&self.facets[facet], self.frame.inverse_half().with_z(0.0));
        let mut add = |position: DVec3, area: f64| {
            nodes.push(QuadraturePoint {
                position,
                normal: facet.normal,
                weight: area / self.area,
                piece: facet.piece,
            });
        };
        let count = |side: DVec3| {
            let share = (self.frame.local_vector(side) * inverse).length();
            more + (1.8 + 2.0 * share).clamp(if self.is_2d { 3.0 } else { 2.0 }, 5.0) as usize
        };
        let rule = |count: usize| {
            gauss(count).iter().map(|&(node, weight)| (0.5 + 0.5 * node, 0.5 * weight))
        };
        let corners = &facet.corners[..];
        match *corners {
            [a, b] => {
                return rule(count(b - a))
                    .for_each(|(u, weight)| add(a.lerp(b, u), weight * facet.area));
            }
            // The points halfway from the centroid to each corner are a rule of degree 2.
            [a, b, c] if count(b - a).max(count(c - b)).max(count(a - c)) == 2 => {
                return corners
                    .iter()
                    .for_each(|corner| add(corner.midpoint(facet.center), facet.area / 3.0));
            }
            _ => {}
        }
        // A fan of quadrilaterals. A triangle is a quadrilateral with its sharpest corner doubled.
        for second in (1..corners.len() - 1).step_by(2) {
            let [a, b, c] = [corners[0], corners[second], corners[second + 1]];
            let turns = [[a, b, c, a], [b, c, a, b], [c, a, b, c]].into_iter();
            let sharpest = turns
                .min_by(|p, q| p[1].distance_squared(p[2]).total_cmp(&q[1].distance_squared(q[2])));
            let Some([a, b, c, d]) = corners.get(second + 2).map(|&d| [a, b, c, d]).or(sharpest)
            else {
                continue;
            };
            for (u, first) in rule(count(b - a).max(count(c - d))) {
                let (near, far) = (a.lerp(b, u), d.lerp(c, u));
                for (v, second) in rule(count(c - b).max(count(d - a))) {
                    let jacobian = (b - a).lerp(c - d, v).cross(far - near).length();
                    add(near.lerp(far, v), first * second * jacobian);
                }
            }
        }
    }
}
