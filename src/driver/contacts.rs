//! The flow from one medium into another.

use std::collections::BTreeMap;

use super::layer::Layer;
use crate::problem::{Interface, Problem};

/// The flow across all the faces that two media have in common.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ContactFlow {
    /// The media's names.
    pub between: [String; 2],
    /// The faces' area; in 2D, their length.
    pub area: f64,
    /// The conductance of their `[[contact]]` entry, if they have one.
    pub conductance: Option<f64>,
    /// What flows from the first medium into the second, down the gradient of u.
    pub flow: f64,
    /// Its standard error.
    pub flow_stderr: f64,
    /// The mean of u over the faces, halfway between their two sides.
    pub mean_u: f64,
    /// Its standard error.
    pub mean_u_stderr: f64,
    /// The mean of u on the first medium's side, less that on the second's.
    pub jump: f64,
    /// Its standard error.
    pub jump_stderr: f64,
}

impl Layer<'_> {
    /// The flow for each pair of media that touch, with the region that is the first one's side.
    pub(super) fn contacts(&self, problem: &Problem) -> Vec<(usize, ContactFlow)> {
        let interfaces = (problem.regions().count()..).zip(&problem.interfaces);
        let regions: BTreeMap<_, _> =
            interfaces.clone().map(|(row, own)| (own.media, row)).collect();
        let better = |a: (f64, f64), b: (f64, f64)| if b.1 < a.1 { b } else { a };
        let contact = |(row, &Interface { media: [a, b], area, conductance, .. }): (usize, &_)| {
            let [first, second] = [row, *regions.get(&[b, a])?].map(|row| self.film.estimate(row));
            let (flow, flow_stderr) =
                better((-first.flow, first.flow_stderr), (second.flow, second.flow_stderr));
            let errors = first.stderr + second.stderr;
            // A small jump is lost in the errors of the means, but not in that of the flow.
            let (jump, jump_stderr) = better(
                (flow / (conductance * area), flow_stderr / (conductance * area)),
                (first.value.x - second.value.x, errors),
            );
            let contact = ContactFlow {
                between: [a, b].map(|medium| problem.media[medium].name.clone()),
                area,
                conductance: conductance.is_finite().then_some(conductance),
                flow,
                flow_stderr,
                mean_u: first.value.x.midpoint(second.value.x),
                mean_u_stderr: 0.5 * errors,
                jump: jump + 0.0,
                jump_stderr,
            };
            Some((row, contact))
        };
        interfaces.filter(|(_, own)| own.media[0] < own.media[1]).filter_map(contact).collect()
    }
}
