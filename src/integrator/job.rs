//! What the driver tells an integrator.

use glam::{DVec2, DVec3};

use crate::error::{Error, Result};
use crate::light::{Hit, Ray};
use crate::math::{Rng, Sampler};
use crate::memory::Budget;
use crate::problem::{BoundaryPoint, Domain};
use crate::scene::Scene;

/// A place where something is estimated: a pixel, a probe point or a point on the boundary.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Site {
    /// The evaluation point. It means nothing to an integrator of light.
    pub position: DVec3,
    /// Its number: the row of a point list, or y · width + x for a pixel.
    pub index: u32,
    pub(crate) domain: u32,
    pub(crate) element: Option<u32>,
}

/// What is wanted besides the value.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Request {
    pub gradient: bool,
    pub normal_derivative: bool,
    pub flux: bool,
    pub flux_matrix: bool,
}

/// The services that the driver gives an integrator during a job.
pub(crate) trait Supervisor: Sync {
    fn should_stop(&self) -> bool;
    fn is_late(&self) -> bool;
    fn budget(&self) -> &Budget;
    fn warn(&self, message: String);
}

/// The task in hand: a scene, the sites in it, and what is wanted there.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub(crate) scene: &'a Scene,
    pub(crate) sites: &'a [Site],
    pub(crate) request: Request,
    pub(crate) seed: u64,
    pub(crate) supervisor: &'a dyn Supervisor,
}

impl<'a> Job<'a> {
    /// The scene.
    #[inline]
    pub fn scene(&self) -> &'a Scene {
        self.scene
    }

    /// Every site that will be sampled, with neighbours near each other. A shard of a
    /// [replacing](super::Capabilities::replacing) integrator has only some of the run's.
    pub fn sites(&self) -> &'a [Site] {
        self.sites
    }

    /// For an integrator of light: the camera's ray through a site's pixel. `within`, from [0, 1)²,
    /// says where in the pixel.
    #[inline]
    pub fn camera_ray(&self, site: &Site, within: DVec2) -> Ray {
        let camera = &self.scene.view.camera;
        camera.ray(camera.corner(site.index as usize) + within)
    }

    /// For an integrator of light: low-discrepancy numbers for the `sample` with this number at a
    /// site. They lower the noise, but not the standard error that the driver reports, which then
    /// overstates it.
    #[inline]
    pub fn sampler(&self, site: &Site, sample: u64) -> Sampler {
        Sampler::new([self.seed, site.index.into()], sample)
    }

    /// As [`sampler`](Self::sampler), but the first 16 samples also spread evenly over neighbouring
    /// pixels (Ahmed and Wonka 2020), so that a small blur removes what noise they leave.
    #[inline]
    pub fn dithered_sampler(&self, site: &Site, sample: u64) -> Sampler {
        const SHARED: u64 = 16;
        if sample >= SHARED {
            return self.sampler(site, sample);
        }
        let width = self.scene.view.camera.resolution[0] as u64;
        let (x, y) = (u64::from(site.index) % width, u64::from(site.index) / width);
        // The pixels of each 16 × 16 tile take turns along one sequence, in Morton's order.
        let turn: u64 = (0..4).map(|bit| (x >> bit & 1 | (y >> bit & 1) << 1) << (2 * bit)).sum();
        Sampler::new([self.seed, !(y / 16 * width + x / 16)], turn * SHARED + sample)
    }

    /// For an integrator of radiance: whether the picture shows a solution's planes in mirrors and
    /// through glass. It does so if the integrator declares the channels `hidden.R`, `hidden.G` and
    /// `hidden.B`, and gives there the part of the radiance that such a plane covers.
    pub fn reflects_planes(&self) -> bool {
        self.scene.view.reflects_planes && self.scene.stage().has_specular()
    }

    /// Whether `ray` meets the solution on one of the picture's planes, no later than `hit`.
    pub fn meets_plane(&self, ray: &Ray, hit: Option<&Hit>) -> bool {
        let ray = ray.within(hit.map_or(ray.reach, |hit| hit.distance + hit.clearance));
        let mut met = self.scene.view.planes().filter_map(|plane| plane.meet(&ray));
        let problem = self.scene.problem.as_ref();
        met.any(|(distance, _)| problem.is_some_and(|own| own.locate(ray.at(distance)).is_some()))
    }

    /// The domain that a solver's site is in.
    #[inline]
    pub fn domain(&self, site: &Site) -> &'a Domain {
        &self.scene.domains()[site.domain as usize]
    }

    /// The site as a boundary point, if it is one. The driver itself supplies the value at
    /// Dirichlet points, so only an integrator that claims more than that meets these.
    #[inline]
    pub fn boundary_point(&self, site: &Site) -> Option<BoundaryPoint> {
        site.element.map(|element| self.domain(site).point_on(element as usize, site.position))
    }

    /// Whether samples must carry the gradient.
    #[inline]
    pub fn wants_gradient(&self) -> bool {
        self.request.gradient
    }

    /// Whether samples on the boundary must carry the normal derivative.
    #[inline]
    pub fn wants_normal_derivative(&self) -> bool {
        self.request.normal_derivative
    }

    /// Whether the job is for integrals over the regions, and has no sites.
    pub fn wants_flux(&self) -> bool {
        self.request.flux
    }

    /// Whether the job is for the [flux matrix](super::Integrator::sample_flux_matrix). It then
    /// [wants fluxes](Self::wants_flux) too.
    pub fn wants_flux_matrix(&self) -> bool {
        self.request.flux_matrix
    }

    /// Random numbers for shared work: one stream for each `key`, independent of every site's.
    /// All shards of a run get the same streams, so key by the sample's number what must differ.
    pub fn rng(&self, key: [u64; 2]) -> Rng {
        Rng::new(&[self.seed, u64::MAX, key[0], key[1]])
    }

    /// Gives [`Error::Stopped`] once the time is up or the user interrupts. Pass it on with `?`,
    /// and the run keeps its last whole pass.
    pub fn check_stop(&self) -> Result<()> {
        if self.supervisor.should_stop() { Err(Error::Stopped) } else { Ok(()) }
    }

    /// Whether the time is up. [`check_stop`](Self::check_stop) lets a late first pass run on, as
    /// there is no result without it; use this to cut that pass short.
    pub fn is_late(&self) -> bool {
        self.supervisor.is_late()
    }

    /// Gives [`Error::Memory`] if `bytes` more would take the process past its budget. Pass it on
    /// with `?`, and the run keeps its last whole pass. It asks the system, which takes some
    /// microseconds, and memory counts as in use once it has been written to.
    pub fn check_memory(&self, bytes: usize) -> Result<()> {
        self.supervisor.budget().check(bytes, "its next step")
    }

    /// The bytes that the whole process may hold, those in use included.
    pub fn memory_budget(&self) -> usize {
        self.supervisor.budget().bytes()
    }

    /// Tells the user something, once however often it is said.
    pub fn warn(&self, message: impl Into<String>) {
        self.supervisor.warn(message.into());
    }
}

/// The samples that every site is about to get.
#[derive(Debug, Clone, Copy)]
pub struct Pass {
    pub(crate) first: u64,
    pub(crate) stride: u64,
    pub(crate) count: u64,
    pub(crate) total: u64,
}

impl Pass {
    /// The samples' numbers, in rising order. A shard takes only some of a run's.
    pub fn samples(&self) -> impl Iterator<Item = u64> + use<> {
        let Self { first, stride, count, .. } = *self;
        (0..count).map(move |step| first + step * stride)
    }

    /// How many samples each site will have had when the pass ends.
    pub fn total(&self) -> u64 {
        self.total
    }
}

/// Some sites, and which of their samples is due.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Batch<'a> {
    /// The sites.
    pub sites: &'a [Site],
    /// The sample's number.
    pub sample: u64,
    pub(crate) seed: u64,
}

impl Batch<'_> {
    /// The random numbers of this sample at `site`.
    #[inline]
    pub fn rng(&self, site: &Site) -> Rng {
        Rng::new(&[self.seed, site.index.into(), self.sample])
    }
}
