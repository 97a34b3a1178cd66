//! A whole scene file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::digest::Essence;
use super::document::Document;
use super::film::film_table;
use super::grid::Grid;
use super::integrators::{LayerSpec, layers};
use super::light::stage;
use super::node::Node;
use super::problem::problem;
use super::rules::Rules;
use super::shape::shapes;
use super::view::ViewTables;
use crate::error::{Error, Result};
use crate::integrator::{Plugin, Quantity};
use crate::mesh::is_mesh_file;
use crate::problem::Problem;
use crate::scene::Scene;
use crate::text::{existing_path, read_text};
use crate::view::{Lattice, Subject, View};

const KEYS: &[&str] =
    &["film", "camera", "plane", "grid", "problem", "environment", "shape", "integrator"];

/// A scene with its integrators and stopping rules, ready to solve.
#[derive(Debug)]
pub struct SceneFile {
    pub(crate) path: PathBuf,
    pub(crate) scene: Scene,
    pub(crate) grid: Option<Lattice>,
    pub(crate) layers: Vec<LayerSpec>,
    /// Whether the command line chose the layers, so that no default may stand in for them.
    pub(crate) is_integrator_forced: bool,
    pub(crate) rules: Rules,
    pub(crate) plugins: Vec<Plugin>,
    pub(super) essence: Essence,
}

impl SceneFile {
    /// Reads the scene at `path`, whose integrators are among `plugins`.
    pub fn open(path: impl AsRef<Path>, plugins: &[Plugin]) -> Result<Self> {
        Self::open_with(path.as_ref(), &[], plugins)
    }

    /// Reads a scene from its text. File names in it are relative to the current folder.
    pub fn parse(text: &str, plugins: &[Plugin]) -> Result<Self> {
        Self::read(Path::new("scene"), text, &[], plugins)
    }

    /// Its geometry and its problem.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// `overrides` are the `KEY=VALUE` of `--set`.
    pub(crate) fn open_with(path: &Path, overrides: &[String], plugins: &[Plugin]) -> Result<Self> {
        if is_mesh_file(path) {
            let path = path.display();
            return Err(Error::input(format!(
                "{path} is a mesh, not a scene; `wobtrace init {path} > scene.toml` makes one"
            )));
        }
        let path = existing_path(path)?;
        Self::read(&path, &read_text(&path)?, overrides, plugins)
    }

    /// The same, but a mesh file stands for a scene of that shape alone, with u = 0 on it.
    pub(crate) fn open_scene_or_mesh(
        path: &Path,
        overrides: &[String],
        plugins: &[Plugin],
    ) -> Result<Self> {
        if !is_mesh_file(path) {
            return Self::open_with(path, overrides, plugins);
        }
        let path = existing_path(path)?;
        let name =
            toml::Value::from(path.file_name().unwrap_or_default().to_string_lossy().as_ref());
        let text = format!(
            "[[shape]]\ntype = \"mesh\"\nfile = {name}\nboundary = [{{ dirichlet = 0 }}]\n"
        );
        Self::read(&path, &text, overrides, plugins)
    }

    fn read(path: &Path, text: &str, overrides: &[String], plugins: &[Plugin]) -> Result<Self> {
        let document = Document::new(path, text, overrides)?;
        let value = document.parse()?;
        let root = Node { document: &document, value: &value, key: "the scene" }.table(KEYS)?;
        let film = film_table(&root)?;
        let rules = film.as_ref().map(Rules::read).transpose()?.unwrap_or_default();
        let (view, grid) = (
            ViewTables::read(&root, film)?,
            root.optional("grid", |node| Grid::read(&root, node))?,
        );

        let (shapes, tables) = shapes(&root)?;
        let problem = problem(&root, &tables, &shapes)?;
        let layers = layers(&root, plugins, problem.is_some())?;

        let subject =
            Subject::new(shapes.iter().map(|shape| &*shape.mesh).collect(), problem.as_ref());
        let has_solver = layers.iter().any(LayerSpec::is_solver);
        let view = Arc::new(view.view(&subject, has_solver)?);
        let grid =
            grid.map(|grid| grid.lattice(subject.dimension, subject.surroundings())).transpose()?;
        let stage = Arc::new(stage(&root, &tables, &shapes, problem.as_ref(), &view)?);
        Ok(Self {
            path: path.to_owned(),
            scene: Scene { shapes, problem, stage, view },
            grid,
            layers,
            is_integrator_forced: false,
            rules,
            plugins: plugins.to_vec(),
            essence: Essence::of(&root.node)?,
        })
    }

    /// Looks at the scene as a stored run did, whose release may have had other defaults.
    pub(crate) fn set_view(&mut self, view: View) {
        self.scene.stage = Arc::new(self.scene.stage.with_cut(view.cut()));
        self.scene.view = Arc::new(view);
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
