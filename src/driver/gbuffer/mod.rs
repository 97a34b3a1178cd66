//! The G-buffer: what each pixel sees, where it is evaluated, and how it is to be blended.

mod blend;
mod eye;
mod offscreen;
mod shadow;

use glam::DVec2;
use rayon::prelude::*;

pub(super) use offscreen::lattice_sites;

use super::control::Monitor;
use super::sites::{BAND, tile_order};
use crate::error::{Error, Result};
use crate::frame::{Coverage, DrawingBuffers};
use crate::integrator::Site;
use crate::problem::Problem;
use crate::scene::Scene;
use blend::Centres;
use eye::{Eye, HitRecord};

pub(super) struct GBuffer {
    pub points: [Vec<f32>; 3],
    pub coverage: Vec<Coverage>,
    pub buffers: DrawingBuffers,
    /// The pixels, and the offscreen places, whose point is in a domain.
    pub located: Vec<Site>,
}

impl GBuffer {
    /// Traces the G-buffer. `layers` says whether the picture has a solution, whether it has light,
    /// and whether its first light is radiance. Rays are traced only if the view needs them, or for
    /// light.
    pub fn new(scene: &Scene, layers: [bool; 3], monitor: &dyn Monitor) -> Result<Self> {
        let (view, [has_solver, _, is_lit]) = (&*scene.view, layers);
        let eye = Eye::new(scene, view, scene.stage(), layers)?;
        let check_stop = || if monitor.is_interrupted() { Err(Error::Stopped) } else { Ok(()) };
        let (mut gbuffer, records) = Self::of_centres(&eye, &check_stop)?;
        let buffers = &mut gbuffer.buffers;
        buffers.shadow = shadow::shadows(&eye, &records, is_lit);
        buffers.pixel_depth = records.iter().map(|record| record.pixel_depth).collect();
        if view.style.ghost {
            buffers.ghost = records.iter().map(|record| record.ghost).collect();
        }
        if view.volume.is_some() {
            let distances = records.iter().map(|record| (record.distance as f32).min(f32::MAX));
            buffers.horizon = distances.map(|distance| [distance, distance, 1.0]).collect();
        }

        let centres = Centres {
            eye: &eye,
            coverage: &gbuffer.coverage,
            records: &records,
            points: &gbuffer.points,
        };
        let rows = (0..view.camera.resolution[1]).into_par_iter();
        let rows = rows.map(|y| check_stop().map(|()| centres.blend_row(y)));
        for (blends, taps) in rows.collect::<Result<Vec<_>>>()? {
            for blend in blends {
                gbuffer.coverage[blend.pixel] = blend.coverage;
                buffers.ghost.get_mut(blend.pixel).into_iter().for_each(|own| *own = blend.ghost);
                buffers
                    .horizon
                    .get_mut(blend.pixel)
                    .into_iter()
                    .for_each(|own| *own = blend.horizon);
            }
            buffers.taps.extend(taps);
        }
        if has_solver && (eye.stage.is_none() || eye.problem.is_some_and(Problem::is_partitioned)) {
            let lines = eye.outline(scene, &gbuffer.coverage, &records);
            for (coverage, cover) in gbuffer.coverage.iter_mut().zip(lines) {
                coverage.outline = coverage.outline.max(cover);
            }
        }

        offscreen::add_charts(&eye, buffers, &mut gbuffer.located);
        if let Some((problem, volume)) = eye.problem.zip(view.volume.as_ref()) {
            let first = view.camera.pixel_count() + buffers.offscreen();
            let level = |level| check_stop().map(|()| lattice_sites(problem, volume, first, level));
            let levels = (0..volume.counts[2]).into_par_iter().map(level);
            let sites = levels.collect::<Result<Vec<_>>>()?.concat();
            buffers.clearance = offscreen::clearance(problem, volume, first, &sites);
            gbuffer.located.extend(sites);
        }
        Ok(gbuffer)
    }

    /// The G-buffer from one ray through each pixel's centre. There are records only if rays are
    /// traced.
    fn of_centres(
        eye: &Eye,
        check_stop: &(impl Fn() -> Result<()> + Sync),
    ) -> Result<(Self, Vec<HitRecord>)> {
        let (count, width) = (eye.view.camera.pixel_count(), eye.view.camera.resolution[0]);
        let (mut points, mut coverage) =
            ([0; 3].map(|_| vec![0.0; count]), vec![Coverage::default(); count]);
        let [xs, ys, zs] = points.each_mut().map(|values| values.par_chunks_mut(BAND * width));
        let bands = (xs, ys, zs, coverage.par_chunks_mut(BAND * width)).into_par_iter().enumerate();
        let bands = bands.map(|(band, (xs, ys, zs, coverage))| {
            let mut located = Vec::with_capacity(eye.problem.map_or(0, |_| coverage.len()));
            let mut records = vec![HitRecord::default(); eye.stage.map_or(0, |_| coverage.len())];
            tile_order([width, coverage.len() / width]).for_each(|[x, y]| {
                let (own, y) = (y * width + x, band * BAND + y);
                let sample = eye.look(DVec2::new(x as f64, y as f64) + 0.5);
                [xs[own], ys[own], zs[own]] = sample.point.as_vec3().to_array();
                coverage[own] = sample.coverage;
                records.get_mut(own).into_iter().for_each(|record| *record = sample.record);
                located
                    .extend(eye.locate(&sample).map(|location| Site::at(y * width + x, location)));
            });
            check_stop().map(|()| (located, records))
        });
        let (located, records): (Vec<_>, Vec<_>) =
            bands.collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let (located, buffers) = (located.concat(), DrawingBuffers::default());
        Ok((Self { points, coverage, buffers, located }, records.concat()))
    }
}
