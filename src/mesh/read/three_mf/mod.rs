//! 3MF, with its production extension: the objects of the build, in millimetres. Each object is a
//! group, with its components.

mod model;
mod package;

use glam::DAffine3;
use rustc_hash::FxHashMap;

use self::model::{Model, Reference};
use self::package::{Package, key};
use super::faces::Faces;
use super::text;
use crate::error::{Error, Result};
use crate::mesh::limits::{self, MAX_ELEMENTS, MAX_VERTICES};
use crate::mesh::wording::counted;

/// The most placed objects. A few nested components can multiply them.
const MAX_PLACEMENTS: u64 = 200_000;
const MAX_DEPTH: usize = 32;

/// An object where the build puts it.
struct Placement {
    /// The index of its model.
    model: usize,
    object: u32,
    transform: DAffine3,
    /// The placement that it is a component of.
    parent: Option<usize>,
}

struct Build<'a> {
    package: Package<'a>,
    models: Vec<Model>,
    /// Each model's index, by its part's key.
    indices: FxHashMap<String, usize>,
    placements: Vec<Placement>,
}

pub(super) fn read(bytes: &[u8]) -> Result<Faces> {
    let mut package = Package::open(bytes)?;
    package.check_slicer_volumes()?;
    let root = package.root()?;
    let (models, indices, placements) = Default::default();
    let mut build = Build { package, models, indices, placements };
    let root = build.model(root)?;
    for item in std::mem::take(&mut build.models[root].build) {
        build.place(&item, root, None, 0)?;
    }
    build.faces()
}

impl Build<'_> {
    fn model(&mut self, key: String) -> Result<usize> {
        if let Some(&index) = self.indices.get(&key) {
            return Ok(index);
        }
        self.models.push(self.package.read(&key, Model::parse)?);
        self.indices.insert(key, self.models.len() - 1);
        Ok(self.models.len() - 1)
    }

    /// Places the object that `reference`, which is in the model `home`, refers to.
    fn place(
        &mut self,
        reference: &Reference,
        home: usize,
        parent: Option<usize>,
        depth: usize,
    ) -> Result<()> {
        let object = reference.object;
        if depth > MAX_DEPTH {
            return Err(Error::input(format!(
                "object {object} is its own component, or is nested past the limit of {MAX_DEPTH}"
            )));
        }
        let model = reference.part.as_ref().map_or(Ok(home), |part| self.model(key(part)))?;
        let own = self.models[model].objects.get(&object);
        let own = own.ok_or_else(|| Error::input(format!("object {object} does not exist")))?;
        let components = if own.is_part { own.components.clone() } else { Vec::new() };
        let outer = parent.map_or(DAffine3::IDENTITY, |parent| self.placements[parent].transform);
        let (index, transform) = (self.placements.len(), outer * reference.transform);
        limits::check(index as u64 + 1, MAX_PLACEMENTS, "placed objects")?;
        self.placements.push(Placement { model, object, transform, parent });
        components.iter().try_for_each(|own| self.place(own, model, Some(index), depth + 1))
    }

    fn faces(&self) -> Result<Faces> {
        let object = |own: &Placement| &self.models[own.model].objects[&own.object];
        let parts = || self.placements.iter().filter(|own| object(own).is_part);
        let triangles = parts().map(|own| object(own).triangles.len() as u64).sum();
        limits::check(triangles, MAX_ELEMENTS, "triangles")?;
        let vertices = parts().map(|own| object(own).positions.len() as u64).sum();
        limits::check(vertices, MAX_VERTICES, "vertices")?;
        let mut faces = Faces::default();
        for placement in parts() {
            let (first, offset) = (faces.polygons.len(), faces.positions.len() as u32);
            for &position in &object(placement).positions {
                faces.positions.push(text::finite(placement.transform.transform_point3(position))?);
            }
            let is_mirrored = placement.transform.matrix3.determinant() < 0.0;
            for &[a, b, c] in &object(placement).triangles {
                let corners = if is_mirrored { [a, c, b] } else { [a, b, c] };
                faces.polygons.push(&corners.map(|corner| corner + offset))?;
            }
            let parent = |own: &&Placement| own.parent.map(|parent| &self.placements[parent]);
            for own in std::iter::successors(Some(placement), parent) {
                faces.polygons.name_since(first, &object(own).name);
            }
        }
        if let Some(unit) = self.models.iter().find_map(|model| model.unit) {
            faces.notes.push(format!("converted its unit, the {unit}, to millimetres"));
        }
        if let count @ 1.. = self.placements.len() - parts().count() {
            faces.notes.push(format!("left out {} for printing", counted(count, "aid")));
        }
        Ok(faces)
    }
}
