//! Reading `[[integrator]]` entries.

use toml::de::ValueDeserializer;

use super::node::{Node, Table};
use crate::error::{Error, Result};
use crate::integrator::{Integrator, Plugin, Quantity};
use crate::text::suggestion;

/// The keys that the driver reads, whatever the type.
const COMMON: [&str; 4] = ["type", "name", "gradient", "cross_check"];

/// An integrator as a scene asks for it. Each gives one layer of the output.
#[derive(Debug, Clone)]
pub(crate) struct LayerSpec {
    pub plugin: Plugin,
    pub name: String,
    pub gradient: bool,
    /// Overrides whether the integrator asks to be compared with the default solver.
    pub cross_check: Option<bool>,
    /// Its parameters, as an inline table.
    pub parameters: String,
    /// Its place in the scene file, or the file's name.
    pub place: String,
}

impl LayerSpec {
    pub fn with_defaults(plugin: Plugin, place: &str) -> Self {
        Self {
            plugin,
            name: plugin.name.to_owned(),
            gradient: false,
            cross_check: None,
            parameters: "{}".to_owned(),
            place: place.to_owned(),
        }
    }

    /// The layer that `--integrator TYPE` asks for.
    pub fn named(name: &str, plugins: &[Plugin], place: &str) -> Result<Self> {
        let names: Vec<&str> = plugins.iter().map(Plugin::name).collect();
        match plugins.iter().rfind(|plugin| plugin.name == name) {
            Some(&plugin) => Ok(Self::with_defaults(plugin, place)),
            None => Err(Error::input(format!(
                "unknown integrator `{name}`; {}",
                suggestion(name, &names)
            ))),
        }
    }

    /// Whether it estimates the solution, and not light.
    pub fn is_solver(&self) -> bool {
        self.plugin.quantity == Quantity::Solution
    }

    pub fn default_for(quantity: Quantity, plugins: &[Plugin], place: &str) -> Option<Self> {
        let plugin =
            plugins.iter().rfind(|plugin| plugin.is_default && plugin.quantity == quantity)?;
        Some(Self::with_defaults(*plugin, place))
    }

    pub fn instantiate(&self) -> Result<Box<dyn Integrator>> {
        self.plugin
            .instantiate(&self.parameters)
            .map_err(|error| self.blame(Error::input(error.message())))
    }

    /// Says which integrator an error comes from.
    pub fn blame(&self, error: Error) -> Error {
        error.within(format!("{}: integrator `{}`", self.place, self.plugin.name))
    }
}

/// The scene's layers, or the default ones if it names none.
pub(super) fn layers(
    root: &Table,
    plugins: &[Plugin],
    has_boundary: bool,
) -> Result<Vec<LayerSpec>> {
    let quantities: &[Quantity] = if has_boundary {
        &[Quantity::Solution, Quantity::Occlusion]
    } else {
        &[Quantity::Radiance]
    };
    let file = root.node.document.name();
    let defaults: Vec<LayerSpec> = quantities
        .iter()
        .filter_map(|&quantity| LayerSpec::default_for(quantity, plugins, file))
        .collect();
    let entries: Vec<Node> = root.get("integrator").iter().flat_map(Node::one_or_more).collect();
    // `--set integrator.0.gradient=true` on a scene that names none amends the defaults.
    let amends_defaults = entries.iter().all(|entry| entry.document.is_override(entry.span()));

    let mut layers: Vec<LayerSpec> = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        let default = defaults.get(index).filter(|_| amends_defaults).map(|layer| layer.plugin);
        layers.push(layer(entry, default, plugins, &layers)?);
    }
    if amends_defaults {
        let is_new = |default: &LayerSpec| {
            layers.iter().all(|layer| layer.plugin.quantity != default.plugin.quantity)
        };
        let rest: Vec<LayerSpec> =
            defaults.into_iter().skip(entries.len()).filter(is_new).collect();
        layers.extend(rest);
    }
    Ok(layers)
}

fn layer(
    entry: &Node,
    default: Option<Plugin>,
    plugins: &[Plugin],
    earlier: &[LayerSpec],
) -> Result<LayerSpec> {
    let names: Vec<&str> = plugins.iter().map(Plugin::name).collect();
    let plugin = match (entry.unchecked_table()?.get("type"), default) {
        (Some(name), _) => {
            LayerSpec::named(name.text()?, plugins, "").map_err(|error| name.blame(error))?.plugin
        }
        (None, Some(default)) => default,
        (None, None) => {
            entry.table(&COMMON)?;
            return Err(
                entry.error(format!("`integrator` needs a `type`: one of {}", names.join(", ")))
            );
        }
    };
    let own = plugin.parameter_names();
    let table = entry.table(&own.iter().map(String::as_str).chain(COMMON).collect::<Vec<_>>())?;
    let parameters = table.without(&COMMON);
    (plugin.build)(ValueDeserializer::from(parameters.clone()))
        .map_err(|error| entry.serde_error(&error))?;
    let parameters: toml::Value = Node { value: &parameters, ..*entry }.read()?;

    let gradient = table.optional("gradient", Node::flag)?.unwrap_or(false);
    if gradient && plugin.quantity != Quantity::Solution {
        return Err(table
            .require("gradient")?
            .error(format!("`{}` estimates light, which has no gradient", plugin.name)));
    }
    let name = layer_name(&table, plugin.name, earlier)?;
    Ok(LayerSpec {
        plugin,
        name,
        gradient,
        cross_check: table.optional("cross_check", Node::flag)?,
        parameters: parameters.to_string(),
        place: entry.place(),
    })
}

/// The name given, or else the type's, numbered if it is taken.
fn layer_name(table: &Table, kind: &str, earlier: &[LayerSpec]) -> Result<String> {
    const MAX_BYTES: usize = 200;
    let is_taken = |name: &str| earlier.iter().any(|layer| layer.name == name);
    let Some(node) = table.get("name") else {
        let numbered = (2..).map(|number| format!("{kind}-{number}"));
        return Ok(std::iter::once(kind.to_owned())
            .chain(numbered)
            .find(|name| !is_taken(name))
            .unwrap_or_default());
    };
    match node.text()? {
        name if is_taken(name) => {
            Err(node.error(format!("another integrator is already named `{name}`")))
        }
        "P" => Err(node.error("the name `P` is taken by the evaluation points")),
        name if name.is_empty() || name.len() > MAX_BYTES || name.contains(char::is_control) => {
            Err(node.error(format!(
                "a layer's name has 1 to {MAX_BYTES} bytes, and no control characters"
            )))
        }
        name => Ok(name.to_owned()),
    }
}
