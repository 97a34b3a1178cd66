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
use crate::frame::{Guide, Staging};
use crate::integrator::Site;
use crate::problem::Problem;
use crate::scene::Scene;
use blend::Centres;
use eye::{Eye, Mark};

pub(super) struct Survey {
    pub points: [Vec<f32>; 3],
    pub guide: Vec<Guide>,
    pub staging: Staging,
    /// The pixels, and the offscreen places, whose point is in a domain.
    pub located: Vec<Site>,
}

impl Survey {
    /// Traces the G-buffer. `layers` says whether the picture has a solution, whether it has light,
    /// and whether its first light is radiance. Rays are traced only if the view needs them, or for
    /// light.
    pub fn new(scene: &Scene, layers: [bool; 3], monitor: &dyn Monitor) -> Result<Self> {
        let (view, [has_solver, _, is_lit]) = (&*scene.view, layers);
        let eye = Eye::new(scene, view, scene.stage(), layers)?;
        let check_stop = || if monitor.is_interrupted() { Err(Error::Stopped) } else { Ok(()) };
        let (mut survey, marks) = Self::of_centres(&eye, &check_stop)?;
        let staging = &mut survey.staging;
        staging.shadow = shadow::shadows(&eye, &marks, is_lit);
        staging.relief = marks.iter().map(|mark| mark.relief).collect();
        if view.style.ghost {
            staging.ghost = marks.iter().map(|mark| mark.ghost).collect();
        }
        if view.volume.is_some() {
            let distances = marks.iter().map(|mark| (mark.distance as f32).min(f32::MAX));
            staging.horizon = distances.map(|distance| [distance, distance, 1.0]).collect();
        }

        let centres =
            Centres { eye: &eye, guide: &survey.guide, marks: &marks, points: &survey.points };
        let rows = (0..view.camera.resolution[1]).into_par_iter();
        let rows = rows.map(|y| check_stop().map(|()| centres.blend_row(y)));
        for (blends, taps) in rows.collect::<Result<Vec<_>>>()? {
            for blend in blends {
                survey.guide[blend.pixel] = blend.guide;
                staging.ghost.get_mut(blend.pixel).into_iter().for_each(|own| *own = blend.ghost);
                staging
                    .horizon
                    .get_mut(blend.pixel)
                    .into_iter()
                    .for_each(|own| *own = blend.horizon);
            }
            staging.taps.extend(taps);
        }
        if has_solver && (eye.stage.is_none() || eye.problem.is_some_and(Problem::is_partitioned)) {
            let lines = eye.outline(scene, &survey.guide, &marks);
            for (guide, cover) in survey.guide.iter_mut().zip(lines) {
                guide.outline = guide.outline.max(cover);
            }
        }

        offscreen::add_charts(&eye, staging, &mut survey.located);
        if let Some((problem, volume)) = eye.problem.zip(view.volume.as_ref()) {
            let first = view.camera.pixel_count() + staging.offscreen();
            let level = |level| check_stop().map(|()| lattice_sites(problem, volume, first, level));
            let levels = (0..volume.counts[2]).into_par_iter().map(level);
            let sites = levels.collect::<Result<Vec<_>>>()?.concat();
            staging.clearance = offscreen::clearance(problem, volume, first, &sites);
            survey.located.extend(sites);
        }
        Ok(survey)
    }

    /// The G-buffer from one ray through each pixel's centre. There are marks only if rays are
    /// traced.
    fn of_centres(
        eye: &Eye,
        check_stop: &(impl Fn() -> Result<()> + Sync),
    ) -> Result<(Self, Vec<Mark>)> {
        let (count, width) = (eye.view.camera.pixel_count(), eye.view.camera.resolution[0]);
        let (mut points, mut guide) =
            ([0; 3].map(|_| vec![0.0; count]), vec![Guide::default(); count]);
        let [xs, ys, zs] = points.each_mut().map(|values| values.par_chunks_mut(BAND * width));
        let bands = (xs, ys, zs, guide.par_chunks_mut(BAND * width)).into_par_iter().enumerate();
        let bands = bands.map(|(band, (xs, ys, zs, guide))| {
            let mut located = Vec::with_capacity(eye.problem.map_or(0, |_| guide.len()));
            let mut marks = vec![Mark::default(); eye.stage.map_or(0, |_| guide.len())];
            tile_order([width, guide.len() / width]).for_each(|[x, y]| {
                let (own, y) = (y * width + x, band * BAND + y);
                let glimpse = eye.look(DVec2::new(x as f64, y as f64) + 0.5);
                [xs[own], ys[own], zs[own]] = glimpse.point.as_vec3().to_array();
                guide[own] = glimpse.guide;
                marks.get_mut(own).into_iter().for_each(|mark| *mark = glimpse.mark);
                located
                    .extend(eye.locate(&glimpse).map(|location| Site::at(y * width + x, location)));
            });
            check_stop().map(|()| (located, marks))
        });
        let (located, marks): (Vec<_>, Vec<_>) =
            bands.collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let (located, staging) = (located.concat(), Staging::default());
        Ok((Self { points, guide, staging, located }, marks.concat()))
    }
}
