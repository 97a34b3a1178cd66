//! `wobtrace integrators`. All that it says comes from the plug-ins' own source.

use clap::Args;
use serde_json::Value;

use super::solve::start_threads;
use super::terminal::Terminal;
use crate::error::{Error, Result};
use crate::integrator::{Feature, Plugin, Quantity};
use crate::load::LayerSpec;
use crate::text::short;
use crate::verify::{self, Settings};

const LINE_WIDTH: usize = 96;

/// List the integrators, or give one's parameters and limits
#[derive(Args)]
#[command(after_help = "Examples:\n  wobtrace integrators\n  wobtrace integrators TYPE\n  \
                        wobtrace integrators TYPE --check --only 2D --set KEY=VALUE")]
pub(super) struct Integrators {
    /// The integrator to describe
    #[arg(value_name = "TYPE")]
    name: Option<String>,
    /// Run it against exact solutions of every kind of problem that it claims
    #[arg(long, requires = "name")]
    check: bool,
    /// Check it with this parameter
    #[arg(long = "set", value_name = "KEY=VALUE", requires = "check")]
    parameters: Vec<String>,
    /// Check only the problems whose names contain this
    #[arg(long, value_name = "TEXT", requires = "check")]
    only: Option<String>,
    /// Check it with N samples per point, or more where it is noisy
    #[arg(long, value_name = "N", requires = "check", value_parser = clap::value_parser!(u64).range(2..1 << 40))]
    samples: Option<u64>,
    /// Check it on this many threads, and not one for each core; the figures stay the same
    #[arg(long, value_name = "N", requires = "check", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl Integrators {
    pub fn run(&self, plugins: &[Plugin]) -> Result<()> {
        let Some(name) = &self.name else { return Terminal::print(&list(plugins)) };
        let plugin = LayerSpec::named(name, plugins, "")?.plugin;
        if self.check { self.check(plugin) } else { Terminal::print(&manual(&plugin, plugins)) }
    }

    fn check(&self, plugin: Plugin) -> Result<()> {
        start_threads(self.threads)?;
        let defaults = Settings::default();
        let samples = self.samples.unwrap_or(defaults.samples);
        let (parameters, only) = (self.parameters.clone(), self.only.clone().unwrap_or_default());
        let settings = Settings { parameters, only, samples, ..defaults };
        let mut outcomes = Vec::new();
        for outcome in verify::outcomes(plugin, &settings)? {
            Terminal::print(&format!("{outcome}\n"))?;
            outcomes.push(outcome);
        }
        let passed = verify::conclude(&outcomes).map_err(Error::failed)?;
        Terminal::print(&format!("\n{passed}\n"))
    }
}

fn list(plugins: &[Plugin]) -> String {
    let width = plugins.iter().map(|plugin| plugin.name.len()).max().unwrap_or(0) + 2;
    let mut text = String::new();
    for (index, plugin) in plugins.iter().enumerate() {
        // Of two plug-ins with one name, the later is used.
        if plugins[index + 1..].iter().all(|later| later.name != plugin.name) {
            let description = description((plugin.schema)().as_value());
            let summary = description.split("\n\n").next().unwrap_or_default();
            let role = default_role(plugin, plugins).unwrap_or_default();
            text += &wrapped(&format!("{:width$}", plugin.name), &format!("{summary} {role}"));
        }
    }
    text + "\n`wobtrace integrators TYPE` gives one's parameters and limits.\n"
}

fn default_role(plugin: &Plugin, plugins: &[Plugin]) -> Option<&'static str> {
    let default = LayerSpec::default_for(plugin.quantity, plugins, "")?;
    (default.plugin.name == plugin.name).then_some(match plugin.quantity {
        Quantity::Solution => "The default solver.",
        Quantity::Occlusion => "By default it draws the shapes beside a solution.",
        Quantity::Radiance => "The default for a scene without a boundary.",
    })
}

fn manual(plugin: &Plugin, plugins: &[Plugin]) -> String {
    let schema = (plugin.schema)();
    let mut sections = vec![format!("{}\n", plugin.name)];
    // Prose and code alternate between the fences.
    for (index, part) in description(schema.as_value()).split("```").enumerate() {
        if index % 2 == 1 {
            sections.push(part.lines().skip(1).map(|line| format!("      {line}\n")).collect());
        } else {
            let paragraphs = part.split("\n\n").filter(|paragraph| !paragraph.trim().is_empty());
            sections.extend(paragraphs.map(|paragraph| {
                let items = paragraph.replace("\n- ", "\0- ");
                items.split('\0').map(|item| wrapped("  ", item)).collect::<String>()
            }));
        }
    }
    sections.extend(default_role(plugin, plugins).map(|role| wrapped("  ", role)));
    sections.push(parameters(schema.as_value(), plugin));
    sections.extend(limits(plugin));
    sections.join("\n")
}

fn parameters(schema: &Value, plugin: &Plugin) -> String {
    let entry = |name: &str, terms: &str, meaning: &str| {
        wrapped(&format!("  {name}: "), terms) + &wrapped("      ", meaning)
    };
    let mut text = "Parameters:\n".to_owned();
    for (name, property) in schema["properties"].as_object().into_iter().flatten() {
        let is_required =
            schema["required"].as_array().is_some_and(|all| all.contains(&name[..].into()));
        let default = match &property["default"] {
            _ if is_required => "required".to_owned(),
            Value::Null => "optional".to_owned(),
            Value::Number(value) if value.is_f64() => {
                format!("default {}", short(value.as_f64().unwrap_or_default()))
            }
            value => format!("default {value}"),
        };
        text += &entry(name, &format!("{}; {default}", kind(property)), &description(property));
    }
    text += &entry("name", &format!("text; default {:?}", plugin.name), "The name of its layer.");
    if claims(plugin).is_some_and(|features| features.contains(&Feature::Gradient)) {
        text += &entry("gradient", "true or false; default false", "Adds ∇u to its layer.");
    }
    if plugin.instantiate("{}").is_ok_and(|own| own.capabilities().is_cross_checked) {
        let meaning = "Compares the result with the default solver's, and warns of a bias.";
        text += &entry("cross_check", "true or false; default true", meaning);
    }
    text
}

/// The values that a parameter takes, in a user's terms.
fn kind(property: &Value) -> String {
    let list = |key: &str| property[key].as_array().into_iter().flatten();
    let constants = list("enum").chain(property.get("const")).filter(|value| !value.is_null());
    let mut kinds: Vec<String> = constants.map(Value::to_string).collect();
    kinds.extend(list("oneOf").chain(list("anyOf")).map(kind).filter(|kind| !kind.is_empty()));
    if kinds.is_empty() {
        let types = list("type").chain([&property["type"]]).filter_map(Value::as_str);
        kinds.extend(types.filter(|&name| name != "null").map(|name| match name {
            "integer" => "whole number".to_owned(),
            "boolean" => "true or false".to_owned(),
            "string" => "text".to_owned(),
            "array" => "list".to_owned(),
            "object" => "table".to_owned(),
            other => other.to_owned(),
        }));
    }
    kinds.join(" or ")
}

/// What a solver claims with its default parameters.
fn claims(plugin: &Plugin) -> Option<Vec<Feature>> {
    let integrator =
        plugin.instantiate("{}").ok().filter(|_| plugin.quantity == Quantity::Solution);
    integrator.map(|integrator| integrator.capabilities().features)
}

fn limits(plugin: &Plugin) -> Option<String> {
    let claimed = claims(plugin)?;
    let features = |is_claimed: bool| {
        let chosen = Feature::ALL.into_iter().filter(|own| claimed.contains(own) == is_claimed);
        // Without a flux matrix nothing is refused: its columns are solved one by one.
        let chosen = chosen.filter(|&own| is_claimed || own != Feature::FluxMatrix);
        chosen.map(Feature::description).collect::<Vec<_>>()
    };
    let solved = [vec!["interior Dirichlet problems"], features(true)].concat();
    let mut text = "Limits, with its default parameters:\n".to_owned();
    text += &wrapped("  handles: ", &solved.join("; "));
    Some(text + &wrapped("  refuses: ", &features(false).join("; ")))
}

fn description(schema: &Value) -> String {
    let parts = ["title", "description"].into_iter().filter_map(|key| schema[key].as_str());
    // A title is the type's name, unless the doc comment starts with a heading.
    let is_prose = |part: &&str| part.contains(char::is_whitespace);
    parts.filter(is_prose).collect::<Vec<_>>().join("\n\n")
}

/// `text` filled into lines, the first after `label` and the others indented as far.
fn wrapped(label: &str, text: &str) -> String {
    let indent = label.chars().count();
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < LINE_WIDTH => {
                *line += &format!(" {word}");
            }
            Some(_) => lines.push(format!("{:indent$}{word}", "")),
            None => lines.push(format!("{label}{word}")),
        }
    }
    lines.iter().map(|line| format!("{line}\n")).collect()
}
