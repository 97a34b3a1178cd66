//! A scene's boundary value problem: its domains, and the checks on them.

use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::condition::ConditionKind;
use super::domain::Domain;
use super::equation::{Body, Equation, Sides};
use super::layout::DomainLayout;
use super::locate::Location;
use super::magnitudes::Magnitudes;
use super::media::{Interface, Medium};
use crate::error::{Error, Result};
use crate::math::{Bounds, Dimension};
use crate::mesh::Solid;
use crate::text::show_point;
use crate::texture::{Texture, TextureContext};

/// The problem that a scene poses. Its domains do not overlap, and only interfaces couple them.
#[derive(Debug, Clone)]
pub(crate) struct Problem {
    pub bodies: Arc<[Body]>,
    pub equation: Arc<Equation>,
    pub sides: Sides,
    pub solid: Arc<Solid>,
    pub domains: Arc<[Domain]>,
    /// The box around all the bodies.
    pub bounds: Bounds,
    /// The regions of each floating conductor.
    pub floating: Vec<Vec<usize>>,
    /// The media, including the surroundings and the plain bodies. Empty if no shape is a medium.
    pub media: Vec<Medium>,
    /// The interfaces, in the order of their regions, which follow those of the boundary entries.
    pub interfaces: Vec<Interface>,
    /// The loader's warnings about how the scene states the problem.
    pub loader_warnings: Vec<String>,
    /// If the scene can answer only `capacitance`: the error that any other command gets.
    pub refusal: Option<Error>,
    areas: OnceLock<Vec<f64>>,
    magnitudes: OnceLock<Magnitudes>,
}

impl Problem {
    /// Poses the problem. `solid` has the shells of the meshes of `bodies`, in that order.
    pub fn new(
        bodies: Vec<Body>,
        solid: Arc<Solid>,
        equation: Equation,
        sides: Sides,
    ) -> Result<Self> {
        let (bodies, equation): (Arc<[Body]>, _) = (bodies.into(), Arc::new(equation));
        let DomainLayout { mut domains, media, interfaces } =
            DomainLayout::new(&bodies, &solid, &equation, sides)?;
        domains.iter_mut().try_for_each(Domain::assign_regions)?;
        let bodies = spread_totals(bodies, &mut domains)?;
        let domains: Arc<[Domain]> = domains.into();
        let bounds = domains.iter().map(Domain::bounds).fold(Bounds::EMPTY, Bounds::union);
        let (floating, loader_warnings, refusal, areas, magnitudes) = Default::default();
        let mut problem = Self {
            bodies,
            equation,
            sides,
            solid,
            domains,
            bounds,
            floating,
            media,
            interfaces,
            loader_warnings,
            refusal,
            areas,
            magnitudes,
        };
        problem.check_data()?;
        if problem.regions().any(|(_, region)| region.kind == ConditionKind::Floating) {
            problem.floating = problem.floating_conductors()?;
        }
        Ok(problem)
    }

    pub fn dimension(&self) -> Dimension {
        self.domains[0].dimension()
    }

    /// Whether the scene has media or sheets.
    pub fn is_partitioned(&self) -> bool {
        self.solid.partition.is_some()
    }

    /// The domains, grouped into systems that interfaces couple.
    pub fn systems(&self) -> Vec<Vec<&Domain>> {
        let mut systems = vec![Vec::new(); self.domains.len()];
        self.domains.iter().for_each(|domain| systems[domain.system()].push(domain));
        systems.retain(|system| !system.is_empty());
        systems
    }

    /// The same problem with the regions `live` at 1, and all other data and sources 0.
    pub fn with_unit_load(&self, live: &[usize]) -> Result<Self> {
        let bodies = Body::with_unit_load(&self.bodies, live);
        Self::new(bodies, self.solid.clone(), self.equation.homogeneous(), self.sides)
    }

    pub fn is_color(&self) -> bool {
        self.data().any(|data| data.texture.is_color())
    }

    /// Every boundary entry with its body, in the order of the scene file.
    pub fn regions(&self) -> impl Iterator<Item = (&Body, &super::Region)> {
        self.bodies.iter().flat_map(|body| body.regions.iter().map(move |region| (body, region)))
    }

    /// How many regions there are: the boundary entries, and then the interfaces.
    pub fn region_count(&self) -> usize {
        self.regions().count() + self.interfaces.len()
    }

    /// The area of each region, counted once for each side that is solved.
    pub fn region_areas(&self) -> &[f64] {
        self.areas.get_or_init(|| region_areas(&self.domains, self.region_count()))
    }

    pub fn magnitudes(&self) -> &Magnitudes {
        self.magnitudes.get_or_init(|| {
            let is_constant = self.data().all(|own| own.texture.constant().is_some());
            Magnitudes::new(&self.domains, self.region_count(), is_constant)
        })
    }

    /// Warnings about the solid, and about the media and boundary entries that apply nowhere.
    pub fn warnings(&self) -> Vec<String> {
        if self.refusal.is_some() {
            return self.solid.warnings.clone();
        }
        let unused = self.regions().zip(self.region_areas()).filter(|(_, area)| **area == 0.0);
        let hidden = if self.solid.parts.is_some() { " or other bodies hide" } else { "" };
        let unused = unused.map(|((body, region), _)| {
            format!(
                "{}: the boundary entry `{}` matches nothing on `{}`, or only what earlier entries have taken{hidden}",
                region.place, region.name, body.name
            )
        });
        let unresolved = self.domains.iter().find_map(Domain::unresolved_warning);
        let is_gone =
            |(index, _): &(usize, _)| self.domains.iter().all(|own| own.medium() != *index);
        let gone =
            self.media.iter().enumerate().filter(is_gone).map(|(_, Medium { place, name, .. })| {
                format!(
                    "{place}: the medium `{name}` has no space left: a later shape takes what they \
                 share, and so does a cavity or a conductor"
                )
            });
        let stated = self.solid.warnings.iter().chain(&self.loader_warnings).cloned();
        stated.chain(unresolved).chain(gone).chain(unused).collect()
    }

    /// Which domain `point` is in or on, if any.
    pub fn locate(&self, point: DVec3) -> Option<Location> {
        let tolerance = 1e-9 * self.bounds.size() + 4.0 * f64::EPSILON * point.abs().max_element();
        self.domains.iter().find_map(|domain| domain.locate(point, tolerance))
    }

    /// The boundary point nearest to `point`: on the side that `point` is on, if that is solved.
    pub fn snap(&self, point: DVec3) -> Location {
        let distance = |domain: &Domain| domain.nearest(point).position.distance(point);
        let nearest = || self.domains.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let own = self.locate(point).map(|location| &self.domains[location.domain]);
        let domain = own.or_else(nearest).unwrap_or(&self.domains[0]);
        domain.location_on(domain.nearest(point))
    }

    /// The Dirichlet value at `point` itself, whose `location` has been moved off any edge.
    pub fn given_at(&self, location: &Location, point: DVec3) -> Option<DVec3> {
        let (domain, element) = (&self.domains[location.domain], location.element? as usize);
        let region = domain.region_at(&domain.point_on(element, location.position));
        let at = domain.point_on(element, domain.simplex(element).closest_point(point));
        let value = region.value.texture.evaluate(&domain.context(&at));
        (region.kind == ConditionKind::Dirichlet && value.is_finite()).then_some(value)
    }

    /// The scene's `exact` solution at `point`, if it states one.
    pub fn exact(&self, point: DVec3) -> Option<DVec3> {
        Some(self.equation.exact.as_ref()?.evaluate(&TextureContext::in_space(point)))
    }

    /// The RMS error of `results`, each a point and a value, over the RMS of the exact solution.
    pub fn relative_error(&self, results: impl Iterator<Item = (DVec3, DVec3)>) -> Option<f64> {
        let (mut errors, mut values) = (0.0, 0.0);
        for (point, value) in results {
            let exact = self.exact(point)?;
            errors += value.distance_squared(exact);
            values += exact.length_squared();
        }
        (values != 0.0).then(|| (errors / values).sqrt())
    }

    /// Builds the ray tracers now, where a failure can be reported, and not at the first line.
    pub fn build_tracers(&self) -> Result<()> {
        self.domains.iter().try_for_each(Domain::build_tracer)
    }

    /// Refuses a problem that has no solution.
    pub fn check_solvable(&self) -> Result<()> {
        self.build_tracers()?;
        self.refusal.clone().map_or(Ok(()), Err)?;
        let verdict = self.systems().iter().try_for_each(|system| self.check_system(system));
        self.check_data().and(verdict)
    }

    /// Reports the first texture that has given NaN or infinity so far.
    pub fn check_data(&self) -> Result<()> {
        let Some((data, point)) = self.data().find_map(|data| Some((data, data.fault()?))) else {
            return Ok(());
        };
        let point = show_point(point, self.dimension());
        Err(Error::input(format!(
            "{} is not a finite number (NaN or infinite) at {point}",
            data.label
        )))
    }

    fn data(&self) -> impl Iterator<Item = &super::DataField> {
        let of_domains = self.domains.iter().flat_map(|domain| domain.equation.data());
        self.regions().flat_map(|(_, region)| region.data()).chain(of_domains)
    }
}

fn region_areas(domains: &[Domain], count: usize) -> Vec<f64> {
    let mut areas = vec![0.0; count];
    for piece in domains.iter().flat_map(Domain::pieces).filter(|own| own.region < count) {
        areas[piece.region] += piece.simplex.area();
    }
    areas
}

/// Spreads each total load (`power`, `current` or `charge`) evenly over its region, and returns the
/// bodies.
fn spread_totals(bodies: Arc<[Body]>, domains: &mut [Domain]) -> Result<Arc<[Body]>> {
    let regions = || bodies.iter().flat_map(|body| &body.regions);
    if regions().all(|region| region.total.is_none()) {
        return Ok(bodies);
    }
    let (areas, mut bodies) = (region_areas(domains, regions().count()), bodies.to_vec());
    for (region, area) in bodies.iter_mut().flat_map(|body| &mut body.regions).zip(areas) {
        match region.total {
            Some(total) if area > 0.0 => region.value.texture = Texture::number(total / area),
            Some(0.0) | None => {}
            Some(_) => {
                return Err(Error::input(format!(
                    "{} has nowhere to go: the entry `{}` matches no exposed face that earlier \
                     entries have left",
                    region.value.label, region.name
                )));
            }
        }
    }
    let bodies: Arc<[Body]> = bodies.into();
    domains.iter_mut().for_each(|domain| domain.bodies = bodies.clone());
    Ok(bodies)
}
