//! The solid that closed meshes bound: its shells, how they nest, and whether it has a meaning.

mod assembly;
mod closure;
mod contact;
mod damage;
mod facing;
mod fans;
mod shell;
mod union;

use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashSet;

use self::assembly::Assembly;
use self::contact::{Contact, Meeting};
use self::damage::Damage;
use self::facing::Facing;
pub(crate) use self::shell::Shell;
use self::shell::Source;
use super::data::Mesh;
use super::edges::Edges;
use super::edit::Piece;
use super::limits;
use super::surfaces::Surfaces;
use super::wording::place;
use crate::error::{Error, Result};
use crate::math::{Bounds, Dimension};

/// What an odd number of shells enclose, once those that overlap or share a face are united.
#[derive(Debug, Clone)]
pub(crate) struct Solid {
    /// By body, and then by first element.
    pub shells: Vec<Shell>,
    /// The bodies' own shells, if they had to be united.
    pub parts: Option<Vec<Shell>>,
    pub warnings: Vec<String>,
    /// A warning of a gap that is very thin, but wider than rounding.
    pub thin_gap: Option<String>,
}

impl Solid {
    /// Takes named, repaired meshes of one dimension, and refuses those that bound no solid.
    pub fn new(meshes: &[(&str, &Arc<Mesh>)]) -> Result<Self> {
        let bodies = Bodies::new(meshes)?;
        let facings = bodies.assembly.facings(false);
        let mut clashes = bodies.clashes(&facings);
        let damage = bodies.damage(false);
        let lies_on_itself = damage.is_err() && bodies.own_meeting(Contact::Flush, None);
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
        let solid = bodies.united(&clashes, &contacts).map_err(|error| {
            let Some(&(shells, point)) = clashes.first() else { return error };
            Error::input(format!(
                "{} meet near {}, and could not be united: {error}; unite them in the modeller",
                bodies.who(shells),
                place(point, bodies.assembly.dimension)
            ))
        })?;
        let thin_gap = bodies.thinnest_gap(gaps.iter()).map(|(_, warning)| warning);
        Ok(Self { thin_gap, ..solid })
    }

    /// The shells of the bodies as they were given.
    pub fn given_shells(&self) -> &[Shell] {
        self.parts.as_ref().unwrap_or(&self.shells)
    }

    /// The exposed faces of a body whose own mesh is `given`, and those of them that line cavities.
    pub fn exposed(&self, body: usize, given: &Arc<Mesh>) -> (Arc<Mesh>, Vec<u32>) {
        let mut faces = Vec::new();
        for shell in self.shells.iter().filter(|own| self.parts.is_some() || own.body == body) {
            let own = shell.elements.iter().filter(|&&own| shell.source(own).body as usize == body);
            faces.extend(own.map(|&element| (element, shell)));
        }
        faces.sort_by_key(|face| face.0);
        let linings = (0..).zip(&faces).filter(|(_, (_, shell))| shell.depth % 2 == 1);
        let linings = linings.map(|(index, _)| index).collect();
        let Some(union) = self.parts.as_ref().and(self.shells.first()) else {
            return (given.clone(), linings);
        };
        let (mut mesh, offset) = (Mesh::clone(given), given.positions.len() as u32);
        mesh.positions.extend(&union.mesh.positions);
        let piece = |&(element, shell): &(u32, &Shell)| Piece {
            parent: shell.source(element).element,
            vertices: shell.mesh.elements[element as usize].map(|vertex| vertex + offset),
        };
        mesh.replace_elements(&faces.iter().map(piece).collect::<Vec<_>>());
        mesh.drop_unused_vertices();
        (Arc::new(mesh), linings)
    }

    /// If the bodies were united: the mesh of their union, and the solid of that as one body.
    pub fn as_one_body(&self) -> Option<(Arc<Mesh>, Self)> {
        let mesh = self.parts.as_ref().and(self.shells.first())?.mesh.clone();
        let alone = |shell: &Shell| Shell { body: 0, sources: None, ..shell.clone() };
        Some((mesh, Self { shells: self.shells.iter().map(alone).collect(), ..self.clone() }))
    }
}

/// Closed meshes, and where they meet.
struct Bodies<'a> {
    meshes: &'a [(&'a str, &'a Arc<Mesh>)],
    surfaces: Vec<Arc<Surfaces>>,
    shells: Vec<Shell>,
    assembly: Assembly,
    meetings: Vec<Meeting>,
    /// The shells round each.
    enclosures: Vec<Vec<u32>>,
}

impl<'a> Bodies<'a> {
    fn new(meshes: &'a [(&'a str, &'a Arc<Mesh>)]) -> Result<Self> {
        let (mut surfaces, mut shells) = (Vec::new(), Vec::new());
        for (index, &(name, mesh)) in meshes.iter().enumerate() {
            let own = limits::check_size(&mesh.bounds())
                .and_then(|()| closure::closed_surfaces(mesh))
                .map_err(|error| error.within(shape(name)))?;
            add_shells(&mut shells, index, mesh, &own);
            surfaces.push(own);
        }
        check_proportions(&shells, meshes)?;
        let assembly =
            Assembly::new(meshes.iter().zip(&surfaces).map(|((_, mesh), own)| (&***mesh, &**own)));
        shells.iter_mut().zip(&assembly.volumes).for_each(|(shell, v)| shell.volume = v.abs());
        let (meetings, enclosures) = Default::default();
        let mut bodies = Self { meshes, surfaces, shells, assembly, meetings, enclosures };
        bodies.meetings = bodies.assembly.meetings().map_err(|one| bodies.widespread(&one))?;
        bodies.enclosures = match bodies.shells.len() {
            1 => vec![Vec::new()],
            _ => bodies.assembly.enclosures(),
        };
        Ok(bodies)
    }

    fn widespread(&self, meeting: &Meeting) -> Error {
        let (shells, dimension) = (self.assembly.shells(meeting.elements), self.assembly.dimension);
        if shells[0] == shells[1] {
            return damage::widespread(meeting, dimension).within(self.who(shells));
        }
        Error::input(format!(
            "{} overlap near {}, and in too many other places to be united here; unite them in \
             the modeller",
            self.who(shells),
            place(meeting.point, dimension)
        ))
    }

    /// Two shells, for a message.
    fn who(&self, shells: [u32; 2]) -> String {
        let [a, b] = shells.map(|shell| shape(self.meshes[self.shells[shell as usize].body].0));
        match (shells[0] == shells[1], a == b) {
            (true, _) => a,
            (_, true) => format!("two solids of {a}"),
            _ => format!("{a} and {b}"),
        }
    }

    /// The pairs of shells that overlap or share a face, with points where they do.
    fn clashes(&self, facings: &[Facing]) -> Vec<([u32; 2], DVec3)> {
        let assembly = &self.assembly;
        let shells = |meeting: &Meeting| assembly.shells(meeting.elements);
        let between = self.meetings.iter().filter(|own| shells(own)[0] != shells(own)[1]);
        let (touches, others): (Vec<&Meeting>, Vec<&Meeting>) =
            between.partition(|meeting| meeting.contact == Contact::Touch);
        let mut clashes: Vec<_> = others.iter().map(|own| (shells(own), own.point)).collect();
        // Faces that touch, and part by no more than rounding, are in contact all over.
        let touching: FxHashSet<_> = touches.iter().map(|meeting| shells(meeting)).collect();
        let contacts = facings.iter().filter(|facing| facing.is_contact);
        let contacts = contacts.map(|facing| (assembly.shells(facing.elements), facing.point));
        clashes.extend(contacts.filter(|(shells, _)| touching.contains(shells)));
        // Shells can pass through each other exactly along edges, where elements only touch.
        let known: FxHashSet<_> = clashes.iter().map(|clash| clash.0).collect();
        let unknown = touches.into_iter().filter(|meeting| !known.contains(&shells(meeting)));
        let mut elements: Vec<_> = unknown.flat_map(|m| m.elements.map(|e| (e, m))).collect();
        elements.sort_by_key(|&(element, meeting)| (element, shells(meeting)));
        for meetings in elements.chunk_by(|a, b| a.0 == b.0) {
            let element = meetings[0].0 as usize;
            let here = assembly.enclosing(element);
            let expected = &self.enclosures[assembly.shell(element) as usize];
            let differs = |shell: &u32| here.contains(shell) != expected.contains(shell);
            let crossed = meetings.iter().filter(|(_, own)| shells(own).iter().any(differs));
            clashes.extend(crossed.map(|(_, meeting)| (shells(meeting), meeting.point)));
        }
        clashes
    }

    /// Whether a shell meets itself in this way: one of `body`, or any.
    fn own_meeting(&self, contact: Contact, body: Option<usize>) -> bool {
        self.meetings.iter().filter(|meeting| meeting.contact == contact).any(|meeting| {
            let [a, b] = self.assembly.shells(meeting.elements);
            a == b && body.is_none_or(|body| self.shells[a as usize].body == body)
        })
    }

    /// Warnings of surfaces that pass through themselves a little, or the refusal of one that does
    /// so widely. If they are to be united, one that only lies on itself is sound.
    fn damage(&self, is_uniting: bool) -> Result<Vec<String>> {
        let (mut warnings, mut first) = (Vec::new(), 0);
        for (body, (&(name, mesh), surfaces)) in self.meshes.iter().zip(&self.surfaces).enumerate()
        {
            let damage = Damage::find(&self.assembly, &self.meetings, surfaces, first)
                .filter(|_| !is_uniting || self.own_meeting(Contact::Cross, Some(body)));
            if let Some(damage) = damage {
                let warning = damage.judge(mesh).map_err(|error| error.within(shape(name)))?;
                warnings.push(format!("{}: {warning}", shape(name)));
            }
            first += mesh.elements.len();
        }
        Ok(warnings)
    }

    /// Whether rounding explains the thinnest gap between two shells, and a warning of it.
    fn thinnest_gap<'f>(
        &self,
        facings: impl Iterator<Item = &'f Facing>,
    ) -> Option<(bool, String)> {
        let gaps = facings.filter(|facing| facing.is_opposed && facing.gap > 0.0);
        let thinnest = gaps.min_by(|a, b| a.gap.total_cmp(&b.gap))?;
        let warning = format!(
            "{} are only {:.1e} apart near {}, and the gap is solved as it is; if they are meant \
             to touch, move them together or let them overlap",
            self.who(self.assembly.shells(thinnest.elements)),
            thinnest.gap,
            place(thinnest.point, self.assembly.dimension)
        );
        Some((thinnest.is_contact, warning))
    }

    /// The solid of shells that do not clash.
    fn nested(&self, warnings: Vec<String>) -> Solid {
        let mut shells = self.shells.clone();
        for (shell, around) in shells.iter_mut().zip(&self.enclosures) {
            // Of the shells around this one, the innermost has all the others around it.
            let parent = around.iter().max_by_key(|&&other| self.enclosures[other as usize].len());
            (shell.parent, shell.depth) = (parent.map(|&other| other as usize), around.len());
        }
        Solid { shells, parts: None, warnings, thin_gap: None }
    }

    fn united(&self, clashes: &[([u32; 2], DVec3)], contacts: &[Facing]) -> Result<Solid> {
        let mut parts = self.shells.clone();
        let pairs = clashes.iter().map(|clash| clash.0).filter(|[a, b]| a != b).collect();
        let (mesh, parents) =
            union::unite(&self.assembly, &mut parts, &self.enclosures, &pairs, contacts)?;
        let names: Vec<&str> = self.meshes.iter().map(|&(name, _)| name).collect();
        let meshes = [(&*names.join("+"), &Arc::new(mesh))];
        let union = Bodies::new(&meshes)?;
        if let Some((_, point)) = union.clashes(&[]).first() {
            let place = place(*point, self.assembly.dimension);
            return Err(Error::input(format!("a pocket too thin to keep is left near {place}")));
        }
        let mut solid = union.nested(union.damage(false)?);
        let given = (0..).zip(self.meshes).flat_map(|(body, (_, mesh))| {
            (0..mesh.elements.len() as u32).map(move |element| Source { body, element })
        });
        let given: Vec<Source> = given.collect();
        let sources: Arc<[Source]> = parents.iter().map(|&own| given[own as usize]).collect();
        for shell in &mut solid.shells {
            shell.body = sources[shell.elements[0] as usize].body as usize;
            shell.sources = Some(sources.clone());
        }
        Ok(Solid { parts: Some(parts), ..solid })
    }
}

fn add_shells(shells: &mut Vec<Shell>, body: usize, mesh: &Arc<Mesh>, surfaces: &Surfaces) {
    let first = shells.len();
    shells.extend((0..surfaces.count).map(|label| Shell {
        mesh: mesh.clone(),
        elements: Vec::new(),
        body,
        parent: None,
        depth: 0,
        volume: 0.0,
        was_inward: mesh.inward.get(label) == Some(&true),
        sources: None,
    }));
    for (element, &label) in (0..).zip(&surfaces.labels) {
        shells[first + label as usize].elements.push(element);
    }
}

/// Refuses a shell that single precision cannot tell from a point of the whole.
fn check_proportions(shells: &[Shell], meshes: &[(&str, &Arc<Mesh>)]) -> Result<()> {
    if shells.len() == 1 {
        return Ok(());
    }
    let whole =
        meshes.iter().map(|(_, mesh)| mesh.bounds()).fold(Bounds::EMPTY, Bounds::union).size();
    for shell in shells {
        let boxes = shell.elements.iter().map(|&element| shell.simplex(element).bounds());
        let own = boxes.fold(Bounds::EMPTY, Bounds::union);
        if own.size() < limits::LEAST_SHARE * whole {
            return Err(Error::input(format!(
                "{} has a closed surface near {} that is {:.1e} of the size of all the bodies, and \
                 the limit is {:e}; remove it, or solve it in a scene of its own",
                shape(meshes[shell.body].0),
                place(own.center(), shell.mesh.dimension),
                own.size() / whole,
                limits::LEAST_SHARE
            )));
        }
    }
    Ok(())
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
