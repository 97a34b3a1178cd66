//! Supersamples the pixels that one ray cannot describe: those on an edge, and those that see a
//! plane elsewhere than at their own point.

use glam::{DVec2, DVec3, Vec3};
use smallvec::SmallVec;

use super::eye::{Eye, HitRecord, SurfaceKind};
use crate::frame::{Coverage, Tap};
use crate::view::Paint;

/// Such a pixel has this many subsamples each way.
const SUBPIXELS: usize = 4;

/// What the rays through the pixels' centres saw.
pub(super) struct Centres<'a> {
    pub eye: &'a Eye<'a>,
    pub coverage: &'a [Coverage],
    /// Empty if no rays are traced.
    pub records: &'a [HitRecord],
    pub points: &'a [Vec<f32>; 3],
}

/// The mean of a pixel's subsamples.
pub(super) struct Blend {
    pub pixel: usize,
    pub coverage: Coverage,
    pub ghost: u8,
    pub horizon: [f32; 3],
}

impl Centres<'_> {
    /// Blends the pixels of row `y` that need it. The `image` of a tap on a plane is that plane's
    /// index plus 1, and its `at` is in the plane's coordinates.
    pub fn blend_row(&self, y: usize) -> (Vec<Blend>, Vec<Tap>) {
        let (view, mut blends, mut taps) = (self.eye.view, Vec::new(), Vec::new());
        let width = view.camera.resolution[0];
        for x in 0..width {
            let surface = self.records.get(y * width + x).map(|record| record.surface);
            let is_specular = surface == Some(SurfaceKind::Specular);
            if !view.is_draft && (is_specular || self.is_on_edge([x, y])) {
                blends.push(self.blend([x, y], SUBPIXELS, &mut taps));
            } else if is_specular || matches!(surface, Some(SurfaceKind::Plane(1..))) {
                self.blend([x, y], 1, &mut taps);
            }
        }
        (blends, taps)
    }

    /// Whether a neighbour sees something else, a face at another angle, or a step in depth.
    #[inline]
    fn is_on_edge(&self, [x, y]: [usize; 2]) -> bool {
        let (coverage, width) = (self.coverage, self.eye.view.camera.resolution[0]);
        let (pixel, own) = (y * width + x, coverage[y * width + x]);
        let differs = |other: &Coverage| {
            (other.section, other.painted, other.model) != (own.section, own.painted, own.model)
                || other.shade.abs_diff(own.shade) > 20
        };
        let steps = |step: usize| {
            let [a, own, b] = [pixel - step, pixel, pixel + step].map(|at| &self.records[at]);
            let differs =
                |it: &HitRecord| it.surface != own.surface || it.ghost.abs_diff(own.ghost) > 4;
            differs(a)
                || differs(b)
                || (a.pixel_depth + b.pixel_depth - 2.0 * own.pixel_depth).abs() > 1.5
        };
        (x > 0 && differs(&coverage[pixel - 1]))
            || (x + 1 < width && differs(&coverage[pixel + 1]))
            || (y > 0 && differs(&coverage[pixel - width]))
            || coverage.get(pixel + width).is_some_and(differs)
            || (!self.records.is_empty()
                && ((x > 0 && x + 1 < width && steps(1))
                    || (y > 0 && pixel + width < coverage.len() && steps(width))))
    }

    /// Blends `side`² subsamples of a pixel, and adds its taps to `all_taps`.
    fn blend(&self, [x, y]: [usize; 2], side: usize, all_taps: &mut Vec<Tap>) -> Blend {
        let (view, count) = (self.eye.view, side * side);
        let pixel = y * view.camera.resolution[0] + x;
        let has_several = view.style.paint != Paint::Plane || !view.other_planes.is_empty();
        let (mut sums, mut lit) = ([0; Coverage::BYTES], 0);
        let mut ghosts = SmallVec::<[usize; SUBPIXELS * SUBPIXELS]>::new();
        let mut distances = SmallVec::<[f32; SUBPIXELS * SUBPIXELS]>::new();
        let start = all_taps.len();
        let mut add = |tap: Tap, radius: f64| {
            let is_near = |own: &&mut Tap| {
                (own.image, own.is_indirect) == (tap.image, tap.is_indirect)
                    && f64::from(own.at.distance(tap.at)) <= radius
            };
            match all_taps[start..].iter_mut().find(is_near) {
                Some(own) => {
                    own.weight += tap.weight;
                    own.at =
                        own.at.lerp(tap.at, tap.weight.element_sum() / own.weight.element_sum());
                }
                None => all_taps.push(tap),
            }
        };
        for offset in offsets(side) {
            let film = DVec2::new(x as f64, y as f64) + offset;
            let sample = self.eye.look(film);
            let (coverage, record) = (sample.coverage, sample.record);
            sums.iter_mut()
                .zip(coverage.to_bytes())
                .for_each(|(sum, byte)| *sum += usize::from(byte));
            lit += if coverage.model > 0 { usize::from(coverage.shade) } else { 0 };
            ghosts.push(usize::from(record.ghost));
            distances.push(record.distance as f32);

            let tap = |image: u16, at: DVec2, weight: DVec3| Tap {
                pixel: pixel as u32,
                image,
                is_indirect: record.surface == SurfaceKind::Specular,
                at: at.as_vec2(),
                weight: weight.as_vec3() / count as f32,
            };
            let mut on_plane = |index: u8, point: DVec3, weight: DVec3| {
                let plane = view.planes().nth(index.into()).unwrap_or(&view.plane);
                let tap = tap(u16::from(index) + 1, plane.coordinates(point), weight);
                add(tap, 1.5 * view.camera.pixel_width(record.distance));
            };
            match record.surface {
                SurfaceKind::Specular => self.eye.follow(view.camera.ray(film), &mut on_plane),
                SurfaceKind::Plane(index @ 1..) => {
                    on_plane(index, view.camera.ray(film).at(record.distance), DVec3::ONE);
                }
                SurfaceKind::Plane(0) | SurfaceKind::Painted if has_several => {
                    if let Some(near) = self.nearest_alike([x, y], sample.point) {
                        add(tap(0, near, DVec3::ONE), 0.0);
                    }
                }
                _ => {}
            }
        }
        let mean = Coverage::from_bytes(sums.map(|sum| (sum / count) as u8));
        let hits = (usize::from(mean.model) * count).div_ceil(255);
        let outline = if has_several && side > 1 { self.seam([x, y]) } else { 0 };
        let (near, far) = distances.iter().fold((f32::MAX, 0.0_f32), |(near, far), &own| {
            (near.min(own), far.max(own.min(f32::MAX)))
        });
        let nearer = distances.iter().filter(|&&own| own - near <= far - own).count();
        // The shell's creases and rims, where its opacity jumps, are drawn a little darker.
        let ghost = ghosts.iter().sum::<usize>() / count;
        let jump = ghosts.iter().map(|own| own.abs_diff(ghost)).sum::<usize>() / count;
        Blend {
            pixel,
            coverage: Coverage { shade: (lit / hits.max(1)) as u8, outline, ..mean },
            ghost: (ghost + (4 * jump).min(45)).min(255) as u8,
            horizon: [near, far, nearer as f32 / count as f32],
        }
    }

    /// The fine line that sets a plane off from another, and from the faces that are painted beside
    /// it. It is looked for across two pixels, or it would break wherever it runs between them.
    fn seam(&self, [x, y]: [usize; 2]) -> u8 {
        let corner = DVec2::new(x as f64, y as f64) - 0.5;
        let samples = offsets(SUBPIXELS).map(|offset| self.eye.look(corner + 2.0 * offset));
        let surfaces = samples.map(|sample| sample.record.surface);
        let mut solved: SmallVec<[SurfaceKind; SUBPIXELS * SUBPIXELS]> =
            surfaces.filter(|own| *own >= SurfaceKind::Painted).collect();
        solved.sort_unstable();
        let most = solved.chunk_by(PartialEq::eq).map(<[_]>::len).max().unwrap_or(0);
        (200 * (solved.len() - most) / (SUBPIXELS * SUBPIXELS)) as u8
    }

    /// The centre of the pixel, among this one and its neighbours, whose solution is evaluated
    /// nearest to `point`. At a silhouette that is one on the same surface.
    fn nearest_alike(&self, [x, y]: [usize; 2], point: DVec3) -> Option<DVec2> {
        let [width, height] = self.eye.view.camera.resolution;
        let near = |at: usize, count: usize| {
            [at, at.wrapping_sub(1), at + 1].into_iter().filter(move |&own| own < count)
        };
        let around = near(y, height).flat_map(|y| near(x, width).map(move |x| (x, y)));
        let solved = around.filter(|(x, y)| {
            matches!(
                self.records[y * width + x].surface,
                SurfaceKind::Plane(0) | SurfaceKind::Painted
            )
        });
        let distance = |&(x, y): &(usize, usize)| {
            let own = Vec3::from_array(self.points.each_ref().map(|axis| axis[y * width + x]));
            own.as_dvec3().distance_squared(point)
        };
        let (x, y) = solved.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some(DVec2::new(x as f64, y as f64) + 0.5)
    }
}

/// `side`² points of the unit square, no two in one row or column.
fn offsets(side: usize) -> impl Iterator<Item = DVec2> {
    let place = move |index: usize| [index, index % side * side + index / side];
    let point = move |at: [usize; 2]| DVec2::from_array(at.map(|own| own as f64 + 0.5));
    (0..side * side).map(move |index| point(place(index)) / (side * side) as f64)
}
