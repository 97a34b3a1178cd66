//! Green's third identity: the single layer of q and the double layer of u give u in the domain.
//!
//! Rounding and the tree miss a little of the solid angle that the boundary fills. That share is
//! made up at the nearest patch's value, so constants are exact, and so is the jump at the boundary.

use std::sync::Arc;

use pulp::{Simd, WithSimd};
use wobtrace::Error;
use wobtrace::glam::DVec3;

use super::space::{Space, color};
use super::sum::{
    Charges, Interactions, Lanes, MAX_SETS, Precision, Row, Source, Sums, Targets, Tree, WIDTH,
    accumulate,
};
use super::surface::{Patch, Trace};

/// Patches, in the order of their tree.
#[derive(Debug)]
pub struct Surface {
    pub patches: Vec<Arc<Patch>>,
    pub tree: Tree,
    /// Of u = 1 and q = 0.
    solid_angle: Charges,
}

/// One channel's traces, ready to be summed.
#[derive(Debug)]
pub struct Layer {
    pub traces: Vec<Trace>,
    /// Added everywhere.
    pub constant: f64,
    /// The sums are of (trace − mean)/scale, so that `f32` holds 293 to 300 K as well as 0 to 7.
    mean: f64,
    pub scale: f64,
    charges: Charges,
}

/// The layers' sums at some targets, and the nearest patch to each.
pub struct Survey {
    sums: Sums,
    channels: usize,
    nearest: Row,
    gaps: Row,
}

impl Surface {
    /// Also gives the index that each patch had in `patches`.
    pub fn new(space: &Space, patches: &[Arc<Patch>], precision: Precision) -> (Self, Vec<u32>) {
        let (tree, order) = Tree::new(patches, precision, space.is_flat);
        let patches: Vec<_> = order.iter().map(|&index| patches[index as usize].clone()).collect();
        let solid_angle = charges(&tree, &patches, |_| Trace::ONE);
        (Self { patches, tree, solid_angle }, order)
    }

    pub fn has_negative_alpha(&self) -> bool {
        self.patches.iter().any(|patch| patch.cell.data.sum.w < 0.0)
    }

    /// Why a solve on these patches may have failed.
    pub fn divergence(&self) -> Error {
        let advice = match self.has_negative_alpha() {
            true => "at this negative Robin alpha the problem may have no solution",
            false => "look for walls that touch or nearly touch, with `wobtrace check`",
        };
        Error::failed(format!(
            "the solve on {} patches does not converge; {advice}",
            self.patches.len()
        ))
    }

    /// The mean over the boundary of `value`, which is given each patch's index.
    pub fn mean(&self, value: impl Fn(usize, &Patch) -> f64) -> f64 {
        let terms = self
            .patches
            .iter()
            .enumerate()
            .map(|(index, patch)| (patch.area(), value(index, patch)));
        let (area, sum) =
            terms.fold((0.0, 0.0), |(area, sum), (own, value)| (area + own, sum + own * value));
        sum / area
    }

    pub fn layer(&self, traces: Vec<Trace>, constant: f64) -> Layer {
        let mean = self.mean(|index, _| traces[index].value);
        let size = |trace: &Trace| {
            (trace.value - mean).abs()
                + 0.2 * (trace.gradient.abs().max_element() + trace.flux.abs())
        };
        let scale = self.mean(|index, _| size(&traces[index])) + 1e-9 * mean.abs() + 1e-200;
        let charges =
            charges(&self.tree, &self.patches, |index| normalized(traces[index], mean, scale));
        Layer { traces, constant, mean, scale, charges }
    }

    /// Sums `layers` at `targets`, with gradients if `D` is 3. Each of `columns` is given, for one
    /// near patch, the potentials of its three responses and its solid angle.
    pub fn survey<const D: usize>(
        &self,
        layers: &[Layer],
        targets: &Targets,
        seen: &Interactions,
        columns: &mut [[Row; 4]],
    ) -> Survey {
        let mut sets = [&self.solid_angle; MAX_SETS];
        sets.iter_mut().zip(layers).for_each(|(set, layer)| *set = &layer.charges);
        let sums = self.tree.sum::<D>(&sets[..=layers.len()], targets, seen);
        let (nearest, gaps) = (Row([-1.0; WIDTH]), Row([f32::MAX; WIDTH]));
        let mut survey = Survey { sums, channels: layers.len(), nearest, gaps };
        let near = &seen.near[..];
        pulp::Arch::new().dispatch(Near::<D> {
            surface: self,
            layers,
            targets,
            near,
            columns,
            survey: &mut survey,
        });
        survey
    }
}

/// The charges of `patches` with the given traces, in `tree`.
pub fn charges(
    tree: &Tree,
    patches: &[Arc<Patch>],
    trace: impl Fn(usize) -> Trace + Sync,
) -> Charges {
    Charges::new(tree, patches.len(), |index| patches[index].strengths(&trace(index)))
}

#[inline(always)]
fn normalized(trace: Trace, mean: f64, scale: f64) -> Trace {
    Trace { value: trace.value - mean, ..trace } * (1.0 / scale)
}

impl Survey {
    /// The nearest patch and its distance, if any is near.
    pub fn nearest(&self, lane: usize) -> Option<(usize, f64)> {
        let (patch, gap) = (self.nearest.0[lane], self.gaps.0[lane]);
        (patch >= 0.0).then(|| (patch as usize, f64::from(gap).sqrt()))
    }

    /// The share of the solid angle that the sums miss: a half on the boundary, and else nearly 0.
    fn missing(&self, space: &Space, lane: usize) -> f64 {
        f64::from(space.domain.is_bounded())
            - space.kernel_factor() * f64::from(self.sums[self.channels][0].0[lane])
    }

    /// By how much the layers and the far field exceed u at `point`, which is on `patch`.
    pub fn residual(
        &self,
        space: &Space,
        layers: &[Layer],
        lane: usize,
        (index, patch): (usize, &Patch),
        point: DVec3,
    ) -> DVec3 {
        let excess = color(layers.len(), |channel| {
            let value = layers[channel].traces[index].value_at(point - patch.center());
            self.read(space, layers, channel, lane, Some(value)).0 - value
        });
        excess + space.domain.far_field(space.world(point))
    }

    /// The value and the gradient of one of the layers. `nearby` is u on the nearest patch.
    pub fn read(
        &self,
        space: &Space,
        layers: &[Layer],
        channel: usize,
        lane: usize,
        nearby: Option<f64>,
    ) -> (f64, DVec3) {
        let (layer, inside) = (&layers[channel], f64::from(space.domain.is_bounded()));
        let (factor, sums) = (space.kernel_factor(), &self.sums[channel]);
        let gradient = |rows: &[Row; 4]| {
            factor * DVec3::from_array([1, 2, 3].map(|row| rows[row].0[lane].into()))
        };
        let sum = layer.scale * factor * f64::from(sums[0].0[lane]);
        let nearby = nearby.map_or(inside * sum, |nearby| nearby - layer.mean);
        (
            inside * layer.mean + layer.constant + sum + self.missing(space, lane) * nearby,
            layer.scale * gradient(sums) - nearby * gradient(&self.sums[self.channels]),
        )
    }
}

struct Near<'a, const D: usize> {
    surface: &'a Surface,
    layers: &'a [Layer],
    targets: &'a Targets,
    near: &'a [u32],
    columns: &'a mut [[Row; 4]],
    survey: &'a mut Survey,
}

impl<const D: usize> WithSimd for Near<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { surface: Surface { patches, tree, .. }, layers, targets, near, columns, survey } =
            self;
        for part in 0..WIDTH / S::F32_LANES {
            let origin = targets.load::<S, D>(simd, part);
            let (mut nearest, mut gap) =
                (Lanes::load(simd, &survey.nearest, part), Lanes::load(simd, &survey.gaps, part));
            for (column, &index) in near.iter().enumerate() {
                let patch = &*patches[index as usize];
                let sum =
                    patch.cell.integrate(simd, origin, tree.precision.separation, tree.is_flat);

                // The patch may be near only to other targets.
                let reach = gap.splat((tree.precision.separation * patch.radius() as f32).powi(2));
                let is_nearest = sum.gap.below(gap.min(reach));
                nearest = Lanes::choose(is_nearest, gap.splat(index as f32), nearest);
                gap = Lanes::choose(is_nearest, sum.gap, gap);
                for (layer, rows) in layers.iter().zip(&mut survey.sums) {
                    let trace = normalized(layer.traces[index as usize], layer.mean, layer.scale);
                    accumulate(simd, trace.potential(&sum), rows, part);
                }
                accumulate(simd, sum.double, &mut survey.sums[layers.len()], part);
                if let Some(rows) = columns.get_mut(column) {
                    sum.double.plain().store(&mut rows[3], part);
                    for (row, response) in rows.iter_mut().zip(&patch.responses) {
                        response.potential(&sum).plain().store(row, part);
                    }
                }
            }
            nearest.store(&mut survey.nearest, part);
            gap.store(&mut survey.gaps, part);
        }
    }
}
