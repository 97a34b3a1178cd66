//! The solid that closed meshes bound: its shells, how they nest, and whether it has a meaning.

mod assembly;
mod closure;
mod contact;
mod damage;
mod fans;

use glam::DVec3;

use self::assembly::Assembly;
use self::contact::{Contact, Meeting};
use self::damage::Damage;
use super::data::Mesh;
use super::edges::Edges;
use super::limits;
use super::surfaces::Surfaces;
use super::wording::place;
use crate::error::{Error, Result};
use crate::math::{Bounds, Dimension};

/// One closed, connected surface.
#[derive(Debug, Clone)]
pub(crate) struct Shell {
    /// The index of the mesh that it is part of.
    pub mesh: usize,
    pub elements: Vec<u32>,
    /// The smallest shell that encloses it.
    pub parent: Option<usize>,
    /// How many shells enclose it: odd for a cavity.
    pub depth: usize,
    /// What it encloses, cavities included. An area in 2D.
    pub volume: f64,
}

/// What an odd number of shells enclose.
#[derive(Debug, Clone)]
pub(crate) struct Solid {
    /// By mesh, and then by first element.
    pub shells: Vec<Shell>,
    pub warnings: Vec<String>,
}

impl Solid {
    /// Takes named, repaired meshes of one dimension, and refuses those that bound no solid.
    pub fn new(meshes: &[(&str, &Mesh)]) -> Result<Self> {
        let mut solid = Self { shells: Vec::new(), warnings: Vec::new() };
        let mut parts = Vec::new();
        for (index, &(name, mesh)) in meshes.iter().enumerate() {
            let surfaces = limits::check_size(&mesh.bounds())
                .and_then(|()| closure::closed_surfaces(mesh))
                .map_err(|error| error.within(shape(name)))?;
            solid.add_shells(index, &surfaces);
            parts.push((mesh, surfaces));
        }
        if parts.is_empty() {
            return Ok(solid);
        }
        solid.check_proportions(meshes)?;
        let assembly = Assembly::new(parts.iter().map(|(mesh, surfaces)| (*mesh, &**surfaces)));
        solid
            .shells
            .iter_mut()
            .zip(&assembly.volumes)
            .for_each(|(shell, v)| shell.volume = v.abs());
        let names: Vec<_> = meshes.iter().map(|&(name, _)| name).collect();
        let meetings = assembly.meetings();
        solid.nest(&assembly, meetings.as_deref().unwrap_or_else(std::slice::from_ref), &names)?;
        let meetings = meetings.map_err(|meeting| {
            let shell = &solid.shells[assembly.shell(meeting.elements[0] as usize) as usize];
            damage::widespread(&meeting, assembly.dimension).within(shape(names[shell.mesh]))
        })?;
        let mut first = 0;
        for (name, (mesh, surfaces)) in names.iter().zip(&parts) {
            let damage = Damage::find(&assembly, &meetings, surfaces, first);
            if let Some(damage) = damage {
                let warning = damage.judge(mesh).map_err(|error| error.within(shape(name)))?;
                solid.warnings.push(format!("{}: {warning}", shape(name)));
            }
            first += mesh.elements.len();
        }
        Ok(solid)
    }

    /// Refuses a shell that single precision cannot tell from a point of the whole.
    fn check_proportions(&self, meshes: &[(&str, &Mesh)]) -> Result<()> {
        if self.shells.len() == 1 {
            return Ok(());
        }
        let whole =
            meshes.iter().map(|(_, mesh)| mesh.bounds()).fold(Bounds::EMPTY, Bounds::union).size();
        for shell in &self.shells {
            let (name, mesh) = meshes[shell.mesh];
            let boxes =
                shell.elements.iter().map(|&element| mesh.simplex(element as usize).bounds());
            let own = boxes.fold(Bounds::EMPTY, Bounds::union);
            if own.size() < limits::LEAST_SHARE * whole {
                return Err(Error::input(format!(
                    "{} has a closed surface near {} that is {:.1e} of the size of all the bodies, and \
                     the limit is {:e}; remove it, or solve it in a scene of its own",
                    shape(name),
                    place(own.center(), mesh.dimension),
                    own.size() / whole,
                    limits::LEAST_SHARE
                )));
            }
        }
        Ok(())
    }

    fn add_shells(&mut self, index: usize, surfaces: &Surfaces) {
        let first = self.shells.len();
        self.shells.extend((0..surfaces.count).map(|_| Shell {
            mesh: index,
            elements: Vec::new(),
            parent: None,
            depth: 0,
            volume: 0.0,
        }));
        for (element, &label) in (0..).zip(&surfaces.labels) {
            self.shells[first + label as usize].elements.push(element);
        }
    }

    /// Finds each shell's parent, and refuses shells that are partly inside one another.
    fn nest(&mut self, assembly: &Assembly, meetings: &[Meeting], names: &[&str]) -> Result<()> {
        if self.shells.len() == 1 {
            return Ok(());
        }
        let clash = |shells: [u32; 2], what: &str, point: DVec3| {
            let [a, b] = shells.map(|shell| self.shells[shell as usize].mesh);
            let who = match a == b {
                true => format!("two solids of {}", shape(names[a])),
                false => format!("{} and {}", shape(names[a.min(b)]), shape(names[a.max(b)])),
            };
            let place = place(point, assembly.dimension);
            Error::input(format!(
                "{who} {what} near {place}; unite them into one solid, or move them apart"
            ))
        };
        let shells = |meeting: &Meeting| meeting.elements.map(|e| assembly.shell(e as usize));
        let between = || meetings.iter().filter(|meeting| shells(meeting)[0] != shells(meeting)[1]);
        let flush = match assembly.dimension {
            Dimension::Two => "overlap or share a side",
            Dimension::Three => "overlap or share a face",
        };
        for (contact, what) in [(Contact::Cross, "overlap"), (Contact::Flush, flush)] {
            if let Some(meeting) = between().find(|meeting| meeting.contact == contact) {
                return Err(clash(shells(meeting), what, meeting.point));
            }
        }
        let enclosures = assembly.enclosures();
        // Shells can pass through each other exactly along edges, where elements only touch.
        let mut touching: Vec<_> = between().flat_map(|m| m.elements.map(|e| (e, m))).collect();
        touching.sort_by_key(|&(element, _)| element);
        touching.dedup_by_key(|&mut (element, _)| element);
        for (element, meeting) in touching {
            let own = assembly.shell(element as usize);
            let (here, expected) =
                (assembly.enclosing(element as usize), &enclosures[own as usize]);
            let differs = |shell: &&u32| here.contains(shell) != expected.contains(shell);
            if let Some(&other) = here.iter().chain(expected).find(differs) {
                return Err(clash([own, other], "overlap", meeting.point));
            }
        }
        for (index, around) in enclosures.iter().enumerate() {
            // Of the shells around this one, the innermost has all the others around it.
            let parent = around.iter().max_by_key(|&&shell| enclosures[shell as usize].len());
            self.shells[index].parent = parent.map(|&shell| shell as usize);
            self.shells[index].depth = around.len();
        }
        Ok(())
    }
}

fn shape(name: &str) -> String {
    format!("shape `{name}`")
}

/// Refuses a polygon that crosses itself or doubles back.
pub(super) fn require_simple(polygon: &Mesh) -> Result<()> {
    let surfaces = Surfaces::new(polygon, &Edges::new(polygon));
    let assembly = Assembly::new([(polygon, &surfaces)].into_iter());
    let meetings = assembly.meetings().map_err(|one| damage::widespread(&one, Dimension::Two))?;
    let damage = Damage::find(&assembly, &meetings, &surfaces, 0);
    damage.map_or(Ok(()), |damage| damage.judge(polygon).map(drop))
}

/// For each closed surface of a mesh, how many of the others enclose it.
pub(super) fn nesting_depths(mesh: &Mesh, surfaces: &Surfaces) -> Vec<usize> {
    Assembly::new([(mesh, surfaces)].into_iter()).enclosures().iter().map(Vec::len).collect()
}
