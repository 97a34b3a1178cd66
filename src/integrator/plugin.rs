//! An integrator's entry in the list that the command line is given.

use schemars::{JsonSchema, Schema};
use serde::de::DeserializeOwned;
use toml::de::ValueDeserializer;

use super::Integrator;

/// What an integrator's samples are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The solution of the scene's problem at a point.
    Solution,
    /// The radiance through a pixel.
    Radiance,
    /// How open the surface in a pixel is, from 0 to 1.
    Occlusion,
}

type Built = Result<Box<dyn Integrator>, toml::de::Error>;

/// An integrator under the `type` by which scenes ask for it.
#[derive(Debug, Clone, Copy)]
pub struct Plugin {
    pub(crate) name: &'static str,
    pub(crate) quantity: Quantity,
    pub(crate) is_default: bool,
    pub(crate) build: fn(ValueDeserializer) -> Built,
    /// The doc comments and defaults of its struct and fields.
    pub(crate) schema: fn() -> Schema,
}

impl Plugin {
    /// Registers `T`, whose fields are the keys of its `[[integrator]]` table.
    pub fn new<T>(name: &'static str, quantity: Quantity) -> Self
    where
        T: Integrator + DeserializeOwned + JsonSchema + 'static,
    {
        Self {
            name,
            quantity,
            is_default: false,
            build: |parameters| Ok(Box::new(T::deserialize(parameters)?)),
            schema: || {
                let settings = schemars::generate::SchemaSettings::default()
                    .with(|settings| settings.inline_subschemas = true);
                settings.into_generator().into_root_schema_for::<T>()
            },
        }
    }

    /// Makes this the default for its quantity, in a scene that names no integrator: a solution and
    /// occlusion if the scene has a boundary, radiance if not. The last default in the list wins.
    #[must_use]
    pub fn as_default(self) -> Self {
        Self { is_default: true, ..self }
    }

    /// The `type` that it answers to.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// An instance with the parameters in `table`, an inline TOML table.
    pub(crate) fn instantiate(&self, table: &str) -> Built {
        (self.build)(ValueDeserializer::parse(table)?)
    }

    pub(crate) fn parameter_names(&self) -> Vec<String> {
        let schema = (self.schema)();
        let properties = schema.get("properties").and_then(|properties| properties.as_object());
        properties.map(|properties| properties.keys().cloned().collect()).unwrap_or_default()
    }
}
