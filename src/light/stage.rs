//! The surfaces of a scene, and the rays that are traced against them.

use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::emitters::Emitters;
use super::material::Bsdf;
use super::primitive::{MaterialKind, Primitive};
use super::ray::{Hit, Ray};
use super::smooth::{CornerNormals, facing_the_ray};
use crate::embree::Tracer;
use crate::error::Result;
use crate::math::{Bounds, Dimension};

use crate::texture::{Support, Texture, TextureContext};

/// The scene as light sees it: every shape, less what the picture cuts away, and the environment.
///
/// The shapes of a 2D scene have no surface, and no ray meets them.
#[derive(Debug)]
pub struct Stage {
    pub(super) primitives: Arc<[Primitive]>,
    pub(super) environment: Option<Texture>,
    cut: Option<Cutaway>,
    /// The ray tracers of the bodies and of the scenery. Only the bodies are cut away.
    aggregates: Arc<OnceLock<[Option<Aggregate>; 2]>>,
    /// The light samplers: for all lights, and for the highlights.
    pub(super) emitters: Arc<[OnceLock<Emitters>; 2]>,
}

/// The half of space, in front of `normal`, from which bodies are removed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cutaway {
    pub point: DVec3,
    pub normal: DVec3,
}

/// The primitives that share one ray tracer.
#[derive(Debug)]
struct Aggregate {
    tracer: Tracer,
    /// The tracer's number for each primitive's first element, and the primitive's index.
    members: Vec<(usize, usize)>,
    /// The corner normals of each element, by the tracer's number.
    normals: Vec<CornerNormals>,
    clearance: f64,
}

impl Stage {
    pub(crate) fn new(
        primitives: Vec<Primitive>,
        environment: Option<Texture>,
        cut: Option<Cutaway>,
    ) -> Self {
        let (aggregates, emitters) = Default::default();
        Self { primitives: primitives.into(), environment, cut, aggregates, emitters }
    }

    /// The same shapes and lights, cut elsewhere. It shares the ray tracers, and so costs nothing.
    pub(crate) fn with_cut(&self, cut: Option<Cutaway>) -> Self {
        let (aggregates, emitters) = (self.aggregates.clone(), self.emitters.clone());
        Self {
            primitives: self.primitives.clone(),
            environment: self.environment.clone(),
            cut,
            aggregates,
            emitters,
        }
    }

    /// Builds the ray tracers. Until then no ray may be traced.
    pub(crate) fn build(&self) -> Result<()> {
        if self.aggregates.get().is_none() {
            let aggregates =
                [Aggregate::new(&self.primitives, true)?, Aggregate::new(&self.primitives, false)?];
            self.aggregates.get_or_init(|| aggregates);
        }
        Ok(())
    }

    /// The first surface that `ray` meets.
    pub fn intersect(&self, ray: &Ray) -> Option<Hit> {
        let [bodies, scenery] = self.aggregates();
        let body = bodies.as_ref().and_then(|bodies| self.intersect_bodies(bodies, ray));
        let reach = body.map_or(ray.reach, |hit| hit.distance);
        scenery
            .as_ref()
            .and_then(|aggregate| aggregate.intersect(&self.primitives, ray, [0.0, reach]))
            .or(body)
    }

    /// Whether `ray` meets any surface.
    pub fn is_blocked(&self, ray: &Ray) -> bool {
        let spans = [self.uncut_span(ray), Some([0.0, ray.reach])];
        self.aggregates().iter().zip(spans).any(|(aggregate, span)| {
            aggregate.as_ref().zip(span).is_some_and(|(aggregate, [near, far])| {
                aggregate.tracer.any_hit(ray.origin, ray.direction, near, far)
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
        let (primitive, element) = (&self.primitives[hit.primitive], hit.element?);
        let aggregate = self.aggregates()[usize::from(!primitive.is_body)].as_ref()?;
        let member =
            aggregate.members.binary_search_by_key(&hit.primitive, |member| member.1).ok()?;
        let normals = aggregate.normals[aggregate.members[member].0 + element];
        let bulge = normals.bulge(&primitive.mesh.simplex(element), hit.position, side);
        let way = Ray::new(origin, bulge.try_normalize()?).within(bulge.length() + hit.clearance);
        (!self.is_blocked(&way)).then_some(bulge)
    }

    /// How the surface scatters light at `hit`.
    pub fn bsdf(&self, hit: &Hit) -> Bsdf {
        self.primitives[hit.primitive].material.bsdf(&self.context(hit))
    }

    pub(crate) fn has_scenery(&self) -> bool {
        self.primitives.iter().any(|primitive| !primitive.is_body)
    }

    pub(crate) fn has_specular(&self) -> bool {
        let mut materials = self.primitives.iter().map(|primitive| &primitive.material.kind);
        materials.any(|own| matches!(own, MaterialKind::Mirror | MaterialKind::Glass { .. }))
    }

    /// A point of a surface that is no shape's, from which rays can leave. It has no material.
    pub(crate) fn hit_in_space(&self, position: DVec3, normal: DVec3) -> Hit {
        let clearance =
            self.aggregates().iter().flatten().map(|own| own.clearance).fold(0.0, f64::max);
        let (shading_normal, element) = (normal, None);
        Hit {
            position,
            normal,
            shading_normal,
            distance: 0.0,
            primitive: 0,
            element,
            clearance,
            tilt: 0.0,
        }
    }

    /// The faces along `ray` that the cutaway has removed, nearest first.
    pub(crate) fn removed_hits(&self, ray: &Ray) -> impl Iterator<Item = Hit> {
        let next = move |near: f64| {
            let (bodies, cut) = (self.aggregates()[0].as_ref()?, self.cut?);
            let hit = bodies.intersect(&self.primitives, ray, [near, ray.reach])?;
            (cut.height(hit.position) > hit.clearance).then_some(hit)
        };
        std::iter::successors(next(0.0), move |hit| next(hit.distance + 4.0 * hit.clearance))
    }

    pub(crate) fn is_on_body(&self, hit: &Hit) -> bool {
        self.primitives[hit.primitive].is_body && hit.element.is_some()
    }

    pub(super) fn context(&self, hit: &Hit) -> TextureContext<'_> {
        let mesh = &self.primitives[hit.primitive].mesh;
        let bare = TextureContext { normal: hit.normal, ..TextureContext::in_space(hit.position) };
        hit.element.map_or(bare, |element| TextureContext {
            support: Support::Element(mesh, element),
            ..bare
        })
    }

    /// A point of a primitive's element, or `None` if it is cut away.
    pub(super) fn point_on(
        &self,
        primitive: usize,
        element: usize,
        position: DVec3,
    ) -> Option<Hit> {
        let Primitive { mesh, is_body, .. } = &self.primitives[primitive];
        let is_removed = self.cut.is_some_and(|cut| *is_body && cut.height(position) > 0.0);
        let clearance = self.aggregates()[usize::from(!is_body)].as_ref()?.clearance;
        let normal = mesh.simplex(element).vector_area().normalize();
        let element = Some(element);
        let (shading_normal, distance, tilt) = (normal, 0.0, 0.0);
        let hit =
            Hit { position, normal, shading_normal, distance, primitive, element, clearance, tilt };
        (!is_removed).then_some(hit)
    }

    fn aggregates(&self) -> &[Option<Aggregate>; 2] {
        self.aggregates.get_or_init(|| {
            [true, false].map(|is_body| {
                Aggregate::new(&self.primitives, is_body)
                    .expect("the driver builds tracers before a run")
            })
        })
    }

    fn intersect_bodies(&self, bodies: &Aggregate, ray: &Ray) -> Option<Hit> {
        let [near, far] = self.uncut_span(ray)?;
        let Some(cut) = self.cut.filter(|_| near > 0.0) else {
            return bodies.intersect(&self.primitives, ray, [near, far]);
        };
        // A ray that comes through the cut and next leaves the solid has met the cut face.
        let hit = bodies.intersect(&self.primitives, ray, [near, f64::INFINITY])?;
        let (primitive, element) = (&self.primitives[hit.primitive], hit.element?);
        let is_lining = primitive.linings.binary_search(&(element as u32)).is_ok();
        if element >= primitive.first_sheet || (hit.normal.dot(ray.direction) > 0.0) == is_lining {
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

impl Cutaway {
    fn height(&self, point: DVec3) -> f64 {
        (point - self.point).dot(self.normal)
    }
}

impl Aggregate {
    fn new(primitives: &[Primitive], is_body: bool) -> Result<Option<Self>> {
        let (mut members, mut count, mut bounds) = (Vec::new(), 0, Bounds::EMPTY);
        for (index, primitive) in primitives.iter().enumerate() {
            if primitive.is_body == is_body && primitive.mesh.dimension == Dimension::Three {
                members.push((count, index));
                count += primitive.mesh.elements.len();
                bounds = bounds.union(primitive.mesh.bounds());
            }
        }
        if count == 0 {
            return Ok(None);
        }
        let simplices = (0..count).map(|number| {
            let (primitive, element) = member(&members, number);
            primitives[primitive].mesh.simplex(element)
        });
        let tracer = Tracer::new(Dimension::Three, bounds, simplices)?;
        let own = members.iter().map(|&(_, primitive)| &primitives[primitive]);
        let normals = own
            .flat_map(|primitive| CornerNormals::of(&primitive.mesh, primitive.material.smooth))
            .collect();
        // The clearance is some twenty roundings of Embree's `f32`.
        Ok(Some(Self { tracer, members, normals, clearance: 1e-6 * bounds.size() }))
    }

    fn intersect(&self, primitives: &[Primitive], ray: &Ray, [near, far]: [f64; 2]) -> Option<Hit> {
        let number = self.tracer.first_hit(ray.origin, ray.direction, near, far)?;
        let (primitive, element) = member(&self.members, number as usize);
        let simplex = primitives[primitive].mesh.simplex(element);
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
        Some(Hit {
            position,
            normal,
            shading_normal,
            distance,
            primitive,
            element,
            clearance,
            tilt,
        })
    }
}

/// The primitive and the element that have this number, where `members` gives each primitive's first.
pub(super) fn member(members: &[(usize, usize)], number: usize) -> (usize, usize) {
    let (first, primitive) = members[members.partition_point(|&(first, _)| first <= number) - 1];
    (primitive, number - first)
}
