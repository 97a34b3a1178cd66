//! The loop of passes, with its progress reports and warnings.

use std::time::Instant;

use super::control::{Monitor, Warnings, Watch};
use super::error_measure::{ErrorMeasure, Measurand};
use super::goal::{Goal, Purpose};
use super::layer::Layer;
use super::options::{Options, Report};
use super::plan::{LayerStatus, plan};
use crate::error::{Error, Result};
use crate::load::StoppingRules;
use crate::memory::Budget;
use crate::text::short;

/// Drives layers until each has met a stopping rule.
pub(crate) struct Run<'a> {
    pub(super) rules: StoppingRules,
    purpose: Purpose,
    pub(super) seed: u64,
    pub start: Instant,
    pub(super) budget: Budget,
    pub warnings: Warnings<'a>,
}

impl<'a> Run<'a> {
    /// Starts a run. The scene's `rules` apply if `options` has none.
    pub fn new(options: &'a Options, rules: StoppingRules, purpose: Purpose) -> Result<Self> {
        let (start, monitor) = (options.start.unwrap_or_else(Instant::now), options.monitor());
        let (rules, budget) = (options.rules_or(rules)?, Budget::new(options.memory));
        Ok(Self {
            rules,
            purpose,
            seed: options.seed,
            start,
            budget,
            warnings: Warnings::new(monitor),
        })
    }

    /// Samples `layers`, calling `after_pass` with the index of the one that has just had a pass.
    /// Every layer has a pass behind it at the end, unless the user interrupted.
    pub fn finish(
        &self,
        layers: &mut [Layer],
        mut after_pass: impl FnMut(&[Layer], usize) -> Result<()>,
    ) -> Result<Report> {
        let monitor = self.warnings.monitor;
        for note in layers.iter().flat_map(|layer| &layer.scene.notes) {
            self.warnings.warn(note.clone());
        }
        for problem in layers
            .iter()
            .filter(|layer| layer.is_solver())
            .filter_map(|layer| layer.scene.problem.as_ref())
        {
            problem.check_solvable()?;
            problem.warnings().into_iter().for_each(|warning| self.warnings.warn(warning));
        }
        let has_solution = layers.iter().any(Layer::is_solver);
        let status = |layer: &Layer| {
            let goal = Goal::new(self.rules, self.purpose, layer, has_solution);
            let shortfall = goal.shortfall(layer, 0.0).filter(|_| layer.samples > 0);
            LayerStatus {
                goal,
                is_prepared: false,
                is_finished: false,
                is_out_of_memory: false,
                shortfall,
                pace: None,
            }
        };
        let mut statuses: Vec<LayerStatus> = layers.iter().map(status).collect();

        // The layer that has had the least time goes next, so that layers get equal shares.
        while let Some(index) =
            (0..layers.len()).filter(|&i| !statuses[i].is_finished).min_by_key(|&i| layers[i].spent)
        {
            let sharers = statuses
                .iter()
                .zip(&*layers)
                .filter(|(status, layer)| {
                    !status.is_finished && layer.quantity() == layers[index].quantity()
                })
                .count();
            let (layer, status) = (&mut layers[index], &mut statuses[index]);
            match self.advance(layer, status, sharers as u32) {
                Ok(true) => after_pass(layers, index)?,
                Ok(false) | Err(Error::Stopped) => status.is_finished = true,
                Err(Error::Memory(cause)) if layer.samples > 0 => {
                    self.warnings
                        .warn(format!("{cause}. The result is that of the last whole pass"));
                    (status.is_finished, status.is_out_of_memory) = (true, true);
                }
                Err(error) => return Err(error),
            }
            if monitor.is_interrupted() {
                break;
            }
            self.show_progress(layers, &statuses);
        }
        layers.iter_mut().zip(&statuses).for_each(|(layer, status)| self.review(layer, status));
        Ok(self.report(layers))
    }

    /// Whether it was interrupted, or its time is up.
    pub fn is_over(&self) -> bool {
        let is_late = self.rules.time.is_some_and(|time| self.start.elapsed() >= time);
        is_late || self.warnings.monitor.is_interrupted()
    }

    /// The report of the run so far.
    pub fn report(&self, layers: &[Layer]) -> Report {
        let main = || Layer::main(layers).map(|(_, layer)| layer);
        let error_measures = main().flat_map(|layer| {
            layer.error_measures(0.0, false).into_iter().rev().map(move |own| (layer, own))
        });
        // An error that is unknown is NaN, which comes last in this order.
        let worst = error_measures
            .max_by(|a, b| a.1.relative_error().abs().total_cmp(&b.1.relative_error().abs()));
        Report {
            samples: main().map(|layer| layer.samples).min().unwrap_or(0),
            time: self.start.elapsed(),
            error: worst.map_or(0.0, |(_, measure)| measure.relative_error()),
            worst: worst
                .filter(|(_, measure)| measure.subject != Measurand::Value)
                .map(|(layer, measure)| layer.describe(measure.subject)),
            noise: worst
                .map(|(_, measure)| measure)
                .filter(|measure| measure.stderr > measure.scale)
                .map(|measure| measure.stderr),
            warnings: self.warnings.all(),
            was_interrupted: self.warnings.monitor.is_interrupted(),
        }
    }

    /// A run within this one, with rules and a clock of its own.
    pub(super) fn nested<'n>(&self, rules: StoppingRules, monitor: &'n dyn Monitor) -> Run<'n> {
        let (purpose, start, budget) = (Purpose::Numbers, Instant::now(), self.budget.clone());
        Run { rules, purpose, seed: self.seed, start, budget, warnings: Warnings::new(monitor) }
    }

    /// As `finish`, for one result that is useless unless it has had a pass.
    pub fn finish_all(&self, layers: &mut [Layer]) -> Result<Report> {
        let report = self.finish(layers, |_, _| Ok(()))?;
        if layers.iter().any(|layer| layer.samples == 0) { Err(Error::Stopped) } else { Ok(report) }
    }

    /// Gives a layer its next pass, if it needs one.
    fn advance(&self, layer: &mut Layer, status: &mut LayerStatus, sharers: u32) -> Result<bool> {
        let deadline = status.goal.rules.time.and_then(|time| self.start.checked_add(time));
        let name = layer.spec.name.clone();
        let watch = Watch {
            warnings: &self.warnings,
            layer: &name,
            deadline,
            has_result: layer.samples > 0,
            budget: &self.budget,
        };
        if !status.is_prepared {
            let start = Instant::now();
            layer.prepare(self.seed, &watch)?;
            layer.spent += start.elapsed();
            status.is_prepared = true;
        }
        let start = Instant::now();
        let time_left = deadline
            .filter(|_| watch.has_result)
            .map(|deadline| deadline.saturating_duration_since(start) / sharers);
        let Some(pass) = plan(layer, status, time_left) else { return Ok(false) };
        let outcome = layer.run_pass(&pass, self.seed, &watch);
        layer.spent += start.elapsed();
        outcome?;
        let worth = if layer.capabilities.is_replacing { pass.total } else { pass.count };
        status.pace = Some(start.elapsed().div_f64(worth as f64));
        status.shortfall = status.goal.shortfall(layer, 0.0);
        Ok(true)
    }

    fn show_progress(&self, layers: &[Layer], statuses: &[LayerStatus]) {
        let elapsed = self.start.elapsed();
        let done = |(layer, status): &(&Layer, &LayerStatus)| {
            let StoppingRules { samples, time, .. } = status.goal.rules;
            let power = if layer.capabilities.is_replacing { -1 } else { -2 };
            let shares = [
                samples.map(|samples| layer.samples as f64 / samples as f64),
                time.map(|time| elapsed.div_duration_f64(time)),
                status.shortfall.map(|shortfall| shortfall.powi(power)),
            ];
            shares.into_iter().flatten().fold(0.0, f64::max).min(1.0)
        };
        let busy = layers.iter().zip(statuses).filter(|(_, status)| !status.is_finished);
        if let Some(slowest) = busy.min_by(|a, b| done(a).total_cmp(&done(b))) {
            let status = format!("{}: {} samples", slowest.0.spec.name, slowest.0.samples);
            self.warnings.monitor.progress(done(&slowest), &status);
        }
    }

    /// Gives the warnings about a finished layer.
    fn review(&self, layer: &mut Layer, status: &LayerStatus) {
        let name = layer.spec.name.clone();
        let warn = |message: String| self.warnings.warn(format!("{name}: {message}"));
        if layer.samples == 0 {
            return;
        }
        if layer.lost_samples > 0 {
            warn(format!(
                "{} samples were NaN or infinite, and count as black",
                layer.lost_samples
            ));
        }
        self.cross_check(layer).into_iter().for_each(warn);
        if let Some(truncation) = layer.dominant_truncation() {
            warn(format!(
                "the truncation of the walks (RMS {} in the last step alone) dominates the standard error \
                 (RMS {}), which leaves that bias out; more samples will not help, but longer walks will",
                short(truncation),
                short(layer.value_summary().stderr)
            ));
        }
        let Some((measure, shortfall)) = status.goal.worst(layer, 0.0) else { return };
        let is_zero = |measure: &ErrorMeasure| measure.scale == 0.0 && measure.stderr == 0.0;
        // A solution's goal is for u over the whole domain, and not at any few points of it.
        let is_promised = !layer.is_frozen || layer.request.flux;
        let has_places = layer.film.rows() + layer.sites.given.len() > 0;
        if is_zero(&measure) && has_places && layer.error_measures(0.0, false).iter().all(is_zero) {
            warn("the result is zero everywhere, so it has no relative error".to_owned());
        } else if shortfall > 1.0 && is_promised && !self.warnings.monitor.is_interrupted() {
            let rules = status.goal.rules;
            let is_limited = status.is_out_of_memory
                || rules.samples.is_some_and(|samples| layer.samples >= samples)
                || rules.time.is_some_and(|time| self.start.elapsed() >= time / 3);
            let verdict = match is_limited {
                _ if layer.is_frozen => "is not met until the solution is refined",
                true => "was not met within the limit",
                false => "is out of reach",
            };
            let percent = |error: f64| short(100.0 * error / measure.scale);
            let (stderr, wanted) = (measure.stderr, status.goal.wanted(&measure));
            let figures = if stderr.is_nan() {
                "unknown".to_owned()
            } else if rules.error.is_none() {
                format!("{}, where the goal is {}", short(stderr), short(wanted))
            } else if stderr >= measure.scale {
                format!("{}, and more than {}", short(stderr), measure.basis)
            } else {
                let [own, goal] = [stderr, wanted].map(percent);
                format!(
                    "{}, or {own}% of {}, where the goal is {goal}%",
                    short(stderr),
                    measure.basis
                )
            };
            let may_be_zero = rules.abs_error.is_none() && measure.relative_error() > 0.3;
            let hint =
                if may_be_zero { "; if the result is zero, ask for --abs-error" } else { "" };
            warn(format!(
                "the error goal {verdict}: after {} samples the estimated error of {} is {figures}{hint}",
                layer.samples,
                layer.describe(measure.subject),
            ));
        }
    }
}
