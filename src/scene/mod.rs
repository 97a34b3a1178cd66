//! What an integrator is given: shapes that light sees, and the problem that they bound.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::error::{Error, Result};
use crate::light::Stage;
use crate::math::{Bounds, Dimension};
use crate::mesh::{Mesh, Solid};
use crate::problem::{Body, Domain, Equation, Problem, Region, Sides};
use crate::view::View;

/// The geometry and the problem of a scene file.
#[derive(Debug, Clone)]
pub struct Scene {
    pub(crate) shapes: Vec<Shape>,
    /// The problem, or `None` if no shape has a boundary condition.
    pub(crate) problem: Option<Problem>,
    pub(crate) stage: Arc<Stage>,
    pub(crate) view: Arc<View>,
    /// What was left unread in its images.
    pub(crate) notes: Vec<String>,
}

/// One `[[shape]]` entry.
#[derive(Debug, Clone)]
pub(crate) struct Shape {
    pub name: String,
    /// Its place in the scene file.
    pub place: String,
    pub mesh: Arc<Mesh>,
    /// What was mended when its file was read.
    pub repairs: Vec<String>,
    /// The first element of each `[[shape.medium]]` entry's solids.
    pub solids: Vec<usize>,
    pub is_sheet: bool,
}

impl Shape {
    /// A sentence for `check`, if its model has an image that the scene does not read.
    pub fn unread_image(&self) -> Option<String> {
        let has_image =
            self.mesh.paints_in_use().any(|(_, paint)| matches!(paint.image, Some(Ok(_))));
        (has_image && !self.mesh.palette.is_used.load(Ordering::Relaxed)).then(|| {
            format!(
                "the model's own textures on `{}` are left unread; {{ type = \"model\" }} reads them \
                 as a colour or a boundary value",
                self.name
            )
        })
    }

    /// This shape as a part of the boundary.
    pub fn body(&self, regions: Vec<Region>) -> Body {
        let plain = Body::new(self.name.clone(), self.place.clone(), self.mesh.clone(), regions);
        Body { is_sheet: self.is_sheet, ..plain }
    }
}

impl Scene {
    /// The problem, for a command that cannot do without one.
    pub(crate) fn require_problem(&self) -> Result<&Problem> {
        self.problem.as_ref().ok_or_else(|| {
            Error::input("there is nothing to solve: give a shape a [[shape.boundary]] entry, such as `dirichlet = \"x\"`")
        })
    }

    /// The shapes with a boundary entry, or all if none has one, and the solid that they bound.
    pub(crate) fn bodies(&self) -> Result<(Arc<[Body]>, Arc<Solid>)> {
        if let Some(problem) = &self.problem {
            return Ok((problem.bodies.clone(), problem.solid.clone()));
        }
        let bodies: Arc<[Body]> = self.shapes.iter().map(|shape| shape.body(Vec::new())).collect();
        if bodies.is_empty() {
            return Err(Error::input("the scene has no [[shape]]"));
        }
        Body::solid(&bodies, &Equation::default(), Sides::Exterior).map(|solid| (bodies, solid))
    }

    pub(crate) fn has_floating(&self) -> bool {
        self.problem.as_ref().is_some_and(|problem| !problem.floating.is_empty())
    }

    /// The same shapes, posing another problem.
    pub(crate) fn with_problem(&self, problem: Problem) -> Self {
        let (stage, view) = (self.stage.clone(), self.view.clone());
        Self {
            shapes: self.shapes.clone(),
            problem: Some(problem),
            stage,
            view,
            notes: self.notes.clone(),
        }
    }

    /// The scene as light sees it.
    #[inline]
    pub fn stage(&self) -> &Stage {
        &self.stage
    }

    /// Whether the scene is 2D or 3D.
    pub fn dimension(&self) -> Dimension {
        self.shapes.first().map_or(Dimension::Three, |shape| shape.mesh.dimension)
    }

    /// The box around all of its shapes.
    pub fn bounds(&self) -> Bounds {
        self.shapes.iter().map(|shape| shape.mesh.bounds()).fold(Bounds::EMPTY, Bounds::union)
    }

    /// The connected parts of the space in which the problem is solved. Only interfaces
    /// couple them. There are none if the scene has no boundary.
    pub fn domains(&self) -> &[Domain] {
        self.problem.as_ref().map_or(&[], |problem| &problem.domains)
    }

    /// Whether the problem's data are colours. If not, a value's three components are equal.
    pub fn is_color(&self) -> bool {
        self.problem.as_ref().is_some_and(Problem::is_color)
    }
}
