//! The work that all walks in a domain share, from preparation to the last pass.

use wobtrace::{Batch, Domain, Error, Job, Pass, Result, Rng, Sample, Site};

use super::background::Background;
use super::calibration::{Calibration, Unknown};
use super::choice::Settings;
use super::estimate::Estimator;
use super::forecast;
use super::model::Model;
use super::series::Series;
use super::walker::Walker;

/// The most walls of a domain, since the model and the system for the charges are dense.
const MAX_WALLS: usize = 128;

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
        let last = pass.samples().last().unwrap_or(0);
        for (solver, domain) in self.0.iter_mut().zip(job.scene().domains()) {
            if let Some(solver) = solver {
                solver.calibrate(job, domain, last)?;
            }
        }
        Ok(())
    }

    /// What `make` gives for each domain, or the default for one without sites.
    pub fn for_each_domain<T: Default>(&self, job: &Job, make: impl Fn(&Estimator) -> T) -> Vec<T> {
        let made = |domain: &Domain| match self.0[domain.index()] {
            Some(_) => make(&self.estimator(domain, 0)),
            None => T::default(),
        };
        job.scene().domains().iter().map(made).collect()
    }

    /// Fills `samples` with what `sample` gives at each site of `batch`, in order.
    #[inline]
    pub fn sample_each(
        &self,
        job: &Job,
        batch: &Batch,
        samples: &mut [Sample],
        mut sample: impl FnMut(&Estimator, &Site, &mut Rng) -> Sample,
    ) {
        for (site, slot) in batch.sites.iter().zip(samples) {
            let estimator = self.estimator(job.domain(site), batch.sample);
            *slot = sample(&estimator, site, &mut batch.rng(site));
        }
    }

    /// The estimator for the sample with this number, in a domain that has a site.
    #[inline]
    pub fn estimator<'a>(&'a self, domain: &'a Domain, sample: u64) -> Estimator<'a> {
        let solver = self.0[domain.index()].as_ref().expect("every site's domain has a solver");
        let stage = solver.stages.get(solver.schedule.stage_of(sample)).or(solver.stages.last());
        let (background, noise) =
            stage.map_or((&solver.background, 0.0), |(background, noise)| (background, *noise));
        Estimator { domain, walker: solver.walker, series: &solver.series, background, noise }
    }
}

/// The stages in which the calibration is refined. A sample's background depends on its number
/// alone, so not on how a run is divided, and grows more exact as the run goes on.
#[derive(Debug, Clone, Copy)]
struct Schedule {
    /// The first stage has 2 to this power samples, and each later one doubles their number.
    first_stage: u32,
    /// The calibration walks behind a stage, for each sample up to its end.
    walks_per_sample: u64,
}

impl Schedule {
    /// The schedule for samples of this many `walks`. Every site shares the calibration's error, so
    /// a picture spends about a tenth of its work there.
    fn new(walks: usize, walls: usize) -> Self {
        const LEAST_WALKS: u64 = 1 << 14;
        let walks_per_sample = (walks / (16 * walls)).max(2) as u64;
        let first_stage = (LEAST_WALKS / walks_per_sample).max(16).next_power_of_two().ilog2();
        Self { first_stage, walks_per_sample }
    }

    #[inline]
    fn stage_of(self, sample: u64) -> usize {
        (sample >> self.first_stage).checked_ilog2().map_or(0, |doublings| doublings as usize + 1)
    }

    fn walks(self, stage: usize) -> u64 {
        self.walks_per_sample << self.first_stage << stage
    }
}

#[derive(Debug)]
struct Solver {
    walker: Walker,
    series: Series,
    /// The background without its modes.
    background: Background,
    calibration: Option<Calibration>,
    schedule: Schedule,
    /// For each stage, the background with its modes, and their standard error. Empty if there is
    /// nothing to calibrate.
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
        let background = Background::new(domain, rng);
        let model = Model::new(domain, rng);
        let (walker, series) = settings.choose(job, domain, &model, &background, rng)?;
        let equation = walker.equation;
        let unknown = Unknown::of(domain, equation)
            .filter(|&unknown| unknown != Unknown::Level || !settings.finds_level);
        let calibration = unknown.map(|unknown| Calibration::new(domain, unknown, rng));
        let walks = if settings.shares_walks { 1 } else { job.sites().len() };
        let schedule = Schedule::new(walks, domain.walls().len());
        let mut solver =
            Self { walker, series, background, calibration, schedule, stages: Vec::new() };

        solver.calibrate(job, domain, 0)?;
        let background = solver.stages.first().map_or(&solver.background, |stage| &stage.0);
        let trial = model.trial(equation, background, rng);
        forecast::announce(job, settings, model.bias(&trial, equation, &solver.series))?;
        Ok(solver)
    }

    /// Adds the stages up to that of `sample`.
    fn calibrate(&mut self, job: &Job, domain: &Domain, sample: u64) -> Result<()> {
        let Some(calibration) = &mut self.calibration else { return Ok(()) };
        let estimator = Estimator {
            domain,
            walker: self.walker,
            series: &self.series,
            background: &self.background,
            noise: 0.0,
        };
        for stage in self.stages.len()..=self.schedule.stage_of(sample) {
            self.stages.push(calibration.refine(job, &estimator, self.schedule.walks(stage))?);
        }
        Ok(())
    }
}
