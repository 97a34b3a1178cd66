//! The solid that closed meshes bound: its shells, how they nest, and whether it is well defined.

mod arrangement;
mod assembly;
mod bodies;
mod closure;
mod contact;
mod damage;
mod face;
mod facing;
mod fans;
mod partition;
mod roles;
mod shell;
mod union;

use std::sync::Arc;

use glam::DVec3;

use self::assembly::Assembly;
use self::bodies::Bodies;
use self::contact::ContactKind;
use self::damage::Damage;
pub(crate) use self::face::Label;
use self::facing::Facing;
pub(crate) use self::partition::{HalfFace, Part, PartKind, Partition, Space};
pub(crate) use self::shell::{ElementSource, Shell};
use super::data::Mesh;
use super::edges::Edges;
use super::edit::ChildElement;
use super::topology::Surfaces;
use super::wording::place;
use crate::error::{Error, Result};
use crate::math::Dimension;

/// Among media, a gap is put down to rounding only below this fraction of the thinnest body's
/// thickness.
const THICKNESS_SHARE: f64 = 0.05;

/// The region inside an odd number of shells, once those that overlap or share a face are united.
#[derive(Debug, Clone)]
pub(crate) struct Solid {
    /// The shells, sorted by body and then by first element. With a partition they enclose all that
    /// any body fills.
    pub shells: Vec<Shell>,
    /// The bodies' own shells, if they had to be united.
    pub parts: Option<Vec<Shell>>,
    pub warnings: Vec<String>,
    /// A warning of a gap that is very thin, but wider than rounding.
    pub thin_gap: Option<String>,
    /// The division of space, if the scene has media or sheets.
    pub partition: Option<Arc<Partition>>,
}

impl Solid {
    /// Takes named, repaired meshes of one dimension, and refuses those that bound no solid.
    pub fn new(meshes: &[(&str, &Arc<Mesh>)]) -> Result<Self> {
        let bodies = Bodies::new(meshes)?;
        let facings = bodies.assembly.facings(false);
        let mut clashes = bodies.clashes(&facings);
        let damage = bodies.damage(false);
        let lies_on_itself = damage.is_err() && bodies.own_meeting(ContactKind::Flush, None);
        if clashes.is_empty() && !lies_on_itself {
            let mut solid = bodies.nested(damage?);
            match bodies.thinnest_gap(facings.iter()) {
                Some((true, warning)) => solid.warnings.push(warning),
                other => solid.thin_gap = other.map(|(_, warning)| warning),
            }
            return Ok(solid);
        }
        bodies.damage(true)?;
        let (contacts, gaps): (Vec<_>, Vec<_>) =
            bodies.assembly.facings(true).into_iter().partition(|facing| facing.is_contact);
        let pairs = contacts.iter().map(|own| (bodies.assembly.shells(own.elements), own.point));
        clashes.extend(pairs);
        let solid = bodies.united(&clashes, &contacts).map_err(|error| match clashes.first() {
            Some(&clash) => bodies.failure(clash, "united", &error),
            None => error,
        })?;
        let thin_gap = bodies.thinnest_gap(gaps.iter()).map(|(_, warning)| warning);
        Ok(Self { thin_gap, ..solid })
    }

    /// As [`Self::new`], where some `parts` of the meshes are media or sheets. Plain parts are
    /// united and keep their space. With `are_media`, each plain part that is no cavity takes space
    /// as a medium does.
    pub fn partitioned(
        meshes: &[(&str, &Arc<Mesh>)],
        parts: &[Part],
        are_media: bool,
    ) -> Result<Self> {
        let mut sheets = vec![false; meshes.len()];
        parts.iter().for_each(|own| sheets[own.body] = own.kind == PartKind::Sheet);
        let mut bodies = Bodies::of_assembly(meshes, Some(&sheets))?;
        bodies.assembly.limit_rounding(THICKNESS_SHARE * bodies.least_thickness());
        let division = partition::divide(&bodies, parts, are_media)?;
        Ok(Self {
            shells: division.partition.outer_surface()?,
            parts: Some(division.shells),
            warnings: division.warnings,
            thin_gap: division.closed_gap,
            partition: Some(Arc::new(division.partition)),
        })
    }

    /// The shells of the bodies as they were given.
    pub fn given_shells(&self) -> &[Shell] {
        self.parts.as_ref().unwrap_or(&self.shells)
    }

    /// The exposed faces of the body whose own mesh is `given`. Returns their mesh, the faces that
    /// line cavities, and the index of the first face that belongs to a free-standing sheet.
    pub fn exposed(&self, body: usize, given: &Arc<Mesh>) -> (Arc<Mesh>, Vec<u32>, usize) {
        let mut faces = Vec::new();
        for shell in self.shells.iter().filter(|own| self.parts.is_some() || own.body == body) {
            let own = shell.elements.iter().filter(|&&own| shell.source(own).body as usize == body);
            faces.extend(own.map(|&element| (element, shell)));
        }
        faces.sort_by_key(|face| face.0);
        let linings = (0..).zip(&faces).filter(|(_, (_, shell))| shell.depth % 2 == 1);
        let linings = linings.map(|(index, _)| index).collect();
        if self.parts.is_none() {
            return (given.clone(), linings, given.elements.len());
        }
        let (mut mesh, mut pieces) = (Mesh::clone(given), Vec::new());
        let mut add = |whole: &Mesh, faces: Vec<(usize, ElementSource)>| {
            let offset = mesh.positions.len() as u32;
            mesh.positions.extend(&whole.positions);
            pieces.extend(faces.into_iter().map(|(face, source)| ChildElement {
                parent: source.element,
                vertices: whole.elements[face].map(|vertex| vertex + offset),
            }));
        };
        if let Some(union) = self.shells.first() {
            add(
                &union.mesh,
                faces.iter().map(|&(own, shell)| (own as usize, shell.source(own))).collect(),
            );
        }
        if let Some(Partition { mesh, sources, labels, .. }) = self.partition.as_deref() {
            let is_open = |&(face, source): &(usize, ElementSource)| {
                source.body as usize == body && labels[face] == [Label::EMPTY; 2]
            };
            add(mesh, sources.iter().copied().enumerate().filter(is_open).collect());
        }
        mesh.replace_elements(&pieces);
        mesh.drop_unused_vertices();
        (Arc::new(mesh), linings, faces.len())
    }

    /// If the bodies were united: the mesh of their union, and this solid with that mesh as its
    /// only body.
    pub fn as_one_body(&self) -> Option<(Arc<Mesh>, Self)> {
        let mesh = self.parts.as_ref().and(self.shells.first())?.mesh.clone();
        let alone = |shell: &Shell| Shell { body: 0, sources: None, ..shell.clone() };
        Some((mesh, Self { shells: self.shells.iter().map(alone).collect(), ..self.clone() }))
    }
}

impl Bodies<'_> {
    /// The solid of shells that neither overlap nor share a face.
    fn nested(&self, warnings: Vec<String>) -> Solid {
        let mut shells = self.shells.clone();
        for (shell, around) in shells.iter_mut().zip(&self.enclosures) {
            // Of the shells around this one, the innermost has all the others around it.
            let parent = around.iter().max_by_key(|&&other| self.enclosures[other as usize].len());
            (shell.parent, shell.depth) = (parent.map(|&other| other as usize), around.len());
        }
        Solid { shells, parts: None, warnings, thin_gap: None, partition: None }
    }

    fn united(&self, clashes: &[([u32; 2], DVec3)], contacts: &[Facing]) -> Result<Solid> {
        let mut parts = self.shells.clone();
        let pairs = clashes.iter().map(|clash| clash.0).filter(|[a, b]| a != b).collect();
        let (mesh, parents) = union::unite(self, &mut parts, &pairs, contacts)?;
        let names: Vec<&str> = self.meshes.iter().map(|&(name, _)| name).collect();
        let meshes = [(&*names.join("+"), &Arc::new(mesh))];
        let union = Bodies::new(&meshes)?;
        if let Some((_, point)) = union.clashes(&[]).first() {
            let place = place(*point, self.assembly.dimension);
            return Err(Error::input(format!("a pocket too thin to keep is left near {place}")));
        }
        let mut solid = union.nested(union.damage(false)?);
        let given = self.sources();
        let sources: Arc<[ElementSource]> =
            parents.iter().map(|&own| given[own as usize]).collect();
        for shell in &mut solid.shells {
            shell.body = sources[shell.elements[0] as usize].body as usize;
            shell.sources = Some(sources.clone());
        }
        Ok(Solid { parts: Some(parts), ..solid })
    }
}

/// Refuses a polygon that crosses itself or doubles back.
pub(super) fn require_simple(polygon: &Mesh) -> Result<()> {
    let surfaces = Surfaces::new(polygon, &Edges::new(polygon));
    let assembly = Assembly::new([(polygon, &surfaces)].into_iter());
    let meetings =
        assembly.meetings(false).map_err(|one| damage::widespread(&one, Dimension::Two))?;
    let damage = Damage::find(&assembly, &meetings, &surfaces, 0);
    damage.map_or(Ok(()), |damage| damage.judge(polygon).map(drop))
}

/// Refuses a repaired mesh that is not closed.
pub(super) fn require_closed(mesh: &Mesh) -> Result<()> {
    closure::closed_surfaces(mesh).map(drop)
}

/// For each element of a repaired mesh, the number of its solid. Each closed surface is one, but
/// for those that were wound inward within another, which line its hollows.
pub(super) fn solid_numbers(mesh: &Mesh) -> Result<Vec<usize>> {
    let surfaces = closure::closed_surfaces(mesh)?;
    let assembly = Assembly::new([(mesh, &*surfaces)].into_iter());
    let outer = |(own, around): (usize, Vec<u32>)| {
        let around = around.into_iter().map(|other| other as usize);
        let outers = around.filter(|&other| {
            mesh.inward[own]
                && !mesh.inward[other]
                && assembly.volumes[other] > (1.0 + 1e-6) * assembly.volumes[own]
        });
        outers.min_by_key(|&other| assembly.volumes[other].to_bits()).unwrap_or(own)
    };
    let outers: Vec<usize> = assembly.enclosures().into_iter().enumerate().map(outer).collect();
    let firsts: Vec<usize> = (0..outers.len()).filter(|&own| outers[own] == own).collect();
    Ok(surfaces
        .labels
        .iter()
        .map(|&own| firsts.partition_point(|&first| first < outers[own as usize]))
        .collect())
}

/// For each closed surface of a mesh, how many of the others enclose it.
pub(super) fn nesting_depths(mesh: &Mesh, surfaces: &Surfaces) -> Vec<usize> {
    Assembly::new([(mesh, surfaces)].into_iter()).enclosures().iter().map(Vec::len).collect()
}
