//! The boundary data of one patch at quadrature points, less what the particular solution supplies.

use wobtrace::glam::{DVec3, DVec4};
use wobtrace::{Condition, ConditionKind};

use super::super::sum::WIDTH;
use super::super::surface::{Patch, QuadraturePoint};
use super::super::unit::UnitDomain;
use super::particular::Particular;

/// The boundary condition at one point, for the harmonic part of u.
#[derive(Debug, Clone, Copy)]
pub struct Datum {
    pub node: QuadraturePoint,
    /// The condition's right-hand side, for each channel.
    pub value: DVec3,
    pub alpha: f64,
    /// The particular solution, and its normal derivative.
    pub particular: [DVec3; 2],
}

pub struct Data {
    pub points: Vec<Datum>,
    /// How much the last refinement of the rule changed the means of the value and of alpha.
    pub quadrature_error: DVec4,
}

impl Data {
    /// Samples the data with `read`. A facet that is large, or across which the data change much,
    /// gets finer and finer rules until its integral converges.
    pub fn of(patch: &Patch, read: impl Fn(&[QuadraturePoint]) -> Vec<Datum>) -> Self {
        /// The tolerance of the integral, relative to the data's deviation.
        const SETTLED: f64 = 2e-5;
        /// The error of the first rule, as a share of the data's range on a small facet.
        const UNCHECKED: f64 = 3e-4;
        let many = if patch.is_2d { 4 } else { 10 };
        let (mut nodes, mut starts) = (Vec::with_capacity(3 * patch.facet_count()), vec![0]);
        for facet in 0..patch.facet_count() {
            patch.add_nodes(facet, 0, &mut nodes);
            starts.push(nodes.len());
        }
        let first = read(&nodes);
        let sum = |data: &[Datum], term: &dyn Fn(DVec4) -> DVec4| -> DVec4 {
            data.iter().map(|datum| datum.node.weight * term(datum.numbers())).sum()
        };
        let mean = sum(&first, &|own| own);
        // The standard deviation, if the data were normal. The true one would let the flanks of a
        // narrow peak pass unchecked.
        let deviation = 1.25 * sum(&first, &|own| (own - mean).abs()) + 1e-9 * mean.abs();
        let (count, tolerance) = (patch.facet_count(), SETTLED * deviation);
        let first_of = |facet: usize| &first[starts[facet]..starts[facet + 1]];
        let range_of = |facet: usize| {
            let own = first_of(facet);
            let steps = own.iter().map(|datum| (datum.numbers() - own[0].numbers()).abs());
            steps.fold(DVec4::ZERO, DVec4::max)
        };
        let weight_of =
            |facet: usize| first_of(facet).iter().map(|datum| datum.node.weight).sum::<f64>();
        let integral = |data: &[Datum]| sum(data, &|own| own - mean);
        // A facet's data by a rule that has converged, and what the last refinement changed.
        let mut settle = |facet: usize| {
            let (mut finest, mut last, mut change) =
                (Vec::new(), integral(first_of(facet)), DVec4::ZERO);
            for more in [1, 3, 6, 11] {
                nodes.clear();
                patch.add_nodes(facet, more, &mut nodes);
                finest = read(&nodes);
                let finer = integral(&finest);
                (last, change) = (finer, (finer - last).abs());
                if change.cmple(tolerance / (count as f64).sqrt()).all() {
                    break;
                }
            }
            (finest, change)
        };

        let (mut missed, mut ranges) = (DVec4::ZERO, DVec4::splat(f64::MIN_POSITIVE));
        let settle_steep = |facet: usize| {
            let (own, range) = (first_of(facet), range_of(facet));
            let limit = if own.len() < many { deviation } else { 1e-3 * deviation };
            let (finest, change) = range.cmpgt(limit).any().then(|| settle(facet))?;
            missed += (integral(&finest) - integral(own)).abs();
            ranges += weight_of(facet) * range;
            Some((finest, change))
        };
        let steep: Vec<_> = (0..count).map(settle_steep).collect();

        // The first rule is taken to miss as much of the other facets' ranges. On the flanks of a peak
        // those errors all have one sign.
        let (mut points, mut quadrature_error) = (Vec::with_capacity(first.len()), DVec4::ZERO);
        for (facet, settled) in steep.into_iter().enumerate() {
            let (own, range) = (first_of(facet), range_of(facet));
            let likely = missed / ranges * weight_of(facet) * range;
            let matters = likely.cmpgt(0.1 * tolerance / count as f64).any();
            if let Some((finest, change)) = settled.or_else(|| matters.then(|| settle(facet))) {
                points.extend(finest);
                quadrature_error += change * change;
            } else {
                points.extend(own);
                quadrature_error += (UNCHECKED * own[0].node.weight).powi(2) * range * range;
            }
        }
        Self { points, quadrature_error: quadrature_error.map(f64::sqrt) }
    }
}

impl Datum {
    fn numbers(&self) -> DVec4 {
        self.value.extend(self.alpha)
    }
}

/// The scene's boundary data at `nodes`, less the particular solution's part.
pub fn read(unit: &UnitDomain, particular: &Particular, nodes: &[QuadraturePoint]) -> Vec<Datum> {
    let conditions = nodes.iter().map(|node| (*node, unit.condition(node.piece, node.position)));
    less_particular(particular, conditions)
}

/// The coefficients of the other side's u and ∂u/∂n in one side's interface condition.
pub type Coupling = [f64; 2];

/// The data of an interface's front and back at `nodes`. The particular solutions of both sides
/// enter each condition.
pub fn read_across(
    sides: [(Condition, Coupling, &Particular); 2],
    nodes: &[QuadraturePoint],
) -> [Vec<Datum>; 2] {
    let mut data = [(sides[0], 1.0), (sides[1], -1.0)].map(|((condition, _, particular), sign)| {
        let turned =
            nodes.iter().map(|node| QuadraturePoint { normal: sign * node.normal, ..*node });
        less_particular(particular, turned.map(|node| (node, condition)))
    });
    for (side, (_, [of_value, of_flux], _)) in sides.into_iter().enumerate() {
        let [front, back] = &mut data;
        let (own, other) = if side == 0 { (front, back) } else { (back, front) };
        for (own, Datum { particular: [value, flux], .. }) in own.iter_mut().zip(other) {
            own.value -= of_value * *value + of_flux * *flux;
        }
    }
    data
}

/// Subtracts the particular solution's part from the conditions at some points.
pub fn less_particular(
    particular: &Particular,
    points: impl Iterator<Item = (QuadraturePoint, Condition)>,
) -> Vec<Datum> {
    let mut is_given = Vec::new();
    let datum = |(node, Condition { kind, value, alpha, .. }): (QuadraturePoint, Condition)| {
        is_given.extend(
            (!matches!(particular, Particular::Zero)).then_some(kind == ConditionKind::Dirichlet),
        );
        Datum { node, value, alpha, particular: [DVec3::ZERO; 2] }
    };
    let mut data: Vec<Datum> = points.map(datum).collect();
    for (data, is_given) in data.chunks_mut(WIDTH).zip(is_given.chunks(WIDTH)) {
        let positions: Vec<DVec3> = data.iter().map(|datum| datum.node.position).collect();
        let Some(jets) = particular.at(&positions) else { break };
        for (lane, (datum, &is_given)) in data.iter_mut().zip(is_given).enumerate() {
            let value = DVec3::from_array(jets.each_ref().map(|jets| jets.get(lane).0));
            let flux = DVec3::from_array(
                jets.each_ref().map(|jets| jets.get(lane).1.dot(datum.node.normal)),
            );
            datum.value -= if is_given { value } else { flux + datum.alpha * value };
            datum.particular = [value, flux];
        }
    }
    data
}
