//! Whether a layer gets another pass, and how large.

use std::time::Duration;

use super::goal::Goal;
use super::layer::Layer;
use crate::frame::Shard;
use crate::integrator::Pass;
use crate::load::StoppingRules;

/// An error goal that would take longer than this, with no other limit, is out of reach.
const PATIENCE: Duration = Duration::from_secs(24 * 3600);
/// About how many samples, over all its sites, a pass may have: a second or two of work.
const PASS_SAMPLES: u64 = 1 << 21;

/// The scheduling state of one layer.
pub(super) struct LayerStatus {
    pub goal: Goal,
    pub is_prepared: bool,
    pub is_finished: bool,
    pub is_out_of_memory: bool,
    pub shortfall: Option<f64>,
    /// What its last pass took for each sample.
    pub pace: Option<Duration>,
}

/// The layer's next pass, or `None` if it is finished.
pub(super) fn plan(
    layer: &Layer,
    status: &LayerStatus,
    time_left: Option<Duration>,
) -> Option<Pass> {
    let (done, rules) = (layer.samples, status.goal.rules);
    let limit = rules.samples.unwrap_or(StoppingRules::MAX_SAMPLES);
    if done == 0 && layer.reached > 0 {
        return Some(Pass { first: 0, stride: 1, count: 1, total: layer.reached });
    }
    if done >= limit || layer.is_frozen || (done > 0 && layer.film.rows() == 0) {
        return None;
    }
    let affordable =
        time_left.zip(status.pace).map(|(time, pace)| (0.9 * time.div_duration_f64(pace)) as u64);
    if layer.capabilities.is_replacing {
        let total = next_total(layer, status, affordable)?.clamp(done + 1, limit);
        return Some(Pass { first: 0, stride: 1, count: 1, total });
    }
    let rows = layer.film.rows().max(1) as u64;
    // A standard error from a handful of samples can be anything, even 0.
    let is_trusted = done >= 16 && done * rows >= 4096;
    if is_trusted
        && (status.shortfall.is_some_and(|shortfall| shortfall <= 1.0)
            || is_out_of_reach(layer, status.goal))
    {
        return None;
    }
    let count = (pass_end(done, rows).min(limit) - done).min(affordable.unwrap_or(u64::MAX).max(1));
    let Shard { index, count: stride } = layer.shard;
    Some(Pass { first: index + done * stride, stride, count, total: done + count })
}

/// Passes end at counts that depend on nothing but the number of sites, so a run that was cut
/// short and resumed checks its goal where an unbroken one does.
fn pass_end(done: u64, rows: u64) -> u64 {
    let (most, mut end) = ((PASS_SAMPLES / rows).max(2), 0);
    while end <= done {
        let count = (end / 4).max(256 / rows).clamp(2, most);
        end += if count == most { ((done - end) / most + 1) * most } else { count };
    }
    end
}

/// The size of a replacing pass: what the integrator asks for, or the last one that time allows.
fn next_total(layer: &Layer, status: &LayerStatus, affordable: Option<u64>) -> Option<u64> {
    if status.shortfall.is_some_and(|shortfall| shortfall <= 1.0) {
        return None;
    }
    // With another limit, the run goes on to it even if the error goal is out of reach.
    let StoppingRules { samples, time, .. } = status.goal.rules;
    let is_limited = samples.is_some() || time.is_some();
    let next = |shortfall| layer.integrator.next_pass(layer.samples, shortfall);
    let wanted = next(status.shortfall).or_else(|| next(None).filter(|_| is_limited))?;
    // The time per sample grows a little with the pass, and a pass that runs out of time is worth
    // nothing.
    match affordable.map(|samples| samples / 3 * 2) {
        Some(most) if most < layer.samples + layer.samples.div_ceil(4) => None,
        Some(most) if most < wanted || (most / 2 < wanted && status.shortfall.is_none()) => {
            Some(most)
        }
        _ => Some(wanted),
    }
}

/// Noise falls as 1/√N, which tells how long the error goal will take.
fn is_out_of_reach(layer: &Layer, goal: Goal) -> bool {
    let is_endless = goal.rules.samples.is_none() && goal.rules.time.is_none();
    is_endless
        && layer.spent >= Duration::from_secs(1)
        && goal.shortfall(layer, 3.0).is_some_and(|shortfall| {
            layer.spent.as_secs_f64() * shortfall * shortfall > PATIENCE.as_secs_f64()
        })
}
