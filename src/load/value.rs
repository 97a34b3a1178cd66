//! A scene's tables as a program builds them.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use crate::error::{Error, Result};
use crate::texture::Function;

/// One of the scene file's tables, built in code. It takes the same keys, under the same checks.
///
/// ```
/// use wobtrace::{Dict, SceneFile, Value};
///
/// let corners = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
/// let faces = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]];
/// let entry = Dict::new().with("dirichlet", Value::function(|point, _normal| point.x));
/// let shape = Dict::mesh(&corners, &faces).with("boundary", [entry]);
/// let file = SceneFile::build(&Dict::new().with("shape", [shape]), &wobtrace::built_in())?;
/// # Ok::<(), wobtrace::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Dict(pub(super) Vec<(String, Value)>);

/// What a key of a [`Dict`] holds. Numbers, flags, strings, vectors, lists and tables convert to it.
#[derive(Debug, Clone)]
pub struct Value(pub(super) ValueKind);

#[derive(Debug, Clone)]
pub(super) enum ValueKind {
    /// A number, a flag or a string.
    Scalar(toml::Value),
    List(Vec<Value>),
    Dict(Dict),
    Array(Array),
    Function(Function),
}

/// Numbers in rows, the last axis running fastest.
#[derive(Debug, Clone)]
pub(super) struct Array {
    pub shape: Vec<usize>,
    pub numbers: Arc<Vec<f64>>,
}

impl Dict {
    /// A table with no keys.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a table from TOML.
    pub fn parse(text: &str) -> Result<Self> {
        let table: toml::Table = text.parse().map_err(|error| Error::input(format!("{error}")))?;
        Ok(Self::from_toml(table))
    }

    /// A shape of type `mesh`. A vertex has 3 coordinates, or 2 in 2D. A face has the indices of
    /// 3 or more vertices, or in 2D of a segment's 2.
    pub fn mesh<const AXES: usize, const CORNERS: usize>(
        vertices: &[[f64; AXES]],
        faces: &[[u32; CORNERS]],
    ) -> Self {
        let indices = faces.as_flattened().iter().map(|&index| index.into()).collect();
        Self::new()
            .with("type", "mesh")
            .with(
                "vertices",
                Value::array(vertices.as_flattened().to_vec(), &[vertices.len(), AXES]),
            )
            .with("faces", Value::array(indices, &[faces.len(), CORNERS]))
    }

    /// Sets a key, in place of any value that it had.
    #[must_use]
    pub fn with(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        let key = key.into();
        self.0.retain(|(own, _)| *own != key);
        self.0.push((key, value.into()));
        self
    }

    fn from_toml(table: toml::Table) -> Self {
        Self(table.into_iter().map(|(key, value)| (key, Value::from_toml(value))).collect())
    }
}

/// Collects a table. The loader refuses a key that comes twice.
impl<K: Into<String>, V: Into<Value>> FromIterator<(K, V)> for Dict {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(key, value)| (key.into(), value.into())).collect())
    }
}

impl Value {
    /// Many numbers, row by row, such as a mesh's `vertices` or a value at each of them. The loader
    /// refuses a `shape` that does not fit their count.
    pub fn array(numbers: Vec<f64>, shape: &[usize]) -> Self {
        Self(ValueKind::Array(Array { shape: shape.to_vec(), numbers: Arc::new(numbers) }))
    }

    /// A texture that is a function of the position and of the normal, which points out of the
    /// domain and is zero away from any surface. It must give the same number each time.
    pub fn function(function: impl Fn(DVec3, DVec3) -> f64 + Send + Sync + 'static) -> Self {
        Self(ValueKind::Function(Function::new(function)))
    }

    fn from_toml(value: toml::Value) -> Self {
        Self(match value {
            toml::Value::Table(table) => ValueKind::Dict(Dict::from_toml(table)),
            toml::Value::Array(list) => {
                ValueKind::List(list.into_iter().map(Self::from_toml).collect())
            }
            scalar => ValueKind::Scalar(scalar),
        })
    }
}

macro_rules! scalars {
    ($($type:ty),*) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Self(ValueKind::Scalar(value.into()))
            }
        }
    )*};
}
scalars!(bool, i32, u32, i64, f32, f64, &str, String);

impl From<usize> for Value {
    fn from(value: usize) -> Self {
        i64::try_from(value).map_or((value as f64).into(), Self::from)
    }
}

impl From<DVec2> for Value {
    fn from(vector: DVec2) -> Self {
        vector.to_array().into()
    }
}

impl From<DVec3> for Value {
    fn from(vector: DVec3) -> Self {
        vector.to_array().into()
    }
}

impl From<Dict> for Value {
    fn from(dict: Dict) -> Self {
        Self(ValueKind::Dict(dict))
    }
}

impl<T: Into<Self>> From<Vec<T>> for Value {
    fn from(list: Vec<T>) -> Self {
        Self(ValueKind::List(list.into_iter().map(Into::into).collect()))
    }
}

impl<T: Into<Self>, const COUNT: usize> From<[T; COUNT]> for Value {
    fn from(list: [T; COUNT]) -> Self {
        Vec::from(list).into()
    }
}

impl Array {
    /// Formats the shape as NumPy does.
    pub fn show_shape(&self) -> String {
        let axes: Vec<String> = self.shape.iter().map(usize::to_string).collect();
        format!("({}{})", axes.join(", "), if axes.len() == 1 { "," } else { "" })
    }
}
