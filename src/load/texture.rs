//! Reading textures and expressions.

use toml::de::DeValue;

use super::node::{Node, Table};
use super::value::ValueKind;
use crate::error::Result;
use crate::expression::Expression;
use crate::mesh::Mesh;
use crate::problem::DataField;
use crate::text::suggestion;
use crate::texture::{Bitmap, Cells, DecodeOptions, Texture};

const TYPES: &[(&str, &[&str])] = &[
    ("image", &["file", "srgb"]),
    ("checker", &["values", "colors", "count", "size"]),
    ("vertex", &["attribute"]),
    ("model", &[]),
];

/// What a texture is laid on, which decides what it may read.
#[derive(Clone, Copy)]
pub(super) enum Carrier<'a> {
    Mesh(&'a Mesh),
    /// The sphere of directions, whose coordinates are longitude and latitude.
    Sky,
    Space,
}

impl Carrier<'_> {
    fn has_coordinates(self) -> bool {
        match self {
            Self::Mesh(mesh) => !mesh.uvs.is_empty(),
            Self::Sky => true,
            Self::Space => false,
        }
    }
}

impl Node<'_> {
    pub fn expression(&self, carrier: Carrier) -> Result<Expression> {
        let text = self.text()?;
        let expression = Expression::parse(text).map_err(|error| {
            // If the string has escapes, its text is not found in the file, and the whole string is
            // marked.
            let start = self.document.source(self.span()).find(text).filter(|_| !text.is_empty());
            let at = start.map(|start| self.span().start + start + error.offset);
            self.document.error(at.map_or(self.span(), |at| at..at + 1), error.message)
        })?;
        if matches!(carrier, Carrier::Space) && expression.reads_surface() {
            return Err(self.error(format!(
                "`{}` is read away from any surface, so it can use only x, y and z",
                self.key
            )));
        }
        if expression.reads_uv() {
            self.need_coordinates(carrier)?;
        }
        Ok(expression)
    }

    pub fn texture(&self, carrier: Carrier) -> Result<Texture> {
        if let Some(ValueKind::Function(function)) = self.built() {
            return Ok(Texture::Function(function.clone()));
        }
        let mesh = if let Carrier::Mesh(mesh) = carrier { Some(mesh) } else { None };
        if let Some(texture) = self.bulk_texture(mesh)? {
            return Ok(texture);
        }
        match self.value.get_ref() {
            _ if self.is_number() => Ok(Texture::number(self.number()?)),
            DeValue::String(_) => {
                let expression = self.expression(carrier)?;
                match expression.constant() {
                    Some(value) if value.is_finite() => Ok(Texture::number(value)),
                    _ => Ok(Texture::Expression(expression)),
                }
            }
            DeValue::Array(_) => self.color(carrier),
            DeValue::Table(_) => match self.typed_table("texture type", TYPES, &[])? {
                ("image", table) => {
                    self.need_coordinates(carrier)?;
                    let (file, srgb) =
                        (table.require("file")?, table.optional("srgb", Node::flag)?);
                    let options = DecodeOptions { is_srgb: srgb, is_turned: true };
                    let bitmap = Bitmap::read(&file.path()?, options, &|own| file.note(&own));
                    Ok(Texture::Image(bitmap.map_err(|error| file.blame(error))?))
                }
                ("model", _) => match carrier {
                    Carrier::Mesh(mesh) => Texture::of_model(mesh, &|own| self.note(&own))
                        .map_err(|error| self.blame(error)),
                    _ => Err(self.error("only a shape has a model's colours")),
                },
                ("checker", table) => checker(&table, carrier),
                (_, table) => vertex(&table.require("attribute")?, carrier),
            },
            _ => Err(self.expected(
                "a number, a colour [r, g, b], an expression in quotes or a texture table",
            )),
        }
    }

    pub fn scalar_texture(&self, carrier: Carrier) -> Result<Texture> {
        let texture = self.texture(carrier)?;
        if texture.is_color() {
            return Err(
                self.error(format!("`{}` must be a number at each point, not a colour", self.key))
            );
        }
        Ok(texture)
    }

    /// `texture`, which was read from this value, labelled with its place and text.
    pub fn data(&self, texture: Texture) -> DataField {
        let label = match self.text() {
            Ok(text) => format!("{}: `{} = {text:?}`", self.place(), self.key),
            Err(_) => format!("{}: `{}`", self.place(), self.key),
        };
        DataField::new(texture, label)
    }

    fn note(&self, sentence: &str) {
        self.document.notes.borrow_mut().push(format!("{}: {sentence}", self.place()));
    }

    fn color(&self, carrier: Carrier) -> Result<Texture> {
        let [r, g, b] = self.list()?[..] else {
            return Err(self.error("a colour has three components: [r, g, b]"));
        };
        let channels =
            [r.scalar_texture(carrier)?, g.scalar_texture(carrier)?, b.scalar_texture(carrier)?];
        Ok(match channels.each_ref().map(Texture::constant) {
            [Some(r), Some(g), Some(b)] => Texture::Constant(glam::DVec3::new(r.x, g.x, b.x)),
            _ => Texture::Channels(Box::new(channels)),
        })
    }

    fn need_coordinates(&self, carrier: Carrier) -> Result<()> {
        if carrier.has_coordinates() {
            return Ok(());
        }
        Err(self.error(format!("`{}` needs texture coordinates, and there are none here; use an expression in x, y and z", self.key)))
    }
}

fn checker(table: &Table, carrier: Carrier) -> Result<Texture> {
    const CELLS: f64 = 8.0;
    let values = match table.get("values").or(table.get("colors")) {
        None => [Texture::number(0.0), Texture::number(1.0)],
        Some(values) => match values.list()?[..] {
            [first, second] => [first.texture(carrier)?, second.texture(carrier)?],
            _ => return Err(values.error(format!("`{}` needs two textures", values.key))),
        },
    };
    let cells = match (table.get("count"), table.get("size"), carrier) {
        (Some(_), Some(size), _) => {
            return Err(size.error("give a checker `count` or `size`, not both"));
        }
        (Some(count), None, _) => {
            count.need_coordinates(carrier).and(count.positive()).map(Cells::Count)?
        }
        (None, Some(size), _) => Cells::Size(size.positive()?),
        _ if carrier.has_coordinates() => Cells::Count(CELLS),
        (_, _, Carrier::Mesh(mesh)) => Cells::Size(mesh.bounds().extent().max_element() / CELLS),
        _ => return Err(table.node.error("a checker in space needs the `size` of its cells")),
    };
    Ok(Texture::Checker { cells, values: Box::new(values) })
}

fn vertex(name: &Node, carrier: Carrier) -> Result<Texture> {
    let Carrier::Mesh(mesh) = carrier else {
        return Err(name.error("only a shape has vertex attributes"));
    };
    let (typed, names) =
        (name.text()?, mesh.attributes.iter().map(|a| a.name.as_str()).collect::<Vec<_>>());
    match names.iter().position(|&name| name == typed) {
        Some(attribute) => {
            Ok(Texture::Vertex { attribute, is_color: mesh.attributes[attribute].is_color })
        }
        None => Err(name.error(format!(
            "the mesh has no vertex attribute `{typed}`; {}",
            suggestion(typed, &names)
        ))),
    }
}
