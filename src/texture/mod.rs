//! Values that vary over a surface or through space: boundary data, sources, emission, colours.

mod bitmap;
mod decode;
mod enclose;
mod model;

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use glam::{DVec2, DVec3};

pub(crate) use bitmap::Bitmap;
pub(crate) use decode::DecodeOptions;

use crate::expression::{Expression, Variables};
use crate::mesh::Mesh;

/// A number or a colour at each point. A number fills all three components.
#[derive(Debug, Clone)]
pub(crate) enum Texture {
    Constant(DVec3),
    Expression(Expression),
    /// One scalar texture for each of red, green and blue.
    Channels(Box<[Texture; 3]>),
    Image(Bitmap),
    Checker {
        cells: Cells,
        values: Box<[Texture; 2]>,
    },
    /// The mesh's attribute with this index.
    Vertex {
        attribute: usize,
        is_color: bool,
    },
    Product(Box<[Texture; 2]>),
    /// A texture that has no jumps, plus a number.
    Shifted(Box<Texture>, f64),
    Function(Function),
    /// One texture for each paint in the mesh's palette.
    Painted(Arc<[Texture]>),
}

/// A program's own function of the position and the normal. It can only be sampled.
#[derive(Clone)]
pub(crate) struct Function(Arc<dyn Fn(DVec3, DVec3) -> f64 + Send + Sync>);

impl Function {
    pub fn new(function: impl Fn(DVec3, DVec3) -> f64 + Send + Sync + 'static) -> Self {
        Self(Arc::new(function))
    }
}

// The function is only called, and must be pure, so a panic leaves no broken state.
impl UnwindSafe for Function {}
impl RefUnwindSafe for Function {}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Function")
    }
}

/// How a checker is laid out.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Cells {
    /// This many cells along each texture coordinate.
    Count(f64),
    /// Cubes in space, with this side.
    Size(f64),
}

/// Keeps a face that lies between two cubes of a checker from flickering.
const SHIFT: f64 = 1e-6;

impl Cells {
    fn parity(self, context: &TextureContext) -> usize {
        let cell = match self {
            Self::Count(count) => (count * context.uv()).extend(0.0),
            Self::Size(size) => context.position * (1.0 / size) + SHIFT,
        };
        usize::from(cell.floor().element_sum().rem_euclid(2.0) != 0.0)
    }
}

/// The context in which a texture is evaluated.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TextureContext<'a> {
    pub position: DVec3,
    pub normal: DVec3,
    pub support: Support<'a>,
}

/// The source of the texture coordinates.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Support<'a> {
    Element(&'a Mesh, usize),
    Coordinates(DVec2),
}

impl TextureContext<'_> {
    pub fn in_space(position: DVec3) -> Self {
        Self { position, normal: DVec3::ZERO, support: Support::Coordinates(DVec2::ZERO) }
    }

    pub fn uv(&self) -> DVec2 {
        match self.support {
            Support::Coordinates(uv) => uv,
            Support::Element(mesh, element) => {
                mesh.uvs.get(element).map_or(DVec2::ZERO, |corners| {
                    self.interpolate(corners.map(|uv| uv.extend(0.0))).truncate()
                })
            }
        }
    }

    /// What `expression` reads here.
    #[inline]
    pub fn variables(&self, expression: &Expression) -> Variables {
        let element = match self.support {
            Support::Element(_, element) => element as f64,
            Support::Coordinates(_) => 0.0,
        };
        let uv = if expression.reads_uv() { self.uv() } else { DVec2::ZERO };
        Variables { position: self.position, normal: self.normal, element, uv }
    }

    /// Which of a [`Texture::Painted`]'s `parts` applies here, and its number.
    fn paint<'t>(&self, parts: &'t [Texture]) -> (&'t Texture, u32) {
        static WHITE: Texture = Texture::Constant(DVec3::ONE);
        let number = match self.support {
            Support::Element(mesh, element) => {
                mesh.paints.get(element).copied().unwrap_or(u32::MAX)
            }
            Support::Coordinates(_) => u32::MAX,
        };
        (parts.get(number as usize).unwrap_or(&WHITE), number)
    }

    fn interpolate(&self, corners: [glam::Vec3; 3]) -> DVec3 {
        let Support::Element(mesh, element) = self.support else { return DVec3::ZERO };
        let weights = mesh.simplex(element).barycentric(self.position);
        (0..3).map(|corner| weights[corner] * corners[corner].as_dvec3()).sum()
    }
}

impl Texture {
    pub fn number(value: f64) -> Self {
        Self::Constant(DVec3::splat(value))
    }

    pub fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Constant(a), Self::Constant(b)) => Self::Constant(a * b),
            (a, b) => Self::Product(Box::new([a, b])),
        }
    }

    #[inline]
    pub fn evaluate(&self, context: &TextureContext) -> DVec3 {
        match self {
            Self::Constant(value) => *value,
            Self::Expression(expression) => {
                DVec3::splat(expression.evaluate(&context.variables(expression)))
            }
            _ => self.evaluate_compound(context),
        }
    }

    fn evaluate_compound(&self, context: &TextureContext) -> DVec3 {
        match self {
            Self::Constant(_) | Self::Expression(_) => self.evaluate(context),
            Self::Channels(channels) => {
                DVec3::from_array(channels.each_ref().map(|c| c.evaluate(context).x))
            }
            Self::Image(bitmap) => bitmap.lookup(context.uv()),
            Self::Checker { cells, values } => values[cells.parity(context)].evaluate(context),
            Self::Vertex { attribute, .. } => match context.support {
                Support::Element(mesh, element) => {
                    context.interpolate(mesh.attributes[*attribute].corners[element])
                }
                Support::Coordinates(_) => DVec3::ZERO,
            },
            Self::Product(factors) => factors[0].evaluate(context) * factors[1].evaluate(context),
            Self::Shifted(texture, level) => texture.evaluate(context) + *level,
            Self::Function(function) => DVec3::splat(function.0(context.position, context.normal)),
            Self::Painted(parts) => context.paint(parts).0.evaluate(context),
        }
    }

    pub fn constant(&self) -> Option<DVec3> {
        match self {
            Self::Constant(value) => Some(*value),
            _ => None,
        }
    }

    /// Whether its three components can differ.
    pub fn is_color(&self) -> bool {
        match self {
            Self::Constant(value) => *value != DVec3::splat(value.x),
            Self::Expression(_) | Self::Function(_) => false,
            Self::Shifted(texture, _) => texture.is_color(),
            Self::Channels(_) => true,
            Self::Image(bitmap) => bitmap.is_color(),
            Self::Vertex { is_color, .. } => *is_color,
            Self::Painted(parts) => parts.iter().any(Self::is_color),
            Self::Checker { values: parts, .. } | Self::Product(parts) => {
                parts.iter().any(Self::is_color)
            }
        }
    }
}
