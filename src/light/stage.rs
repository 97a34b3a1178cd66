//! The surfaces of a scene, and the rays that are traced against them.

use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::emitters::Emitters;
use super::finish::{Material, Prop};
use super::material::Bsdf;
use super::ray::{Hit, Ray};
use super::smooth::{CornerNormals, facing_the_ray};
use crate::embree::Tracer;
use crate::error::Result;
use crate::math::{Bounds, Dimension};

use crate::texture::{Spot, Support, Texture};

/// The scene as light sees it: every shape, less what the picture cuts away, and the environment.
///
/// The shapes of a 2D scene have no surface, and no ray meets them.
#[derive(Debug)]
pub struct Stage {
    pub(super) props: Arc<[Prop]>,
    pub(super) environment: Option<Texture>,
    cut: Option<Cut>,
    /// The ray tracers of the bodies and of the scenery. Only the bodies are cut away.
    groups: Arc<OnceLock<[Option<Group>; 2]>>,
    /// The light samplers: for all lights, and for the highlights.
    pub(super) emitters: Arc<[OnceLock<Emitters>; 2]>,
}

/// The half of space, in front of `normal`, from which bodies are removed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cut {
    pub point: DVec3,
    pub normal: DVec3,
}

/// The props that share one ray tracer.
#[derive(Debug)]
struct Group {
    tracer: Tracer,
    /// The tracer's number for each prop's first element, and the prop's index.
    members: Vec<(usize, usize)>,
    /// The corner normals of each element, by the tracer's number.
    normals: Vec<CornerNormals>,
    clearance: f64,
}

impl Stage {
    pub(crate) fn new(props: Vec<Prop>, environment: Option<Texture>, cut: Option<Cut>) -> Self {
        let (groups, emitters) = Default::default();
        Self { props: props.into(), environment, cut, groups, emitters }
    }

    /// The same shapes and lights, cut elsewhere. It shares the ray tracers, and so costs nothing.
    pub(crate) fn with_cut(&self, cut: Option<Cut>) -> Self {
        let (groups, emitters) = (self.groups.clone(), self.emitters.clone());
        Self {
            props: self.props.clone(),
            environment: self.environment.clone(),
            cut,
            groups,
            emitters,
        }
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

    /// A ray that leaves a smoothly shaded surface, on the side of its shading normal that the unit
    /// vector `direction` is on. A low one starts from the curved surface that the face stands
    /// for, so that the facets cast no shadows on each other.
    #[inline]
    pub fn leave(&self, hit: &Hit, direction: DVec3) -> Ray {
        let side = hit.shading_normal.dot(direction).signum();
        let origin = hit.position + side * hit.clearance * hit.normal;
        let is_low = side * hit.normal.dot(direction) < 2.0 * f64::from(hit.tilt);
        let bulge = if is_low { self.bulge(hit, origin, side) } else { None };
        Ray::new(origin + bulge.unwrap_or_default(), direction)
    }

    /// The offset to the smooth surface, or `None` if it would cross another surface, through which
    /// light would then leak.
    fn bulge(&self, hit: &Hit, origin: DVec3, side: f64) -> Option<DVec3> {
        let (prop, element) = (&self.props[hit.prop], hit.element?);
        let group = self.groups()[usize::from(!prop.is_body)].as_ref()?;
        let member = group.members.binary_search_by_key(&hit.prop, |member| member.1).ok()?;
        let normals = group.normals[group.members[member].0 + element];
        let bulge = normals.bulge(&prop.mesh.simplex(element), hit.position, side);
        let way = Ray::new(origin, bulge.try_normalize()?).within(bulge.length() + hit.clearance);
        (!self.is_blocked(&way)).then_some(bulge)
    }

    /// How the surface scatters light at `hit`.
    pub fn bsdf(&self, hit: &Hit) -> Bsdf {
        self.props[hit.prop].finish.bsdf(&self.spot(hit))
    }

    pub(crate) fn has_scenery(&self) -> bool {
        self.props.iter().any(|prop| !prop.is_body)
    }

    pub(crate) fn has_specular(&self) -> bool {
        let mut materials = self.props.iter().map(|prop| &prop.finish.material);
        materials.any(|own| matches!(own, Material::Mirror | Material::Glass { .. }))
    }

    /// A point of a surface that is no shape's, from which rays can leave. It has no material.
    pub(crate) fn hit_in_space(&self, position: DVec3, normal: DVec3) -> Hit {
        let clearance = self.groups().iter().flatten().map(|own| own.clearance).fold(0.0, f64::max);
        let (shading_normal, element) = (normal, None);
        Hit {
            position,
            normal,
            shading_normal,
            distance: 0.0,
            prop: 0,
            element,
            clearance,
            tilt: 0.0,
        }
    }

    /// The faces along `ray` that the cutaway has removed, nearest first.
    pub(crate) fn removed_hits(&self, ray: &Ray) -> impl Iterator<Item = Hit> {
        let next = move |near: f64| {
            let (bodies, cut) = (self.groups()[0].as_ref()?, self.cut?);
            let hit = bodies.intersect(&self.props, ray, [near, ray.reach])?;
            (cut.height(hit.position) > hit.clearance).then_some(hit)
        };
        std::iter::successors(next(0.0), move |hit| next(hit.distance + 4.0 * hit.clearance))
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
        let (shading_normal, distance, tilt) = (normal, 0.0, 0.0);
        let hit =
            Hit { position, normal, shading_normal, distance, prop, element, clearance, tilt };
        (!is_removed).then_some(hit)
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
        let (prop, element) = (&self.props[hit.prop], hit.element?);
        let is_lining = prop.linings.binary_search(&(element as u32)).is_ok();
        if element >= prop.first_sheet || (hit.normal.dot(ray.direction) > 0.0) == is_lining {
            return (hit.distance <= far).then_some(hit);
        }
        Some(Hit {
            position: ray.at(near),
            normal: cut.normal,
            shading_normal: cut.normal,
            tilt: 0.0,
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
        let own = members.iter().map(|&(_, prop)| &props[prop]);
        let normals =
            own.flat_map(|prop| CornerNormals::of(&prop.mesh, prop.finish.smooth)).collect();
        // The clearance is some twenty roundings of Embree's `f32`.
        Ok(Some(Self { tracer, members, normals, clearance: 1e-6 * bounds.size() }))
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
        let (corners, clearance) = (&self.normals[number as usize], self.clearance);
        let (shading_normal, tilt) = match corners.tilt {
            ..1e-6 => (normal, 0.0),
            tilt => (facing_the_ray(corners.at(&simplex, position), normal, ray.direction), tilt),
        };
        Some(Hit { position, normal, shading_normal, distance, prop, element, clearance, tilt })
    }
}

/// The prop and the element that have this number, where `members` gives each prop's first.
pub(super) fn member(members: &[(usize, usize)], number: usize) -> (usize, usize) {
    let (first, prop) = members[members.partition_point(|&(first, _)| first <= number) - 1];
    (prop, number - first)
}
