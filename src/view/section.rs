//! The curves in which a plane cuts the boundary. They tell which domain a point of the plane is
//! in without a ray, and in `f64`.

use glam::DVec2;
use rayon::prelude::*;

use super::plane::Plane;
use crate::math::Simplex;
use crate::problem::{Location, Problem};

/// A problem's boundary as a plane meets it.
pub(crate) struct Section<'a> {
    problem: &'a Problem,
    plane: Plane,
    /// For each horizontal strip, from `bottom` upwards, the edges that reach into it.
    strips: Vec<Vec<SectionEdge>>,
    bottom: f64,
    strips_per_length: f64,
    /// The key of the unbounded domain, or 0.
    far_key: u32,
    margin: f64,
    pub outline: Vec<(OutlineKind, [DVec2; 2])>,
}

/// What a segment of the outline is part of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OutlineKind {
    Wall,
    Interface,
    Sheet,
}

/// A segment of the section, or a place where the boundary touches the plane.
#[derive(Clone, Copy)]
struct SectionEdge {
    ends: [DVec2; 2],
    /// A box round all points that may be on it.
    low: DVec2,
    high: DVec2,
    /// Its domain's index plus 1, or 0 if it only touches.
    key: u32,
    /// Whether the edge represents a face that lies in the plane, anywhere in the box.
    is_face: bool,
    element: usize,
}

impl<'a> Section<'a> {
    pub fn new(problem: &'a Problem, plane: Plane) -> Self {
        let margin = margin(problem);
        let of_domain = |domain: &'a crate::problem::Domain| {
            let (key, elements) = (domain.index() as u32 + 1, 0..domain.element_count());
            let of_element =
                move |element| edges(&plane, &domain.simplex(element), (key, element), margin);
            elements.into_par_iter().with_min_len(4096).flat_map_iter(of_element)
        };
        let edges: Vec<SectionEdge> = problem.domains.par_iter().flat_map(of_domain).collect();
        let bottom = edges.iter().map(|edge| edge.low.y).fold(f64::INFINITY, f64::min);
        let top = edges.iter().map(|edge| edge.high.y).fold(f64::NEG_INFINITY, f64::max);
        // An edge may reach into every strip, so many edges get fewer.
        let count = ((1 << 21) / edges.len().max(1)).clamp(16, 512);
        let unbounded = problem.domains.iter().find(|domain| !domain.is_bounded());
        let border = |edge: &SectionEdge| {
            let domain = &problem.domains[edge.key as usize - 1];
            match domain.twin(edge.element) {
                _ if problem.bodies[domain.origin(edge.element).0].is_sheet => OutlineKind::Sheet,
                Some(_) => OutlineKind::Interface,
                None => OutlineKind::Wall,
            }
        };
        let mut section = Self {
            problem,
            plane,
            strips: vec![Vec::new(); count + 1],
            margin,
            bottom,
            strips_per_length: count as f64 / (top - bottom),
            far_key: unbounded.map_or(0, |domain| domain.index() as u32 + 1),
            outline: edges
                .iter()
                .filter(|edge| edge.key != 0)
                .map(|edge| (border(edge), edge.ends))
                .collect(),
        };
        for edge in edges {
            let reached = section.strip(edge.low.y)..=section.strip(edge.high.y).min(count);
            section.strips[reached].iter_mut().for_each(|strip| strip.push(edge));
        }
        section
    }

    /// Which domain the plane's point with these coordinates is in or on, if any.
    #[inline]
    pub fn locate(&self, point: DVec2) -> Option<Location> {
        let position = self.plane.point(point);
        match self.key_at(point).filter(|&key| key as usize <= self.problem.domains.len()) {
            Some(0) => None,
            Some(key) => Some(Location { position, domain: key as usize - 1, element: None }),
            None => self.problem.locate(position),
        }
    }

    /// The key of the domain that contains `point`, or `None` if it may be on the boundary. A ray
    /// from the left crosses each domain's walls an even number of times, except that one's, so the
    /// other keys cancel under XOR.
    #[inline]
    fn key_at(&self, point: DVec2) -> Option<u32> {
        let mut key = self.far_key;
        for edge in self.strips.get(self.strip(point.y)).into_iter().flatten() {
            if point.x < edge.low.x || point.y < edge.low.y || point.y > edge.high.y {
                continue;
            }
            let [a, b] = edge.ends;
            let leftward = (b - a).perp_dot(point - a);
            let is_beside = point.x <= edge.high.x;
            if is_beside && (edge.is_face || leftward.abs() <= self.margin * a.distance(b)) {
                return None;
            }
            if (a.y > point.y) != (b.y > point.y) && (!is_beside || (leftward < 0.0) == (b.y > a.y))
            {
                key ^= edge.key;
            }
        }
        Some(key)
    }

    #[inline]
    fn strip(&self, y: f64) -> usize {
        ((y - self.bottom) * self.strips_per_length) as usize
    }
}

/// The distance from the boundary within which only [`Problem::locate`] can decide a point's
/// domain.
fn margin(problem: &Problem) -> f64 {
    let reach = problem.bounds.magnitude();
    4e-9 * problem.bounds.size() + 16.0 * f64::EPSILON * reach
}

fn edges(
    plane: &Plane,
    simplex: &Simplex,
    (key, element): (u32, usize),
    margin: f64,
) -> impl Iterator<Item = SectionEdge> + use<> {
    let edge = |[a, b]: [DVec2; 2], key: u32, is_face: bool| SectionEdge {
        ends: [a, b],
        low: a.min(b) - margin,
        high: a.max(b) + margin,
        key,
        is_face,
        element,
    };
    let flat = |corner| plane.coordinates(corner);
    let (crossing, touching) = match *simplex.corners() {
        [a, b] => (Some([flat(a), flat(b)]), None),
        ref corners => {
            let mut near =
                corners.iter().filter(|&&corner| plane.height(corner).abs() <= margin).copied();
            let touching = near.next().map(flat).map(|a| {
                match (near.next().map(flat), near.next().map(flat)) {
                    (Some(b), Some(c)) => edge([a.min(b).min(c), a.max(b).max(c)], 0, true),
                    (b, _) => edge([a, b.unwrap_or(a)], 0, false),
                }
            });
            (plane.cut(corners), touching)
        }
    };
    crossing.map(|ends| edge(ends, key, false)).into_iter().chain(touching)
}
