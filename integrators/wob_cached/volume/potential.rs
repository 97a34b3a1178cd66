//! −V, the potential of the boxes' source.

use pulp::{Simd, WithSimd};
use wobtrace::glam::{DVec3, Vec3};

use super::super::space::Space;
use super::super::sum::{
    Charges, Edge, Integrals, Interactions, Lanes, Precision, Source, Sums, Targets, Tree, Vectors,
    WIDTH, accumulate, cancelling, point_kernels,
};
use super::Jet;
use super::boxes::Brick;

#[derive(Debug)]
pub struct Potential {
    pub boxes: Vec<Brick>,
    /// Those that hold any source, in the tree's order. There is no tree if none does.
    live: Vec<Brick>,
    tree: Option<Tree>,
    charges: Vec<Charges>,
    /// The sums are of the source over this.
    scale: f64,
}

impl Potential {
    pub fn new(space: &Space, boxes: Vec<Brick>, precision: Precision) -> Self {
        let live: Vec<&Brick> =
            boxes.iter().filter(|brick| brick.source != Jet::default()).collect();
        if live.is_empty() {
            return Self { boxes, live: Vec::new(), tree: None, charges: Vec::new(), scale: 1.0 };
        }
        let (tree, order) = Tree::new(&live, precision, space.is_flat);
        let live: Vec<Brick> = order.iter().map(|&index| *live[index as usize]).collect();
        let scale = live.iter().map(|brick| brick.charge().length()).sum::<f64>() + 1e-200;
        let charges = |channel: usize| {
            Charges::new(&tree, live.len(), |index| {
                let (brick, (value, gradient)) = (&live[index], live[index].source[channel]);
                std::array::from_fn::<_, { Brick::POINTS }, _>(|point| {
                    let source = value + gradient.dot(brick.point(point) - brick.center);
                    ((source * brick.volume() / (8.0 * scale)) as f32, Vec3::ZERO)
                })
            })
        };
        Self {
            charges: (0..space.channels).map(charges).collect(),
            boxes,
            live,
            tree: Some(tree),
            scale,
        }
    }

    pub fn at<const D: usize>(&self, space: &Space, points: &[DVec3]) -> [Jet; WIDTH] {
        let Some(tree) = &self.tree else { return Default::default() };
        let (targets, mut seen) = (Targets::new(points), Interactions::default());
        tree.interactions(&targets, &mut seen);
        let mut sums = tree.sum::<D>(&self.charges.iter().collect::<Vec<_>>(), &targets, &seen);
        pulp::Arch::new().dispatch(Near::<D> {
            potential: self,
            targets: &targets,
            near: &seen.near,
            separation: tree.precision.separation,
            sums: &mut sums,
        });
        let factor = -space.kernel_factor() * self.scale;
        std::array::from_fn(|lane| {
            [0, 1, 2].map(|channel| {
                let [value, x, y, z] =
                    sums[channel % space.channels].map(|row| factor * f64::from(row.0[lane]));
                (value, DVec3::new(x, y, z))
            })
        })
    }
}

struct Near<'a, const D: usize> {
    potential: &'a Potential,
    targets: &'a Targets,
    near: &'a [u32],
    separation: f32,
    sums: &'a mut Sums,
}

impl<const D: usize> WithSimd for Near<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            potential: Potential { live, charges, scale, .. },
            targets,
            near,
            separation,
            sums,
        } = self;
        for part in 0..WIDTH / S::F32_LANES {
            for &index in near {
                let brick = &live[index as usize];
                let center = targets.load::<S, D>(simd, part).toward(brick.center);
                let (mut whole, mut moment) = integrate(simd, brick, center);
                moment.add_times(center, -whole);
                let (gaps, far) =
                    (center.plain().dot(center.plain()), cancelling(separation, brick.radius()));
                if gaps.most() > far {
                    let (is_near, by_points) =
                        (gaps.below(gaps.splat(far)), by_points(brick, center));
                    whole = Lanes::choose(is_near, whole, by_points.0);
                    moment = Vectors::choose(is_near, moment, by_points.1);
                }
                for ((value, gradient), rows) in brick.source.iter().zip(&mut sums[..charges.len()])
                {
                    let sloped = moment.along((gradient / scale).as_vec3());
                    accumulate(simd, whole.scale_add((value / scale) as f32, sloped), rows, part);
                }
            }
        }
    }
}

/// ∫ G and ∫ G (y − centre) over a box, by its eight points.
#[inline(always)]
fn by_points<S: Simd, const D: usize>(
    brick: &Brick,
    center: Vectors<S, D>,
) -> (Lanes<S, D>, Vectors<S, D>) {
    let (zero, share) = (center.0[0].splat(0.0), brick.volume() as f32 / 8.0);
    let (mut whole, mut moment) = (zero, Vectors([zero; 3]));
    for first in [0, 4] {
        let offsets =
            [0, 1, 2, 3].map(|index| (brick.point(first + index) - brick.center).as_vec3());
        let mut r = [center; 4];
        for (r, offset) in r.iter_mut().zip(offsets) {
            *r = center.plus(offset);
        }
        for ([green, _], offset) in point_kernels(&r, brick.half.z == 0.0).into_iter().zip(offsets)
        {
            whole += green * share;
            moment.add_along(share * offset, green);
        }
    }
    (whole, moment)
}

/// ∫ G and ∫ G r over a box whose centre lies at `center`. The divergence theorem makes them
/// ½ ∮ (n·r) G and ⅓ ∮ (n·r) G r, to which the logarithm adds ½ ∫ 1 and ⅓ ∫ r.
#[inline(always)]
fn integrate<S: Simd, const D: usize>(
    simd: S,
    brick: &Brick,
    center: Vectors<S, D>,
) -> (Lanes<S, D>, Vectors<S, D>) {
    let (half, is_flat) = (brick.half.as_vec3(), brick.half.z == 0.0);
    let mut whole = Lanes::constant(simd, if is_flat { brick.volume() as f32 } else { 0.0 });
    let mut moment = center.times(whole);
    for face in 0..if is_flat { 4 } else { 6 } {
        let (axis, side) = (face / 2, if face % 2 == 0 { -1.0 } else { 1.0 });
        let normal = side * Vec3::AXES[axis];
        let (edges, mut sum) = (face_edges(half, normal), Integrals::zero(simd));
        sum.add_facet(center, normal, &edges[..if is_flat { 1 } else { 4 }]);
        let height = center.along(normal) + half[axis];
        whole = height.mul_add(sum.single, whole);
        moment.add_times(sum.single_moment, height);
    }
    (whole * 0.5, moment.times(whole.splat(1.0 / 3.0)))
}

/// The edges of the face with this normal. In 2D the first is the face itself.
#[inline(always)]
fn face_edges(half: Vec3, normal: Vec3) -> [Edge; 4] {
    let first = if normal.z == 0.0 { Vec3::Z.cross(normal) } else { Vec3::X };
    let second = normal.cross(first);
    let fan = 4.0 * half.dot(first.abs()) * half.dot(second.abs());
    [first, second, -first, -second].map(|tangent| {
        let outward = tangent.cross(normal);
        let length = 2.0 * half.dot(tangent.abs());
        Edge { start: half * (normal + outward - tangent), tangent, length, outward, fan }
    })
}
