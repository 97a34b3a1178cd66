//! A whole scene file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::digest::CanonicalForm;
use super::document::Document;
use super::film::film_table;
use super::grid::Grid;
use super::integrators::{LayerSpec, layers};
use super::light::stage;
use super::node::Node;
use super::problem::problem;
use super::rules::StoppingRules;
use super::shape::shapes;
use super::source::SceneSource;
use super::value::Dict;
use super::view::ViewTables;
use crate::error::{Error, Result};
use crate::integrator::{Plugin, Quantity};
use crate::memory::Budget;
use crate::mesh::is_mesh_file;
use crate::problem::Problem;
use crate::scene::Scene;
use crate::text::suggestion;
use crate::view::{Lattice, Subject, View};

const KEYS: &[&str] = &[
    "film",
    "camera",
    "plane",
    "isosurface",
    "grid",
    "problem",
    "environment",
    "shape",
    "contact",
    "integrator",
];

/// The top-level keys that are not part of the view.
const FIXED_KEYS: &[&str] = &["problem", "environment", "shape", "contact", "integrator"];

/// A scene with its integrators and stopping rules, ready to solve. A clone shares its meshes.
#[derive(Debug, Clone)]
pub struct SceneFile {
    pub(crate) path: PathBuf,
    pub(crate) scene: Scene,
    pub(crate) grid: Option<Lattice>,
    pub(crate) layers: Vec<LayerSpec>,
    /// Whether the command line chose the layers, so that no default may stand in for them.
    pub(crate) is_integrator_forced: bool,
    pub(crate) rules: StoppingRules,
    pub(crate) plugins: Vec<Plugin>,
    canonical_form: CanonicalForm,
    source: SceneSource,
}

impl SceneFile {
    /// Reads the scene at `path`, whose integrators are among `plugins`.
    pub fn open(path: impl AsRef<Path>, plugins: &[Plugin]) -> Result<Self> {
        Self::open_with(path.as_ref(), &[], plugins)
    }

    /// As [`open`](Self::open), with `overrides`, each a `KEY=VALUE` as `--set` takes it.
    pub fn open_with(path: &Path, overrides: &[String], plugins: &[Plugin]) -> Result<Self> {
        Self::load(SceneSource::scene(path)?.overridden(overrides), plugins, None)
    }

    /// As [`open_with`](Self::open_with), but a mesh file stands for a scene of that shape alone,
    /// with u = 0 on it. Each of its separate bodies is then a conductor.
    pub fn open_scene_or_mesh(
        path: &Path,
        overrides: &[String],
        plugins: &[Plugin],
    ) -> Result<Self> {
        Self::load(SceneSource::scene_or_mesh(path)?.overridden(overrides), plugins, None)
    }

    /// Reads a scene from its text. File names in it are relative to the current folder.
    pub fn parse(text: &str, plugins: &[Plugin]) -> Result<Self> {
        Self::load(SceneSource::text(text), plugins, None)
    }

    /// Makes a scene of the tables that a file would have. An error names its key, as
    /// `shape[0].faces`. File names are relative to the current folder.
    pub fn build(tables: &Dict, plugins: &[Plugin]) -> Result<Self> {
        Self::load(
            SceneSource { dicts: vec![tables.clone()], ..SceneSource::text("") },
            plugins,
            None,
        )
    }

    /// Its geometry and its problem.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// The scene file, and the meshes and images that it names.
    pub fn inputs(&self) -> Vec<&Path> {
        let meshes = self.scene.shapes.iter().map(|shape| &shape.mesh);
        let beside = meshes.flat_map(|mesh| mesh.buffers.iter().chain(&mesh.palette.files));
        let mut paths = vec![&*self.path];
        for path in self.canonical_form.files().chain(beside.map(|path| &**path)) {
            if !paths.contains(&path) {
                paths.push(path);
            }
        }
        paths
    }

    /// What was mended when the meshes were read, a sentence for each kind of repair.
    pub fn repairs(&self) -> Vec<String> {
        let shapes = self.scene.shapes.iter();
        shapes
            .flat_map(|shape| {
                shape.repairs.iter().map(|own| format!("repaired {}: {own}", shape.name))
            })
            .collect()
    }

    /// The same shapes and problem, with the keys of `view` laid over those of the tables that say
    /// how it is looked at: `film`, `camera`, `plane` and the like. A camera that is given a `type`
    /// replaces the scene's whole. Nothing is loaded again.
    pub fn with_view(&self, view: &Dict) -> Result<Self> {
        let keys: Vec<&str> =
            KEYS.iter().copied().filter(|key| !FIXED_KEYS.contains(key)).collect();
        match view.0.iter().find(|(key, _)| !keys.contains(&key.as_str())) {
            Some((key, _)) => {
                Err(Error::input(format!("a view has no `{key}`; {}", suggestion(key, &keys))))
            }
            None if view.0.is_empty() => Ok(self.clone()),
            None => self.amended(view.clone(), self.is_integrator_forced),
        }
    }

    /// This scene with one `[[integrator]]` table in place of its own.
    pub fn with_integrator(&self, integrator: Dict) -> Result<Self> {
        self.amended(Dict::new().with("integrator", [integrator]), true)
    }

    /// Its `[film]`, `[camera]` and `[plane]`, as far as it has them.
    pub(crate) fn view_tables(&self) -> Result<toml::Table> {
        let document = Document::new(&self.source, Budget::UNLIMITED)?;
        let value = document.parse()?;
        let root = Node { document: &document, value: &value, key: "the scene" }.table(KEYS)?;
        let own = ["film", "camera", "plane"].into_iter().filter_map(|key| root.get(key));
        own.map(|node| Ok((node.key.to_owned(), node.read()?))).collect()
    }

    /// The same scene with `tables` wholly in place of its own.
    pub(crate) fn with_view_tables(&self, tables: &toml::Table) -> Result<Self> {
        let mut source = self.source.clone();
        source.overrides.extend(tables.iter().map(|(key, value)| format!("{key}={value}")));
        // The user has typed no override, so a message names none.
        self.read_again(source, self.is_integrator_forced).map_err(|error| match error {
            Error::Input(text) => Error::input(
                text.split_once("}: ").or(text.split_once("]: ")).map_or(&*text, |own| own.1),
            ),
            other => other,
        })
    }

    /// The scene as its files now stand.
    pub(crate) fn reloaded(&self, memory: Option<usize>) -> Result<Self> {
        let source = SceneSource::scene(&self.path)?.overridden(&self.source.overrides);
        let mut file = Self::load(source, &self.plugins, memory)?;
        if self.is_integrator_forced {
            file.keep_only_first_layer();
        }
        Ok(file)
    }

    /// Whether the user gave a bare mesh, for which the scene was made up.
    pub(crate) fn stands_for_mesh(&self) -> bool {
        is_mesh_file(&self.path)
    }

    pub(crate) fn subject(&self) -> Subject<'_> {
        let Scene { shapes, problem, .. } = &self.scene;
        Subject::new(shapes.iter().map(|shape| &*shape.mesh).collect(), problem.as_ref())
    }

    fn amended(&self, tables: Dict, is_integrator_forced: bool) -> Result<Self> {
        let mut source = self.source.clone();
        source.dicts.push(tables);
        self.read_again(source, is_integrator_forced)
    }

    fn read_again(&self, source: SceneSource, is_integrator_forced: bool) -> Result<Self> {
        let mut file = Self::read(source, &self.plugins, Budget::UNLIMITED, Some(self))?;
        if is_integrator_forced {
            file.keep_only_first_layer();
        }
        Ok(file)
    }

    /// Loads a scene, and refuses meshes that would not fit in `memory`, or by default in what is
    /// free.
    pub(crate) fn load(
        source: SceneSource,
        plugins: &[Plugin],
        memory: Option<usize>,
    ) -> Result<Self> {
        Self::read(source, plugins, Budget::new(memory), None)
    }

    /// Reads a scene. The shapes, the problem and the lights are reused from `earlier`, if that is
    /// given.
    fn read(
        source: SceneSource,
        plugins: &[Plugin],
        budget: Budget,
        earlier: Option<&Self>,
    ) -> Result<Self> {
        let document = Document::new(&source, budget)?;
        let value = document.parse()?;
        let root = Node { document: &document, value: &value, key: "the scene" }.table(KEYS)?;
        let film = film_table(&root)?;
        let rules = film.as_ref().map(StoppingRules::read).transpose()?.unwrap_or_default();
        let (view, grid) = (
            ViewTables::read(&root, film)?,
            root.optional("grid", |node| Grid::read(&root, node))?,
        );

        let (shapes, tables, problem) = match earlier {
            Some(Self { scene, .. }) => (scene.shapes.clone(), Vec::new(), scene.problem.clone()),
            None => {
                let (shapes, tables) = shapes(&root)?;
                let problem = problem(&root, &tables, &shapes)?;
                (shapes, tables, problem)
            }
        };
        let layers = layers(&root, plugins, problem.is_some())?;

        let names: Vec<&str> = layers.iter().map(|layer| layer.name.as_str()).collect();
        film.and_then(|film| film.get("layer"))
            .map(|node| node.choice("layer", &names))
            .transpose()?;

        let subject =
            Subject::new(shapes.iter().map(|shape| &*shape.mesh).collect(), problem.as_ref());
        let has_solver = layers.iter().any(LayerSpec::is_solver);
        let view = Arc::new(view.view(&subject, has_solver)?);
        let grid =
            grid.map(|grid| grid.lattice(subject.dimension, subject.surroundings())).transpose()?;
        let stage = Arc::new(match earlier {
            Some(earlier) => earlier.scene.stage.with_cut(view.cut()),
            None => stage(&root, &tables, &shapes, problem.as_ref(), &view)?,
        });
        let notes = earlier.map_or_else(|| document.notes.take(), |own| own.scene.notes.clone());
        let canonical_form =
            CanonicalForm::of(&root.node, &shapes, earlier.map(|earlier| &earlier.canonical_form))?;
        Ok(Self {
            path: source.path.clone(),
            scene: Scene { shapes, problem, stage, view, notes },
            grid,
            layers,
            is_integrator_forced: false,
            rules,
            plugins: plugins.to_vec(),
            canonical_form,
            source: source.clone(),
        })
    }

    /// The SHA-256 of the scene without its stopping rules, and of its meshes and images.
    pub(crate) fn digest(&self) -> String {
        self.canonical_form.digest(&self.layers, &self.scene.shapes)
    }

    /// Adopts the view of a stored run, whose release may have had other defaults.
    pub(crate) fn set_view(&mut self, view: View) {
        self.scene.stage = Arc::new(self.scene.stage.with_cut(view.cut()));
        self.scene.view = Arc::new(view);
    }

    /// The layers of its picture.
    pub(crate) fn drawn_layers(&self) -> Vec<LayerSpec> {
        let name = self.scene.view.style.layer.as_ref();
        let Some(chosen) = self.layers.iter().find(|layer| Some(&layer.name) == name) else {
            return self.layers.clone();
        };
        let light = self.layers.iter().find(|layer| !layer.is_solver() && chosen.is_solver());
        std::iter::once(chosen).chain(light).cloned().collect()
    }

    /// Drops all but the first layer, which the command line chose.
    pub(crate) fn keep_only_first_layer(&mut self) {
        self.layers.truncate(1);
        self.layers.iter_mut().for_each(|layer| layer.place = self.path.display().to_string());
        self.is_integrator_forced = true;
    }

    /// [`Self::solvers`], for an output that cannot do without one.
    pub(crate) fn require_solvers(&self) -> Result<Vec<LayerSpec>> {
        Some(self.solvers()).filter(|solvers| !solvers.is_empty()).ok_or_else(|| {
            Error::input("a VTK file holds a solution, and the chosen integrator estimates light")
        })
    }

    /// The scene's solvers, or the default one if it names only light.
    pub(crate) fn solvers(&self) -> Vec<LayerSpec> {
        let named: Vec<_> = self.layers.iter().filter(|layer| layer.is_solver()).cloned().collect();
        if !named.is_empty() {
            return named;
        }
        self.default_solver().into_iter().collect()
    }

    /// The solver that may stand in for the scene's own: none, if the command line chose one.
    pub(crate) fn default_solver(&self) -> Option<LayerSpec> {
        let place = self.path.display().to_string();
        LayerSpec::default_for(Quantity::Solution, &self.plugins, &place)
            .filter(|_| !self.is_integrator_forced)
    }

    /// The problem, for a command that cannot do without one.
    pub(crate) fn problem(&self) -> Result<&Problem> {
        self.scene.require_problem().map_err(|error| error.within(self.path.display()))
    }
}
