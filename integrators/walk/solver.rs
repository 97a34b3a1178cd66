//! The work that all walks in a domain share, from preparation to the last pass.

use wobtrace::{Domain, Error, Job, Pass, Result, Rng};

use super::background::Background;
use super::calibration::{Calibration, Unknown};
use super::choice::Settings;
use super::estimate::Estimator;
use super::model::Model;
use super::series::Series;
use super::walker::Walker;

/// The model, and the system for the charges, are dense.
const MAX_WALLS: usize = 128;
/// The samples of the first stage. Each later stage ends at twice the sample number of the last.
const FIRST_STAGE: u64 = 1 << 13;
/// The calibration walks behind a stage, for each sample up to its end.
const WALKS_PER_SAMPLE: u64 = 2;

/// A solver for each domain that has a site.
#[derive(Debug, Default)]
pub struct Solvers(Vec<Option<Solver>>);

impl Solvers {
    pub fn new(job: &Job, settings: &Settings) -> Result<Self> {
        let domains = job.scene().domains();
        let mut solvers: Vec<Option<Solver>> = domains.iter().map(|_| None).collect();
        for domain in job.sites().iter().map(|site| job.domain(site)) {
            if solvers[domain.index()].is_none() {
                solvers[domain.index()] = Some(Solver::new(job, domain, settings)?);
            }
        }
        Ok(Self(solvers))
    }

    /// Calibrates the stages that `pass` reaches.
    pub fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        let stage = pass.samples().last().map_or(0, stage_of);
        let solvers = self.0.iter_mut().zip(job.scene().domains());
        solvers
            .filter_map(|(solver, domain)| Some((solver.as_mut()?, domain)))
            .try_for_each(|(solver, domain)| solver.calibrate(job, domain, stage))
    }

    /// The estimator for the sample with this number, in a domain that has a site.
    #[inline]
    pub fn estimator<'a>(&'a self, domain: &'a Domain, sample: u64) -> Estimator<'a> {
        let solver = self.0[domain.index()].as_ref().expect("every site's domain has a solver");
        let stage = solver.stages.get(stage_of(sample)).or(solver.stages.last());
        let (background, noise) =
            stage.map_or((&solver.background, 0.0), |(background, noise)| (background, *noise));
        Estimator { domain, walker: solver.walker, series: &solver.series, background, noise }
    }
}

/// A sample's background depends on its number alone, so not on how a run is divided, and grows
/// more exact as the run goes on.
#[inline]
fn stage_of(sample: u64) -> usize {
    (sample / FIRST_STAGE).checked_ilog2().map_or(0, |doublings| doublings as usize + 1)
}

#[derive(Debug)]
struct Solver {
    walker: Walker,
    series: Series,
    /// Without the modes.
    background: Background,
    calibration: Option<Calibration>,
    /// With the modes, and their noise. There are none if there is nothing to calibrate.
    stages: Vec<(Background, f64)>,
}

impl Solver {
    fn new(job: &Job, domain: &Domain, settings: &Settings) -> Result<Self> {
        if domain.walls().len() > MAX_WALLS {
            let walls = domain.walls().len();
            return Err(Error::input(format!(
                "a domain has {walls} walls, and walks take at most {MAX_WALLS}; use `wob-cached`"
            )));
        }
        job.check_stop()?;
        // The choices ignore the seed, so that independent runs estimate the same truncated series.
        let rng = &mut Rng::new(&[]);
        let (background, model) = (Background::new(domain, rng), Model::new(domain, rng));
        let (equation, series) = settings.choose(job, domain, &model, &background, rng)?;
        let unknown = Unknown::of(domain, equation)
            .filter(|&unknown| unknown != Unknown::Level || !settings.finds_level);
        let calibration = unknown.map(|unknown| Calibration::new(domain, unknown, rng));
        let walker = Walker { equation, p_k: settings.p_k, candidates: settings.candidates };
        let mut solver = Self { walker, series, background, calibration, stages: Vec::new() };

        solver.calibrate(job, domain, 0)?;
        let background = solver.stages.first().map_or(&solver.background, |stage| &stage.0);
        settings.judge(
            job,
            model.bias(&model.trial(equation, background, rng), equation, &solver.series),
        )?;
        Ok(solver)
    }

    fn calibrate(&mut self, job: &Job, domain: &Domain, stage: usize) -> Result<()> {
        let Some(calibration) = &mut self.calibration else { return Ok(()) };
        let estimator = Estimator {
            domain,
            walker: self.walker,
            series: &self.series,
            background: &self.background,
            noise: 0.0,
        };
        for stage in self.stages.len()..=stage {
            self.stages.push(calibration.refine(
                job,
                &estimator,
                (WALKS_PER_SAMPLE * FIRST_STAGE) << stage,
            )?);
        }
        Ok(())
    }
}
