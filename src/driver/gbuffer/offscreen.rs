//! The sites of the charts and of the volume: see [`DrawingBuffers`].

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::eye::Eye;
use crate::driver::sites::tile_order;
use crate::frame::{Chart, DrawingBuffers};
use crate::integrator::Site;
use crate::problem::Problem;
use crate::view::{Lattice, Plane, Section};

/// A chart's pixels are `ZOOM` times finer than the film's, as glass magnifies, but there are at
/// most `MOST` times as many.
const ZOOM: f64 = 1.3;
const MOST: f64 = 2.0;

/// Makes a chart of the part of each plane that taps reach, and points the taps at its pixels.
pub(super) fn add_charts(eye: &Eye, buffers: &mut DrawingBuffers, located: &mut Vec<Site>) {
    let camera = &eye.view.camera;
    for (index, (plane, section)) in eye.view.planes().zip(&eye.sections).enumerate() {
        let image = index as u16 + 1;
        let reached = buffers.taps.iter().filter(|tap| tap.image == image);
        let (low, high) = reached
            .fold((DVec2::INFINITY, DVec2::NEG_INFINITY), |(low, high), tap| {
                (low.min(tap.at.as_dvec2()), high.max(tap.at.as_dvec2()))
            });
        if !low.is_finite() {
            continue;
        }
        let (middle, extent) = (low.midpoint(high), high - low);
        let distance = plane.point(middle).distance(camera.position).max(0.25 * extent.length());
        let (usual, most) = (camera.pixel_width(distance), MOST * camera.pixel_count() as f64);
        let step = (usual / ZOOM).max((extent.element_product() / most).sqrt());
        let step = step.max(extent.max_element() / most);
        let sides = (extent / step).ceil() + 2.0;
        let resolution = sides.to_array().map(|side| side as usize);
        let part = Plane { center: plane.point(middle), size: sides * step, ..*plane };

        let (first, flip) = (camera.pixel_count() + buffers.offscreen(), DVec2::new(1.0, -1.0));
        located.extend(tile_order(resolution).filter_map(|[x, y]| {
            let at = middle + (DVec2::new(x as f64, y as f64) + 0.5 - 0.5 * sides) * flip * step;
            Some(Site::at(first + y * resolution[0] + x, section.locate(at)?))
        }));
        buffers.charts.push(Chart { plane: part, resolution, zoom: usual / step });
        for tap in buffers.taps.iter_mut().filter(|tap| tap.image == image) {
            tap.at = ((tap.at.as_dvec2() - middle) * flip / step + 0.5 * sides).as_vec2();
            tap.image = buffers.charts.len() as u16;
        }
    }
}

/// The sites of a lattice that are in a domain, numbered from `first`.
pub(crate) fn lattice_sites(
    problem: &Problem,
    lattice: &Lattice,
    first: usize,
    level: usize,
) -> Vec<Site> {
    let ([across, down, _], plane) = (lattice.counts, lattice.level(level));
    let section = Section::new(problem, plane);
    let located = tile_order([across, down]).filter_map(|[x, y]| {
        let place = (level * down + y) * across + x;
        Some(Site::at(first + place, section.locate(plane.coordinates(lattice.point(place)))?))
    });
    located.collect()
}

/// See [`DrawingBuffers::clearance`]. It is measured only beside the boundary. `sites` are the
/// volume's.
pub(super) fn clearance(
    problem: &Problem,
    volume: &Lattice,
    first: usize,
    sites: &[Site],
) -> Vec<f32> {
    let mut is_inside = vec![false; volume.len()];
    sites.iter().for_each(|site| is_inside[site.index as usize - first] = true);
    let [across, down, _] = volume.counts.map(|count| count as isize);
    let far = 2.0 * volume.steps.iter().sum::<DVec3>().length();
    let measure = |place: usize| {
        let steps =
            (0..27).map(|own| own % 3 - 1 + (own / 3 % 3 - 1 + (own / 9 - 1) * down) * across);
        let mut around = steps.filter_map(|step| is_inside.get(place.checked_add_signed(step)?));
        let point = volume.point(place);
        let distances =
            problem.domains.iter().map(|own| own.nearest(point).position.distance(point));
        let is_beside = around.any(|&other| other != is_inside[place]);
        let distance = if is_beside { distances.fold(far, f64::min) } else { far };
        (if is_inside[place] { distance } else { -distance }) as f32
    };
    (0..volume.len()).into_par_iter().with_min_len(1024).map(measure).collect()
}
