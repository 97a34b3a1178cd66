//! What rays meet.

use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::emitters::Emitters;
use super::finish::Finish;
use super::material::Bsdf;
use super::ray::{Hit, Ray};
use crate::embree::Tracer;
use crate::error::Result;
use crate::math::{Bounds, Dimension};
use crate::mesh::Mesh;
use crate::texture::{Spot, Support, Texture};

/// The scene as light sees it: every shape, less what the picture cuts away, and the environment.
///
/// The shapes of a 2D scene have no surface, and no ray meets them.
#[derive(Debug)]
pub struct Stage {
    pub(super) props: Vec<Prop>,
    pub(super) environment: Option<Texture>,
    cut: Option<Cut>,
    /// The bodies and the scenery. Only the first is cut.
    groups: OnceLock<[Option<Group>; 2]>,
    pub(super) emitters: OnceLock<Emitters>,
}

/// One shape.
#[derive(Debug)]
pub(crate) struct Prop {
    pub mesh: Arc<Mesh>,
    pub finish: Finish,
    /// Whether it is part of the problem's boundary.
    pub is_body: bool,
    /// The elements, in order, that line a cavity and so have the solid outside them.
    pub linings: Vec<u32>,
}

/// The half of space, in front of `normal`, from which bodies are removed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cut {
    pub point: DVec3,
    pub normal: DVec3,
}

/// Props behind one tracer.
#[derive(Debug)]
struct Group {
    tracer: Tracer,
    /// The tracer's number for each prop's first element, and the prop's index.
    members: Vec<(usize, usize)>,
    clearance: f64,
}

impl Stage {
    pub(crate) fn new(props: Vec<Prop>, environment: Option<Texture>, cut: Option<Cut>) -> Self {
        Self { props, environment, cut, groups: OnceLock::new(), emitters: OnceLock::new() }
    }

    /// Builds the ray tracers. Until then no ray may be traced.
    pub(crate) fn build(&self) -> Result<()> {
        if self.groups.get().is_none() {
            let groups = [Group::new(&self.props, true)?, Group::new(&self.props, false)?];
            self.groups.get_or_init(|| groups);
        }
        Ok(())
    }

    /// The first surface that `ray` meets.
    pub fn intersect(&self, ray: &Ray) -> Option<Hit> {
        let [bodies, scenery] = self.groups();
        let body = bodies.as_ref().and_then(|bodies| self.intersect_bodies(bodies, ray));
        let reach = body.map_or(ray.reach, |hit| hit.distance);
        scenery.as_ref().and_then(|group| group.intersect(&self.props, ray, [0.0, reach])).or(body)
    }

    /// Whether `ray` meets any surface.
    pub fn is_blocked(&self, ray: &Ray) -> bool {
        let spans = [self.uncut_span(ray), Some([0.0, ray.reach])];
        self.groups().iter().zip(spans).any(|(group, span)| {
            group.as_ref().zip(span).is_some_and(|(group, [near, far])| {
                group.tracer.any_hit(ray.origin, ray.direction, near, far)
            })
        })
    }

    /// How the surface scatters light at `hit`.
    pub fn bsdf(&self, hit: &Hit) -> Bsdf {
        self.props[hit.prop].finish.bsdf(&self.spot(hit))
    }

    pub(crate) fn is_on_body(&self, hit: &Hit) -> bool {
        self.props[hit.prop].is_body && hit.element.is_some()
    }

    pub(super) fn spot(&self, hit: &Hit) -> Spot<'_> {
        let mesh = &self.props[hit.prop].mesh;
        let bare = Spot { normal: hit.normal, ..Spot::in_space(hit.position) };
        hit.element
            .map_or(bare, |element| Spot { support: Support::Element(mesh, element), ..bare })
    }

    /// A point of a prop's element, or `None` if it is cut away.
    pub(super) fn point_on(&self, prop: usize, element: usize, position: DVec3) -> Option<Hit> {
        let Prop { mesh, is_body, .. } = &self.props[prop];
        let is_removed = self.cut.is_some_and(|cut| *is_body && cut.height(position) > 0.0);
        let clearance = self.groups()[usize::from(!is_body)].as_ref()?.clearance;
        let normal = mesh.simplex(element).vector_area().normalize();
        let element = Some(element);
        (!is_removed).then_some(Hit { position, normal, distance: 0.0, prop, element, clearance })
    }

    fn groups(&self) -> &[Option<Group>; 2] {
        self.groups.get_or_init(|| {
            [true, false].map(|is_body| {
                Group::new(&self.props, is_body).expect("the driver builds tracers before a run")
            })
        })
    }

    fn intersect_bodies(&self, bodies: &Group, ray: &Ray) -> Option<Hit> {
        let [near, far] = self.uncut_span(ray)?;
        let Some(cut) = self.cut.filter(|_| near > 0.0) else {
            return bodies.intersect(&self.props, ray, [near, far]);
        };
        // A ray that comes through the cut and next leaves the solid has met the cut face.
        let hit = bodies.intersect(&self.props, ray, [near, f64::INFINITY])?;
        let is_lining = self.props[hit.prop].linings.binary_search(&(hit.element? as u32)).is_ok();
        if (hit.normal.dot(ray.direction) > 0.0) == is_lining {
            return (hit.distance <= far).then_some(hit);
        }
        Some(Hit {
            position: ray.at(near),
            normal: cut.normal,
            distance: near,
            element: None,
            ..hit
        })
    }

    /// The distances between which `ray` can meet a body.
    fn uncut_span(&self, ray: &Ray) -> Option<[f64; 2]> {
        let Some(cut) = self.cut else { return Some([0.0, ray.reach]) };
        let (height, climb) = (cut.height(ray.origin), ray.direction.dot(cut.normal));
        match (height > 0.0, climb < 0.0) {
            (true, true) => Some([-height / climb, ray.reach]).filter(|[near, far]| near < far),
            (true, false) => None,
            (false, true) => Some([0.0, ray.reach]),
            (false, false) => Some([0.0, (height / climb).abs().min(ray.reach)]),
        }
    }
}

impl Cut {
    fn height(&self, point: DVec3) -> f64 {
        (point - self.point).dot(self.normal)
    }
}

impl Group {
    fn new(props: &[Prop], is_body: bool) -> Result<Option<Self>> {
        let (mut members, mut count, mut bounds) = (Vec::new(), 0, Bounds::EMPTY);
        for (index, prop) in props.iter().enumerate() {
            if prop.is_body == is_body && prop.mesh.dimension == Dimension::Three {
                members.push((count, index));
                count += prop.mesh.elements.len();
                bounds = bounds.union(prop.mesh.bounds());
            }
        }
        if count == 0 {
            return Ok(None);
        }
        let simplices = (0..count).map(|number| {
            let (prop, element) = member(&members, number);
            props[prop].mesh.simplex(element)
        });
        let tracer = Tracer::new(Dimension::Three, bounds, simplices)?;
        // Some twenty roundings of Embree's `f32`.
        Ok(Some(Self { tracer, members, clearance: 1e-6 * bounds.size() }))
    }

    fn intersect(&self, props: &[Prop], ray: &Ray, [near, far]: [f64; 2]) -> Option<Hit> {
        let number = self.tracer.first_hit(ray.origin, ray.direction, near, far)?;
        let (prop, element) = member(&self.members, number as usize);
        let simplex = props[prop].mesh.simplex(element);
        let normal = simplex.vector_area().normalize();
        let along = (simplex.corners()[0] - ray.origin).dot(normal) / ray.direction.dot(normal);
        // A grazing ray may meet the face's plane far from the face.
        let position =
            if along.is_finite() { simplex.closest_point(ray.at(along)) } else { simplex.center() };
        let (distance, element) = ((position - ray.origin).dot(ray.direction), Some(element));
        Some(Hit { position, normal, distance, prop, element, clearance: self.clearance })
    }
}

/// The prop and the element that have this number, where `members` gives each prop's first.
pub(super) fn member(members: &[(usize, usize)], number: usize) -> (usize, usize) {
    let (first, prop) = members[members.partition_point(|&(first, _)| first <= number) - 1];
    (prop, number - first)
}
