//! What the page asks for, what has been drawn, and the loop that gets from one to the other.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use base64::Engine;
use serde_json::{Value, json};

use super::controls::{Changes, describe};
use crate::driver::{Monitor, Options};
use crate::error::{Error, Result};
use crate::library::{Render, Solution};
use crate::load::SceneFile;
use crate::output::encode_png;
use crate::picture::Picture;

/// How long a request waits for news, or for a picture to save.
const PATIENCE: Duration = Duration::from_secs(20);
/// The least time between two pictures of one view.
const PREVIEW_INTERVAL: Duration = Duration::from_millis(250);
/// The samples of a draft, where passes are averaged.
const DRAFT_SAMPLES: u64 = 2;

pub(super) struct Session {
    options: Options,
    state: Mutex<State>,
    changed: Condvar,
    /// A lock that is held while a picture is drawn and stored, so that an older style cannot
    /// overtake a newer.
    drawing: Mutex<()>,
    /// The number of the latest view that needs samples of its own. Each such view is one turn.
    turn: AtomicU64,
    /// How often the scene has been loaded.
    loads: AtomicU64,
}

struct State {
    /// The scene as it was last loaded without a mistake.
    scene: SceneFile,
    changes: Changes,
    /// The scene with those changes, and the tables that say so.
    wanted: SceneFile,
    tables: toml::Table,
    is_draft: bool,
    shown: Option<Arc<Displayed>>,
    progress: f64,
    /// The last turn whose run came to its end.
    finished: u64,
    load_error: Option<String>,
    run_error: Option<String>,
    warnings: Vec<String>,
    /// A counter that grows with any change.
    version: u64,
}

struct Displayed {
    render: Render,
    turn: u64,
    /// The state's version when this picture was drawn.
    version: u64,
    range: Option<[f64; 2]>,
    /// For the page: the figure, and where its panels are.
    message: Value,
}

/// The monitor of one turn's run.
struct Turn {
    session: Arc<Session>,
    number: u64,
    load: u64,
    /// Whether a newer view cancels the run.
    is_expendable: Arc<std::sync::atomic::AtomicBool>,
}

impl Monitor for Turn {
    fn is_interrupted(&self) -> bool {
        let session = &self.session;
        session.options.monitor().is_interrupted()
            || session.loads.load(Ordering::Relaxed) != self.load
            || (self.is_expendable.load(Ordering::Relaxed) && session.turn() != self.number)
    }

    fn progress(&self, done: f64, _: &str) {
        self.session.state().progress = done;
    }
}

impl Session {
    pub fn new(scene: SceneFile, options: Options) -> Result<Arc<Self>> {
        let changes = Changes::default();
        let tables = changes.tables(&scene)?;
        let state = State {
            wanted: scene.with_view_tables(&tables)?,
            scene,
            changes,
            tables,
            is_draft: false,
            shown: None,
            progress: 0.0,
            finished: 0,
            load_error: None,
            run_error: None,
            warnings: Vec::new(),
            version: 1,
        };
        let (options, state) = (Options { start: None, ..options }, Mutex::new(state));
        let (changed, drawing, turn, loads) =
            (Condvar::new(), Mutex::default(), 1.into(), 1.into());
        Ok(Arc::new(Self { options, state, changed, drawing, turn, loads }))
    }

    pub fn file(&self) -> SceneFile {
        self.state().scene.clone()
    }

    /// Draws each view that is asked for, until the user interrupts.
    pub fn work(self: &Arc<Self>) {
        let (mut solution, mut loaded, mut done) = (None, 0, 0);
        // The choice of layers whose solvers have met their goal, and whether any pass has
        // finished.
        let (mut solved, mut has_pass) = (None, false);
        while !self.options.monitor().is_interrupted() {
            let state = self.wait(Duration::from_millis(100), |_| self.turn() != done);
            let (number, load) = (self.turn(), self.loads.load(Ordering::Relaxed));
            if std::mem::replace(&mut done, number) == number {
                continue;
            }
            if std::mem::replace(&mut loaded, load) != load {
                (solution, solved, has_pass) = (None, None, false);
            }
            let solution =
                solution.get_or_insert_with(|| Solution::unsolved(&state.scene, &self.options));
            let (mut file, is_draft) = (state.wanted.clone(), state.is_draft && has_pass);
            let range = state.shown.as_ref().and_then(|shown| shown.range);
            drop(state);

            let layer = Some(file.scene.view.style.layer.clone());
            let is_frozen = is_draft || solved == layer;
            // A draft is not cancelled, as it is soon done; nor is a solver's first pass, which
            // would only start again.
            let is_expendable = Arc::new((has_pass && !is_draft).into());
            let turn = Turn {
                session: self.clone(),
                number,
                load,
                is_expendable: Arc::clone(&is_expendable),
            };
            let mut options = Options { monitor: Some(Arc::new(turn)), ..self.options.clone() };
            if is_draft {
                file.set_view(file.scene.view.draft(range));
                options.samples = Some(DRAFT_SAMPLES);
            }
            let mut next = Instant::now();
            let outcome = solution.draw(
                &file,
                &options,
                is_frozen,
                (!is_draft).then_some(&mut |render| {
                    has_pass = true;
                    is_expendable.store(true, Ordering::Relaxed);
                    if Instant::now() >= next {
                        let start = Instant::now();
                        self.show(Some((render, number)));
                        next = Instant::now() + PREVIEW_INTERVAL.max(3 * start.elapsed());
                    }
                }),
            );
            match outcome {
                Ok(render) if !render.report().was_interrupted => {
                    solved = if is_frozen { solved } else { layer };
                    let warnings = (!is_frozen).then(|| render.report().warnings.clone());
                    let _ = self.options.install(|| {
                        self.show(Some((render, number)));
                        Ok(())
                    });
                    self.update(|state| {
                        state.warnings = warnings.unwrap_or(std::mem::take(&mut state.warnings));
                        state.finished = number;
                    });
                }
                Ok(_) | Err(Error::Stopped) => {}
                Err(error) => self.update(|state| {
                    (state.run_error, state.finished) = (Some(error.to_string()), number)
                }),
            }
        }
    }

    /// Draws a render with the number of its turn, or else the last one, in the latest style.
    fn show(&self, new: Option<(Render, u64)>) {
        let _drawing = self.drawing.lock().unwrap_or_else(PoisonError::into_inner);
        let state = self.state();
        let last = || state.shown.as_ref().map(|shown| (shown.render.clone(), shown.turn));
        let Some((mut render, turn)) = new.or_else(last) else { return };
        let is_draft = render.frame.view.is_draft;
        if turn == self.turn() && !is_draft {
            render.frame.view.style = state.wanted.scene.view.style.clone();
            render.frame.provenance.digest = state.wanted.digest();
        }
        drop(state);
        let picture = Picture::new(&render.frame);
        let ((canvas, panels), range, mut png) =
            (picture.figure_with_origins(), picture.range(), Vec::new());
        if encode_png(&mut png, &canvas).is_err() {
            return;
        }
        let message = json!({
            "png": base64::engine::general_purpose::STANDARD.encode(png),
            "draft": is_draft,
            "turn": turn,
            "panels": panels,
            "resolution": render.resolution(),
            "range": range,
            "samples": render.report().samples,
            "error": render.report().error,
        });
        self.update(|state| {
            let version = state.version;
            (state.shown, state.run_error) =
                (Some(Arc::new(Displayed { render, turn, version, range, message })), None);
        });
    }

    /// Asks for the scene's view with `changes`. Returns the turn that will show it, and the
    /// state's version from which it counts.
    pub fn change(&self, changes: Changes, is_draft: bool) -> Result<Value> {
        self.options.install(|| {
            let mut state = self.state();
            let tables = changes.tables(&state.scene)?;
            let wanted = state.scene.with_view_tables(&tables)?;
            // Another colour map, say, must not throw a slow integrator's samples away.
            let is_restyled = !is_draft
                && !state.is_draft
                && wanted.scene.view.has_samples_of(&state.wanted.scene.view);
            (state.changes, state.tables, state.wanted, state.is_draft) =
                (changes, tables, wanted, is_draft);
            let turn = if is_restyled { self.turn() } else { self.next_turn(&mut state) };
            drop(state);
            if is_restyled {
                self.show(None);
            }
            self.update(|_| {});
            Ok(json!({ "turn": turn, "version": self.state().version }))
        })
    }

    /// Loads the scene again. The user's changes stay, unless the file's own view has changed or
    /// they no longer suit it.
    pub fn reload(&self) {
        let last = self.file();
        let outcome = self.options.install(|| {
            let scene = last.reloaded(self.options.memory)?;
            let mut state = self.state();
            let apply = |changes: Changes| {
                let tables = changes.tables(&scene)?;
                Ok((scene.with_view_tables(&tables)?, tables, changes))
            };
            let is_kept = scene.view_tables()? == last.view_tables()?;
            let kept = is_kept.then(|| apply(state.changes.clone())).and_then(Result::ok);
            (state.wanted, state.tables, state.changes) =
                kept.map_or_else(|| apply(Changes::default()), Ok)?;
            (state.scene, state.is_draft, state.warnings) = (scene, false, Vec::new());
            self.loads.fetch_add(1, Ordering::Relaxed);
            Ok(self.next_turn(&mut state))
        });
        self.update(|state| state.load_error = outcome.err().map(|error| error.to_string()));
    }

    /// The state, once it is newer than `version`, and its picture if that is newer than `picture`.
    pub fn news(&self, version: u64, picture: u64) -> Value {
        let state = self.wait(PATIENCE, |state| state.version != version);
        let shown = state.shown.as_ref();
        json!({
            "version": state.version,
            "pictureVersion": shown.map_or(0, |shown| shown.version),
            "picture": shown.filter(|shown| shown.version != picture).map(|shown| &shown.message),
            "loads": self.loads.load(Ordering::Relaxed),
            "view": describe(&state.wanted),
            "changes": state.changes,
            "turn": self.turn(),
            "finished": state.finished == self.turn() && !state.is_draft,
            "progress": state.progress,
            "mistake": state.load_error.as_ref().or(state.run_error.as_ref()),
            "warnings": state.warnings,
        })
    }

    /// The point that a panel shows `at` these shares of its sides, and the solution there.
    pub fn read(&self, panel: usize, at: [f64; 2]) -> Value {
        let Some(shown) = self.state().shown.clone() else { return Value::Null };
        let (frame, resolution) = (&shown.render.frame, shown.render.resolution());
        let [x, y] = [0, 1]
            .map(|axis| ((at[axis] * resolution[axis] as f64) as usize).min(resolution[axis] - 1));
        frame.solution_seen(panel, y * resolution[0] + x).map_or(
            Value::Null,
            |(point, value, stderr)| json!({ "point": point, "value": value, "stderr": stderr }),
        )
    }

    pub fn toml(&self) -> String {
        format!("# In place of the scene's own tables of these names.\n{}", self.state().tables)
    }

    /// Encodes the view that was last asked for, as far as it has converged.
    pub fn export(
        &self,
        encode: impl FnOnce(&Render) -> Result<Vec<u8>> + Send,
    ) -> Result<Vec<u8>> {
        let is_ready = |state: &State| {
            let is_whole = |shown: &Arc<Displayed>| {
                shown.turn == self.turn() && !shown.render.frame.view.is_draft
            };
            state.shown.as_ref().is_some_and(is_whole)
        };
        let state = self.wait(PATIENCE, |state| is_ready(state) || state.run_error.is_some());
        let shown = state.shown.clone().filter(|shown| !shown.render.frame.view.is_draft);
        drop(state);
        let shown = shown.ok_or_else(|| Error::input("there is no picture to save yet"))?;
        self.options.install(|| encode(&shown.render))
    }

    fn turn(&self) -> u64 {
        self.turn.load(Ordering::Relaxed)
    }

    fn next_turn(&self, state: &mut State) -> u64 {
        state.progress = 0.0;
        self.turn.fetch_add(1, Ordering::Relaxed) + 1
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state();
        state.version += 1;
        change(&mut state);
        self.changed.notify_all();
    }

    fn wait(&self, most: Duration, is_ready: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let waited = self.changed.wait_timeout_while(self.state(), most, |state| !is_ready(state));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }
}

/// The bytes of a render's EXR, whose writer needs a file.
pub(super) fn exr(render: &Render) -> Result<Vec<u8>> {
    let failed = |error: std::io::Error| Error::failed(format!("cannot make the EXR: {error}"));
    let folder = tempfile::tempdir().map_err(failed)?;
    let path = folder.path().join("picture.exr");
    render.save(&path)?;
    std::fs::read(path).map_err(failed)
}
