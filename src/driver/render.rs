//! The layers of a `render`: those of the picture, and those of the plane, the grid and the boundary.

use std::sync::Arc;

use rayon::prelude::*;

use super::boundary_mesh::BoundaryMesh;
use super::control::Monitor;
use super::gbuffer::{GBuffer, lattice_sites};
use super::layer::Layer;
use super::sites::{SharedSites, Sites};
use crate::error::{Error, Result};
use crate::frame::{
    Coverage, DrawingBuffers, Frame, ImageLayer, MediumMap, Provenance, Shard, Target,
};
use crate::integrator::{Feature, Quantity, Request, Site};
use crate::load::{LayerSpec, SceneFile};
use crate::problem::Problem;
use crate::view::{Lattice, Shown};

/// All of a render that stays the same while its layers are sampled.
pub(crate) struct Rendering<'a> {
    pub file: &'a SceneFile,
    /// The run's provenance. Its time is that spent before this run was resumed.
    pub(super) provenance: Provenance,
    /// The target of each layer. The picture's layers come first.
    pub(super) targets: Vec<Target>,
    points: Arc<[Vec<f32>; 3]>,
    coverage: Arc<Vec<Coverage>>,
    buffers: Arc<DrawingBuffers>,
    pub boundary_mesh: Option<BoundaryMesh>,
    /// The maps of media on the plane and on the grid.
    media: Vec<(Target, MediumMap)>,
}

impl<'a> Rendering<'a> {
    /// Finds the sites of each of `wanted`, and makes the layers that are to be run.
    pub fn new(
        file: &'a SceneFile,
        wanted: &[Target],
        seed: u64,
        shard: Shard,
        monitor: &dyn Monitor,
    ) -> Result<(Self, Vec<Layer<'a>>)> {
        let (digest, seeds) = (file.digest(), vec![seed]);
        let mut rendering = Self {
            file,
            provenance: Provenance { digest, seeds, shard, is_merged: false, seconds: 0.0 },
            targets: Vec::new(),
            points: Arc::default(),
            coverage: Arc::default(),
            buffers: Arc::default(),
            boundary_mesh: None,
            media: Vec::new(),
        };
        let mut layers = Vec::new();
        let order = [Target::Picture, Target::Plane, Target::Grid, Target::Boundary];
        for target in order.into_iter().filter(|target| wanted.contains(target)) {
            layers.extend(match (target, &file.grid) {
                (Target::Picture, _) => rendering.picture_layers(monitor)?,
                (Target::Grid, Some(grid)) => rendering.lattice_layers(target, grid, monitor)?,
                (Target::Boundary, _) => vec![rendering.boundary_layer()?],
                _ => rendering.lattice_layers(target, &file.scene.view.plane_lattice(), monitor)?,
            });
            rendering.targets.resize(layers.len(), target);
        }
        layers.iter_mut().for_each(|layer| layer.take_share(shard));
        Ok((rendering, layers))
    }

    /// The results so far at one of the targets.
    pub fn image_layers(&self, layers: &[Layer], target: Target) -> Vec<ImageLayer> {
        let own = layers.iter().zip(&self.targets).filter(|(_, own)| **own == target);
        own.map(|(layer, _)| layer.image_layer()).collect()
    }

    pub fn media(&self, target: Target) -> MediumMap {
        self.media.iter().find(|own| own.0 == target).map(|own| own.1.clone()).unwrap_or_default()
    }

    pub fn target(&self, layer: usize) -> Target {
        self.targets[layer]
    }

    pub fn points(&self) -> &[Vec<f32>; 3] {
        &self.points
    }

    /// The picture so far, `seconds` after this run started or resumed.
    pub fn frame(&self, layers: &[Layer], seconds: f64) -> Frame {
        let progress = layers.iter().zip(&self.targets).map(|(layer, &own)| layer.progress(own));
        Frame {
            provenance: Provenance {
                seconds: self.provenance.seconds + seconds,
                ..self.provenance.clone()
            },
            view: (*self.file.scene.view).clone(),
            points: self.points.clone(),
            coverage: self.coverage.clone(),
            buffers: self.buffers.clone(),
            offscreen: Vec::new(),
            image_layers: self.image_layers(layers, Target::Picture),
            progress: progress.collect(),
        }
        .split()
    }

    fn picture_layers(&mut self, monitor: &dyn Monitor) -> Result<Vec<Layer<'a>>> {
        let (file, scene) = (self.file, &self.file.scene);
        let refuse = |message: &str| Err(Error::input(message).within(file.path.display()));
        if scene.shapes.is_empty() && !scene.stage().has_light() {
            return refuse("the scene has no [[shape]]");
        }
        if file.layers.is_empty() {
            return refuse("the scene has no [[integrator]]");
        }
        let specs = file.drawn_layers();
        let request = |spec: &LayerSpec| self.request(spec, Target::Picture);
        let requests: Vec<Request> = specs.iter().map(request).collect::<Result<_>>()?;
        let has_solver = specs.iter().any(LayerSpec::is_solver);
        let light = specs.iter().find(|spec| !spec.is_solver());
        let (has_light, is_lit) =
            (light.is_some(), light.is_some_and(|spec| spec.plugin.quantity == Quantity::Radiance));
        let GBuffer { points, coverage, mut buffers, located } =
            GBuffer::new(scene, [has_solver, has_light, is_lit], monitor)?;
        if let Some(problem) = scene.problem.as_ref().filter(|_| scene.view.pixels_tile_plane()) {
            buffers.media = medium_map(problem, coverage.len(), &located);
        }
        let is_unseen = |pixel: &Coverage| pixel.section == 0 && pixel.painted == 0;
        if has_solver && buffers.offscreen() == 0 && coverage.iter().all(is_unseen) {
            monitor.warn(
                "no pixel sees the domain; move the [plane] or the [camera], or set `cutaway`",
            );
        }
        (self.points, self.coverage, self.buffers) =
            (Arc::new(points), Arc::new(coverage), Arc::new(buffers));

        // Layers share their sites where they can.
        let camera = &scene.view.camera;
        let pixels = has_light.then(|| Arc::new(Sites::pixels(camera.resolution)));
        let mut shared = SharedSites::new(camera.pixel_count() + self.buffers.offscreen(), located);
        let layer = |(spec, request): (&LayerSpec, Request)| {
            let sites = match scene.problem.as_ref().filter(|_| spec.is_solver()) {
                Some(problem) => shared.sites(problem, request),
                None => pixels.clone().unwrap_or_default(),
            };
            Layer::new(spec, scene, sites, request, &file.plugins)
        };
        specs.iter().zip(requests).map(layer).collect()
    }

    fn lattice_layers(
        &mut self,
        target: Target,
        lattice: &Lattice,
        monitor: &dyn Monitor,
    ) -> Result<Vec<Layer<'a>>> {
        let (file, problem) = (self.file, self.file.problem()?);
        let of_level = |level: usize| match monitor.is_interrupted() {
            true => Err(Error::Stopped),
            false => Ok(lattice_sites(problem, lattice, 0, level)),
        };
        let located: Vec<Vec<Site>> =
            (0..lattice.counts[2]).into_par_iter().map(of_level).collect::<Result<_>>()?;
        if located.iter().all(Vec::is_empty) {
            monitor
                .warn("no point of the VTK file is in the domain; move the [grid] or the [plane]");
        }
        let located: Vec<Site> = located.into_iter().flatten().collect();
        self.media.push((target, medium_map(problem, lattice.len(), &located)));
        let mut shared = SharedSites::new(lattice.len(), located);
        let layer = |spec: &LayerSpec| {
            let request = self.request(spec, Target::Grid)?;
            Layer::new(spec, &file.scene, shared.sites(problem, request), request, &file.plugins)
        };
        file.require_solvers()?.iter().map(layer).collect()
    }

    fn boundary_layer(&mut self) -> Result<Layer<'a>> {
        let (file, problem) = (self.file, self.file.problem()?);
        let middles = self.boundary_mesh.insert(BoundaryMesh::new(problem)).middles();
        let sites = Arc::new(Sites::new(problem, middles.len(), middles, true));
        let request = Request { normal_derivative: true, ..Request::default() };
        Layer::first_able(&file.require_solvers()?, &file.scene, &sites, request, &file.plugins)
    }

    /// Streamlines take the integrator's gradient if it has one, and differences of u if not.
    fn request(&self, spec: &LayerSpec, target: Target) -> Result<Request> {
        let style = &self.file.scene.view.style;
        let is_drawn = target == Target::Picture && spec.is_solver();
        let offers_gradient = style.streamlines.is_some()
            && spec.instantiate()?.capabilities().features.contains(&Feature::Gradient);
        let gradient =
            spec.gradient || (is_drawn && (offers_gradient || style.show == Shown::Gradient));
        Ok(Request { gradient, ..Request::default() })
    }
}

fn medium_map(problem: &Problem, places: usize, located: &[Site]) -> MediumMap {
    let medium =
        |site: &Site| (site.index as usize, problem.domains[site.domain as usize].medium());
    MediumMap::new(problem.medium_names(), places, located.iter().map(medium))
}
