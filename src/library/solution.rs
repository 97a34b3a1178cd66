//! A solved scene, which answers questions.

use std::fmt;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use glam::DVec3;

use super::outputs::{Outputs, Written};
use super::render::Render;
use crate::driver::{Fluxes, Options, Probes, Report, SolverCache};
use crate::error::{Error, Result};
use crate::load::{Dict, SceneFile, StoppingRules};

/// A scene with its solver's work, from [`SceneFile::solve`].
///
/// The default solver answers from what it has solved, and solves further only when it is
/// [refined](Self::refine). A solver that averages samples at points, as walks do, runs again for
/// each question, to the same goal.
///
/// A question's [`Options`] say what is wanted, and give its monitor. The solution's seed is used
/// in place of theirs. A stopping rule among them refines the solution until *this* answer meets
/// it.
///
/// Threads can share a solution. Their questions take turns, and each uses all the cores.
///
/// ```
/// use wobtrace::{Dict, Options, SceneFile, glam::DVec3};
///
/// let text = "[[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 'x' }]";
/// let solution = SceneFile::parse(text, &wobtrace::built_in())?.solve(&Options::default())?;
/// let probes = solution.probe(&[DVec3::new(0.25, 0.0, 0.0)], &Options::default())?;
/// assert!((probes.estimates[0].unwrap().value.x - 0.25).abs() < 1e-3);
/// let view = Dict::parse("film.resolution = 32\nplane.normal = [0, 1, 0]")?;
/// let png: Vec<u8> = solution.render(&view, &Options::default())?.png()?;
/// # Ok::<(), wobtrace::Error>(())
/// ```
pub struct Solution {
    file: SceneFile,
    seed: u64,
    solvers: Mutex<SolverCache>,
    /// The options of the last solve, and how it went.
    last: Mutex<(Options, Report)>,
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution").field("report", &self.report()).finish_non_exhaustive()
    }
}

/// Locks despite poisoning. A panic breaks no invariant: a solver that was lent to a run is merely
/// gone.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl SceneFile {
    /// Solves until u meets the goal throughout the domain. The fluxes and means get up to eight
    /// times as many samples again to meet it too.
    pub fn solve(&self, options: &Options) -> Result<Solution> {
        let (solvers, last) = Default::default();
        let solution = Solution { file: self.clone(), seed: options.seed, solvers, last };
        solution.refine(options).map(|_| solution)
    }
}

impl Solution {
    /// A solution that its first [`draw`](Self::draw) will solve.
    pub(crate) fn unsolved(file: &SceneFile, options: &Options) -> Self {
        let (solvers, last) = Default::default();
        Self { file: file.clone(), seed: options.seed, solvers, last }
    }

    /// The picture of `file`, which is this scene in any view, to the stopping rules of `render`.
    /// With `is_frozen`, the solver is not refined.
    pub(crate) fn draw(
        &self,
        file: &SceneFile,
        options: &Options,
        is_frozen: bool,
        preview: Option<&mut (dyn FnMut(Render) + Send)>,
    ) -> Result<Render> {
        self.take_turn(options, |solvers| {
            solvers.is_frozen = is_frozen;
            file.draw(options, solvers, preview.map(|own| own as _))
        })
    }

    /// The scene that it solves.
    pub fn file(&self) -> &SceneFile {
        &self.file
    }

    /// How the last solve or refinement went. Its error is that of u throughout the domain, or
    /// NaN for a solver that works only when it is asked.
    pub fn report(&self) -> Report {
        lock(&self.last).1.clone()
    }

    /// Solves further, to the stopping rules of `options`. If that fails or is interrupted, the
    /// solution still answers.
    pub fn refine(&self, options: &Options) -> Result<Report> {
        let options = self.complete(options);
        self.take_turn(&options, |solvers| {
            let report = self.file.converge(&options, solvers)?;
            *lock(&self.last) = (Options { monitor: None, ..options.clone() }, report.clone());
            Ok(report)
        })
    }

    /// The solution at `points`.
    pub fn probe(&self, points: &[DVec3], options: &Options) -> Result<Probes> {
        self.ask(options, |options, solvers| self.file.probe_using(points, options, solvers))
    }

    /// The flux through each boundary region and each shape, and the mean of u there.
    pub fn flux(&self, options: &Options) -> Result<Fluxes> {
        self.ask(options, |options, solvers| self.file.flux_using(options, solvers))
    }

    /// A picture, with `view` laid over the scene's own as by [`SceneFile::with_view`].
    pub fn render(&self, view: &Dict, options: &Options) -> Result<Render> {
        self.ask(options, |options, solvers| {
            self.file.with_view(view)?.draw(options, solvers, None)
        })
    }

    /// As [`render`](Self::render), handing `preview` the picture so far after each pass.
    pub fn render_progressively(
        &self,
        view: &Dict,
        options: &Options,
        mut preview: impl FnMut(Render) + Send,
    ) -> Result<Render> {
        self.ask(options, |options, solvers| {
            self.file.with_view(view)?.draw(options, solvers, Some(&mut preview))
        })
    }

    /// Writes one of the files that [`SceneFile::write`] can, such as the boundary as a `.vtp`.
    pub fn save(&self, path: impl AsRef<Path>, view: &Dict, options: &Options) -> Result<Written> {
        let outputs = Outputs::new([path.as_ref()]);
        self.ask(options, |options, solvers| {
            self.file.with_view(view)?.write_using(&outputs, options, solvers)
        })
    }

    /// `options` with the solution's seed, and its threads and memory unless they have their own.
    fn complete(&self, options: &Options) -> Options {
        let last = &lock(&self.last).0;
        let (threads, memory) = (options.threads.or(last.threads), options.memory.or(last.memory));
        Options { seed: self.seed, threads, memory, ..options.clone() }
    }

    fn ask<T: Send>(
        &self,
        options: &Options,
        question: impl FnOnce(&Options, &mut SolverCache) -> Result<T> + Send,
    ) -> Result<T> {
        let is_frozen = options.rules_or(StoppingRules::default())?.is_empty();
        let rules = options.rules_or(lock(&self.last).0.rules_or(self.file.rules)?)?;
        let options = self.complete(options).with_rules(rules);
        self.take_turn(&options, |solvers| {
            solvers.is_frozen = is_frozen;
            question(&options, solvers)
        })
    }

    fn take_turn<T: Send>(
        &self,
        options: &Options,
        work: impl FnOnce(&mut SolverCache) -> Result<T> + Send,
    ) -> Result<T> {
        // The lock is taken on a pool that has nothing else to do. A worker of the caller's pool
        // could take up another question while it waited within this one, and so wait for itself.
        options.install(|| {
            let mut solvers = lock(&self.solvers);
            if options.monitor().is_interrupted() {
                Err(Error::Stopped)
            } else {
                work(&mut solvers)
            }
        })
    }
}
