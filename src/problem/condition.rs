//! Boundary conditions, and the named regions that carry them.

use std::sync::OnceLock;

use glam::DVec3;

use crate::expression::Expression;
use crate::texture::{Support, Texture, TextureContext};

/// Which quantity a boundary condition gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConditionKind {
    /// u = value.
    Dirichlet,
    /// ∂u/∂n = value.
    Neumann,
    /// ∂u/∂n + alpha u = value.
    Robin,
    /// u is one unknown constant, and the mean of ∂u/∂n over the region is the value. No integrator
    /// meets it: the driver solves it as a sum of Dirichlet problems.
    Floating,
    /// Another medium lies beyond, at the element's [twin](crate::Domain::twin). k ∂u/∂n is
    /// continuous, and so is u unless they have a contact. The value is 0.
    Interface,
}

/// The boundary condition at one point.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Condition {
    /// Which quantity is given.
    pub kind: ConditionKind,
    /// The given value, as a colour. A number fills all three components.
    pub value: DVec3,
    /// The weight of u in a Robin condition, and 0 in the others.
    pub alpha: f64,
}

/// A texture of the problem, which remembers where it first failed to give a finite number.
#[derive(Debug, Clone)]
pub(crate) struct DataField {
    pub texture: Texture,
    /// The texture's place in the scene file and its text, for messages.
    pub label: String,
    fault: OnceLock<DVec3>,
}

impl DataField {
    pub fn new(texture: Texture, label: String) -> Self {
        Self { texture, label, fault: OnceLock::new() }
    }

    #[inline]
    pub fn evaluate(&self, context: &TextureContext) -> DVec3 {
        let value = self.texture.evaluate(context);
        if !value.element_sum().is_finite() {
            self.fault.get_or_init(|| context.position);
        }
        value
    }

    pub fn fault(&self) -> Option<DVec3> {
        self.fault.get().copied()
    }
}

/// One `[[shape.boundary]]` entry.
#[derive(Debug, Clone)]
pub(crate) struct Region {
    pub name: String,
    /// Its place in the scene file.
    pub place: String,
    /// The `where` expression.
    pub filter: Option<Expression>,
    /// For each element of the mesh, whether it is in the entry's `group`.
    pub members: Option<Vec<bool>>,
    pub kind: ConditionKind,
    pub value: DataField,
    pub alpha: Option<DataField>,
    /// ∫ ∂u/∂n over the region, if the entry gives that and not a value at each point.
    pub total: Option<f64>,
    /// Whether the data were given as flows. They have then been divided by the problem's own k.
    pub is_flow: bool,
}

impl Region {
    /// A region that is in no scene file, applies everywhere, and has the value 0.
    pub fn new(name: String, kind: ConditionKind) -> Self {
        let (place, value) = (String::new(), DataField::new(Texture::number(0.0), String::new()));
        Self {
            name,
            place,
            filter: None,
            members: None,
            kind,
            value,
            alpha: None,
            total: None,
            is_flow: false,
        }
    }

    pub fn has_element(&self, element: usize) -> bool {
        self.members.as_ref().is_none_or(|members| members[element])
    }

    /// Whether the entry applies at `context`, or `None` if its `where` gives no number there.
    #[inline]
    pub fn matches(&self, context: &TextureContext) -> Option<bool> {
        if matches!(context.support, Support::Element(_, element) if !self.has_element(element)) {
            return Some(false);
        }
        let truth =
            self.filter.as_ref().map_or(1.0, |filter| filter.evaluate(&context.variables(filter)));
        (!truth.is_nan()).then_some(truth != 0.0)
    }

    #[inline]
    pub fn condition(&self, context: &TextureContext, scale: f64) -> Condition {
        let alpha = self.alpha.as_ref().map_or(0.0, |alpha| scale * alpha.evaluate(context).x);
        Condition { kind: self.kind, value: scale * self.value.evaluate(context), alpha }
    }

    pub fn data(&self) -> impl Iterator<Item = &DataField> {
        std::iter::once(&self.value).chain(&self.alpha)
    }
}
