//! `wobtrace._native`: the library's calls, one for one. The Python package above it checks and
//! converts what users pass, so arrays cross as the bytes of `f64`s.

mod convert;
mod run;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict};
use wobtrace::glam::DVec3;
use wobtrace::{Estimate, SceneFile, Unit, built_in};

use convert::{Report, bytes_of, exception, numbers, report, table};
use run::Run;

#[pyclass(frozen, module = "wobtrace._native")]
struct Scene(SceneFile);

#[pymethods]
impl Scene {
    #[staticmethod]
    fn build(py: Python, run: &Run, tables: &Bound<PyDict>) -> PyResult<Self> {
        let tables = table(tables)?;
        run.on_threads(py, move |_| SceneFile::build(&tables, &built_in())).map(Self)
    }

    #[staticmethod]
    fn load(py: Python, run: &Run, path: PathBuf, overrides: Vec<String>) -> PyResult<Self> {
        run.on_threads(py, move |_| SceneFile::open_scene_or_mesh(&path, &overrides, &built_in()))
            .map(Self)
    }

    #[staticmethod]
    fn parse(py: Python, run: &Run, text: String) -> PyResult<Self> {
        run.on_threads(py, move |_| SceneFile::parse(&text, &built_in())).map(Self)
    }

    fn with_integrator(&self, py: Python, run: &Run, integrator: &Bound<PyDict>) -> PyResult<Self> {
        let (file, integrator) = (self.0.clone(), table(integrator)?);
        run.on_threads(py, move |_| file.with_integrator(integrator)).map(Self)
    }

    fn dimension(&self) -> usize {
        self.0.scene().dimension().count()
    }

    fn is_color(&self) -> bool {
        self.0.scene().is_color()
    }

    fn check(&self, py: Python, run: &Run) -> PyResult<String> {
        let file = self.0.clone();
        run.on_threads(py, move |_| Ok(file.check().to_json()))
    }

    fn solve(&self, py: Python, run: &Run) -> PyResult<Solution> {
        let file = self.0.clone();
        run.wait(py, move |options| file.solve(options)).map(|own| Solution(Arc::new(own)))
    }

    fn render(&self, py: Python, run: &Run, view: &Bound<PyDict>) -> PyResult<Render> {
        let (file, view) = (self.0.clone(), table(view)?);
        run.on_threads(py, move |options| file.with_view(&view)?.render(options)).map(Render::new)
    }

    /// The names; the matrix and its errors, and with a unit the same in farads; and the report.
    fn capacitance(
        &self,
        py: Python,
        run: &Run,
        unit: Option<&str>,
        by_region: bool,
    ) -> PyResult<(Vec<String>, Vec<Matrix>, Report)> {
        let unit = unit.map(str::parse::<Unit>).transpose().map_err(exception)?;
        let file = self.0.clone();
        let result = run.on_threads(py, move |options| match by_region {
            true => file.capacitance_by_region(options),
            false => file.capacitance(options),
        })?;
        if result.is_conductance && unit.is_some() {
            let cause =
                "`unit` gives farads, and with a `conductivity` the matrix is of conductances";
            return Err(exception(wobtrace::Error::input(cause)));
        }
        let farads = unit.map(|unit| result.in_farads(unit));
        let mut matrices = vec![result.matrix, result.stderr];
        matrices.extend(farads.into_iter().flat_map(|own| [own.matrix, own.stderr]));
        Ok((result.names, matrices, report(&result.report)))
    }
}

type Matrix = Vec<Vec<f64>>;

#[pyclass(frozen, module = "wobtrace._native")]
struct Solution(Arc<wobtrace::Solution>);

#[pymethods]
impl Solution {
    fn report(&self) -> Report {
        report(&self.0.report())
    }

    fn refine(&self, py: Python, run: &Run) -> PyResult<Report> {
        let solution = self.0.clone();
        run.wait(py, move |options| solution.refine(options)).map(|own| report(&own))
    }

    /// Gives [`row`] for each point, and their media if the scene has any.
    fn probe<'py>(
        &self,
        py: Python<'py>,
        run: &Run,
        points: &[u8],
        gradient: bool,
        on_boundary: bool,
    ) -> PyResult<(Bound<'py, PyByteArray>, Vec<String>, Report)> {
        let (solution, points) = (self.0.clone(), numbers(points)?);
        let probes = run.wait(py, move |options| {
            let points: Vec<DVec3> = points.chunks_exact(3).map(DVec3::from_slice).collect();
            let mut options = options.clone();
            (options.gradient, options.on_boundary) = (gradient, on_boundary);
            solution.probe(&points, &options)
        })?;
        let rows =
            probes.points.iter().zip(&probes.estimates).flat_map(|(&point, own)| row(point, own));
        let bytes = bytes_of(py, COLUMNS * probes.points.len(), rows.map(f64::to_ne_bytes))?;
        let media = probes.media.iter().map(|name| name.as_deref().unwrap_or("").to_owned());
        Ok((bytes, media.collect(), report(&probes.report)))
    }

    fn flux(&self, py: Python, run: &Run) -> PyResult<(String, Report)> {
        let solution = self.0.clone();
        let fluxes = run.wait(py, move |options| solution.flux(options))?;
        Ok((fluxes.to_json(), report(&fluxes.report)))
    }

    fn render(&self, py: Python, run: &Run, view: &Bound<PyDict>) -> PyResult<Render> {
        let (solution, view) = (self.0.clone(), table(view)?);
        run.wait(py, move |options| solution.render(&view, options)).map(Render::new)
    }

    fn save(&self, py: Python, run: &Run, path: PathBuf, view: &Bound<PyDict>) -> PyResult<Report> {
        let (solution, view) = (self.0.clone(), table(view)?);
        run.wait(py, move |options| solution.save(path, &view, options))
            .map(|own| report(&own.report))
    }
}

const COLUMNS: usize = 13;

/// The point; then u, the gradient and ∂u/∂n, each followed by its standard error.
fn row(point: DVec3, estimate: &Option<Estimate>) -> [f64; COLUMNS] {
    let mut row = [f64::NAN; COLUMNS];
    point.write_to_slice(&mut row);
    if let Some(own) = estimate {
        own.value.write_to_slice(&mut row[3..]);
        own.gradient.write_to_slice(&mut row[7..]);
        (row[6], row[10]) = (own.stderr, own.gradient_stderr);
        (row[11], row[12]) = (own.normal_derivative, own.normal_derivative_stderr);
    }
    row
}

#[pyclass(frozen, module = "wobtrace._native")]
struct Render(Arc<wobtrace::Render>);

impl Render {
    fn new(render: wobtrace::Render) -> Self {
        Self(Arc::new(render))
    }
}

#[pymethods]
impl Render {
    fn report(&self) -> Report {
        report(self.0.report())
    }

    fn resolution(&self) -> (usize, usize) {
        self.0.resolution().into()
    }

    fn names(&self, py: Python, run: &Run) -> PyResult<Vec<String>> {
        let render = self.0.clone();
        run.on_threads(py, move |_| Ok(render.channels().map(|(name, _)| name).collect()))
    }

    /// The bytes of its `f32`s. Ask for the names first, which draws the picture.
    fn channel<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyByteArray>> {
        let values = self.0.channel(name).unwrap_or_default();
        bytes_of(py, values.len(), values.iter().map(|value| value.to_ne_bytes()))
    }

    fn png<'py>(&self, py: Python<'py>, run: &Run) -> PyResult<Bound<'py, PyBytes>> {
        let render = self.0.clone();
        run.on_threads(py, move |_| render.png()).map(|bytes| PyBytes::new(py, &bytes))
    }

    fn save(&self, py: Python, run: &Run, path: PathBuf) -> PyResult<()> {
        let render = self.0.clone();
        run.on_threads(py, move |_| render.save(path))
    }
}

/// Runs the command line, and gives its exit status.
#[pyfunction]
fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| wobtrace::run_with(&built_in(), arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Render>()?;
    module.add_class::<Run>()?;
    module.add_class::<Scene>()?;
    module.add_class::<Solution>()?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
