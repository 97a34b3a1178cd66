//! One model part of a 3MF package: its objects, and those that it builds.

use glam::{DAffine3, DVec3};
use quick_xml::events::{BytesStart, Event};
use quick_xml::name::QName;
use quick_xml::{Reader, XmlVersion};
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::mesh::read::text;

/// Each unit, in millimetres.
const UNITS: [(&str, f64); 6] = [
    ("micron", 1e-3),
    ("millimeter", 1.0),
    ("centimeter", 10.0),
    ("inch", 25.4),
    ("foot", 304.8),
    ("meter", 1e3),
];
/// Words in the namespaces of the extensions that leave the shape as the core gives it.
const HARMLESS: [&str; 3] = ["/production/", "/material/", "/trianglesets/"];

/// One model part, with its lengths converted to millimetres.
#[derive(Default)]
pub(super) struct Model {
    /// The file's unit, unless that is the millimetre.
    pub unit: Option<&'static str>,
    pub objects: FxHashMap<u32, Object>,
    pub build: Vec<Reference>,
}

#[derive(Default)]
pub(super) struct Object {
    pub name: String,
    /// False for a support, or any other aid to printing.
    pub is_part: bool,
    pub positions: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
    pub components: Vec<Reference>,
}

/// An item of the build, or a component.
#[derive(Clone)]
pub(super) struct Reference {
    /// The package part that defines the object, if it is not the current one.
    pub part: Option<String>,
    pub object: u32,
    pub transform: DAffine3,
}

/// Calls `visit` with each element's start, and the local name of the element that it is in.
pub(super) fn elements(xml: &str, mut visit: impl FnMut(&Tag, &str) -> Result<()>) -> Result<()> {
    let (mut reader, mut open) = (Reader::from_str(xml), Vec::<BytesStart>::new());
    let line = |offset: u64| {
        let before = &xml.as_bytes()[..xml.len().min(offset as usize)];
        format!("line {}", 1 + before.iter().filter(|&&byte| byte == b'\n').count())
    };
    loop {
        let event = reader.read_event();
        let event =
            event.map_err(|error| malformed(error).within(line(reader.error_position())))?;
        if let Event::Start(start) | Event::Empty(start) = &event {
            let parent = open.last().map(BytesStart::local_name);
            visit(&Tag(start), parent.as_ref().map_or("", AsRef::as_ref))
                .map_err(|error| error.within(line(reader.buffer_position())))?;
        }
        match event {
            Event::Start(_) if open.len() > 100 => {
                return Err(malformed("it is nested too deeply"));
            }
            Event::Start(start) => open.push(start),
            Event::End(_) => drop(open.pop()),
            Event::Eof if open.is_empty() => return Ok(()),
            Event::Eof => return Err(Error::input("it is truncated")),
            _ => {}
        }
    }
}

fn malformed(cause: impl ToString) -> Error {
    Error::input(format!("the XML is malformed: {}", cause.to_string().escape_debug()))
}

/// The start of an element. Its names are taken without their prefixes.
pub(super) struct Tag<'a>(&'a BytesStart<'a>);

impl Tag<'_> {
    pub fn get(&self, key: &str) -> Result<Option<String>> {
        let key = QName(key).local_name();
        for attribute in self.0.attributes().with_checks(false) {
            let attribute = attribute.map_err(malformed)?;
            if attribute.key.local_name() == key {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                return Ok(Some(value.map_err(malformed)?.trim().to_owned()));
            }
        }
        Ok(None)
    }

    fn require(&self, key: &str) -> Result<String> {
        self.get(key)?.ok_or_else(|| Error::input(format!("the attribute `{key}` is missing")))
    }

    fn index(&self, key: &str) -> Result<u32> {
        let word = self.require(key)?;
        word.parse().map_err(|_| {
            Error::input(format!("{} is out of range for `{key}`", text::quoted(word.as_bytes())))
        })
    }

    /// Reads this tag as a reference. `scale` is the model's unit, in millimetres.
    fn reference(&self, scale: f64) -> Result<Reference> {
        let mut transform = DAffine3::IDENTITY;
        if let Some(words) = self.get("transform")? {
            let numbers = words.split_whitespace().map(|word| text::number(word.as_bytes()));
            let numbers = <[f64; 12]>::try_from(numbers.collect::<Result<Vec<_>>>()?);
            let numbers = numbers.map_err(|_| Error::input("a `transform` needs 12 numbers"))?;
            transform = DAffine3::from_cols_array(&numbers);
            transform.translation *= scale;
        }
        Ok(Reference { part: self.get("p:path")?, object: self.index("objectid")?, transform })
    }

    fn check_extensions(&self) -> Result<()> {
        for prefix in self.get("requiredextensions")?.unwrap_or_default().split_whitespace() {
            let namespace = self.get(prefix)?.unwrap_or_else(|| prefix.to_owned());
            if !HARMLESS.iter().any(|word| namespace.contains(word)) {
                return Err(unread(&format!("the extension {namespace:?}")));
            }
        }
        Ok(())
    }
}

fn unread(what: &str) -> Error {
    Error::input(format!("it needs {what}, which is not read; export it as plain triangles"))
}

impl Model {
    pub fn parse(xml: &str) -> Result<Self> {
        let (mut model, mut scale) = (Self::default(), 1.0);
        let mut objects: Vec<(u32, Object)> = Vec::new();
        elements(xml, |tag, parent| {
            let object = objects.last_mut().map(|(_, object)| object);
            match (parent, tag.0.local_name().as_ref(), object) {
                ("vertices", "vertex", Some(object)) => {
                    let [x, y, z] =
                        ["x", "y", "z"].map(|key| text::number(tag.require(key)?.as_bytes()));
                    object.positions.push(text::finite(scale * DVec3::new(x?, y?, z?))?);
                }
                ("triangles", "triangle", Some(object)) => {
                    let corners = [tag.index("v1")?, tag.index("v2")?, tag.index("v3")?];
                    let count = object.positions.len();
                    if let Some(stray) = corners.iter().find(|&&own| own as usize >= count) {
                        let cause = format!("vertex {stray} is out of range: there are {count}");
                        return Err(Error::input(cause));
                    }
                    object.triangles.push(corners);
                }
                ("components", "component", Some(object)) => {
                    object.components.push(tag.reference(scale)?);
                }
                ("resources", "object", _) => {
                    let id = tag.index("id")?;
                    let name = tag.get("name")?.filter(|name| !name.is_empty());
                    let name = name.unwrap_or_else(|| format!("object-{id}"));
                    let is_part =
                        tag.get("type")?.is_none_or(|own| own == "model" || own == "surface");
                    objects.push((id, Object { name, is_part, ..Object::default() }));
                }
                ("build", "item", _) => model.build.push(tag.reference(scale)?),
                ("", "model", _) => {
                    tag.check_extensions()?;
                    let Some(typed) = tag.get("unit")? else { return Ok(()) };
                    let &(unit, length) =
                        UNITS.iter().find(|own| own.0 == typed).ok_or_else(|| {
                            Error::input(format!("{} is no unit", text::quoted(typed.as_bytes())))
                        })?;
                    (model.unit, scale) = ((length != 1.0).then_some(unit), length);
                }
                (
                    _,
                    name @ ("beamlattice" | "booleanshape" | "displacementmesh" | "levelset"),
                    _,
                ) => {
                    return Err(unread(&format!("a `{name}`")));
                }
                _ => {}
            }
            Ok(())
        })?;
        for (id, object) in objects {
            if model.objects.insert(id, object).is_some() {
                return Err(Error::input(format!("two objects have the id {id}")));
            }
        }
        Ok(model)
    }
}
