//! The shells of several meshes, and where they meet.

use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashSet;

use super::assembly::Assembly;
use super::closure;
use super::contact::{ContactKind, Meeting};
use super::damage::{self, Damage};
use super::facing::{Facing, THIN, THIN_AMONG_MEDIA};
use super::shell::{ElementSource, Shell};
use crate::error::{Error, Result};
use crate::math::{Bounds, Dimension};
use crate::mesh::data::Mesh;
use crate::mesh::edges::Edges;
use crate::mesh::limits;
use crate::mesh::topology::Surfaces;
use crate::mesh::wording::place;

/// An edge at which a sheet ends. In 2D both ends are one vertex.
pub(super) struct Rim {
    pub shell: u32,
    pub ends: [u32; 2],
    /// The unit vector in the sheet's plane that points away from the sheet.
    pub outward: DVec3,
}

pub(super) struct Bodies<'a> {
    pub meshes: &'a [(&'a str, &'a Arc<Mesh>)],
    surfaces: Vec<Arc<Surfaces>>,
    pub shells: Vec<Shell>,
    /// For each shell, whether it is a sheet, which encloses nothing.
    pub sheets: Vec<bool>,
    pub rims: Vec<Rim>,
    pub assembly: Assembly,
    pub meetings: Vec<Meeting>,
    /// For each shell, the closed shells that enclose it.
    pub enclosures: Vec<Vec<u32>>,
}

impl<'a> Bodies<'a> {
    /// Joins meshes that must all be closed.
    pub fn new(meshes: &'a [(&'a str, &'a Arc<Mesh>)]) -> Result<Self> {
        Self::of_assembly(meshes, None)
    }

    /// Joins meshes. In a scene with media or sheets, `sheets` says for each mesh whether it is a
    /// sheet.
    pub fn of_assembly(
        meshes: &'a [(&'a str, &'a Arc<Mesh>)],
        sheets: Option<&[bool]>,
    ) -> Result<Self> {
        let (is_sheet, is_assembly) =
            (|body: usize| sheets.is_some_and(|own| own[body]), sheets.is_some());
        let (mut surfaces, mut shells, mut rims, mut first) =
            (Vec::new(), Vec::new(), Vec::new(), 0);
        for (index, &(name, mesh)) in meshes.iter().enumerate() {
            let within = |error: Error| error.within(shape(name));
            limits::check_size(&mesh.bounds()).map_err(within)?;
            let own = if is_sheet(index) {
                let edges = Edges::new(mesh);
                rims.extend(edges.rim().map(|side| (first + side.element as usize, side.corner)));
                closure::two_sided_surfaces(mesh, &edges)
            } else {
                closure::closed_surfaces(mesh)
            };
            let own = own.map_err(within)?;
            first += mesh.elements.len();
            add_shells(&mut shells, index, mesh, &own);
            surfaces.push(own);
        }
        check_proportions(&shells, meshes)?;
        let parts = meshes.iter().zip(&surfaces).map(|((_, mesh), own)| (&***mesh, &**own));
        let assembly =
            Assembly::with_gaps(parts, if is_assembly { THIN_AMONG_MEDIA } else { THIN });
        shells.iter_mut().zip(&assembly.volumes).for_each(|(shell, v)| shell.volume = v.abs());
        let sheets = shells.iter().map(|shell| is_sheet(shell.body)).collect();
        let rims =
            rims.into_iter().map(|(own, corner)| rim(&assembly, own, corner.into())).collect();
        let (meetings, enclosures) = Default::default();
        let mut bodies =
            Self { meshes, surfaces, shells, sheets, rims, assembly, meetings, enclosures };
        bodies.meetings =
            bodies.assembly.meetings(is_assembly).map_err(|one| bodies.widespread(&one))?;
        bodies.enclosures = match bodies.shells.len() {
            1 => vec![Vec::new()],
            _ => bodies.assembly.enclosures(),
        };
        for around in &mut bodies.enclosures {
            around.retain(|&shell| !bodies.sheets[shell as usize]);
        }
        Ok(bodies)
    }

    pub fn is_on_sheet(&self, element: u32) -> bool {
        self.sheets[self.assembly.shell(element as usize) as usize]
    }

    /// The body and the element that each element of the assembly comes from.
    pub fn sources(&self) -> Vec<ElementSource> {
        let own = (0..).zip(self.meshes).flat_map(|(body, (_, mesh))| {
            (0..mesh.elements.len() as u32).map(move |element| ElementSource { body, element })
        });
        own.collect()
    }

    /// The mean thickness of the thinnest closed shell.
    pub fn least_thickness(&self) -> f64 {
        let closed = self.shells.iter().zip(&self.sheets).filter(|(_, is_sheet)| !**is_sheet);
        let area = |shell: &Shell| {
            shell.elements.iter().map(|&own| shell.simplex(own).area()).sum::<f64>()
        };
        closed.map(|(shell, _)| 2.0 * shell.volume / area(shell)).fold(f64::INFINITY, f64::min)
    }

    /// The error for two shells that meet at `point`. `done` names what failed, such as "united".
    pub fn failure(&self, (shells, point): ([u32; 2], DVec3), done: &str, cause: &Error) -> Error {
        Error::input(format!(
            "{} meet near {}, and could not be {done}: {cause}; unite them in the modeller",
            self.who(shells),
            place(point, self.assembly.dimension)
        ))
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

    /// Names two shells, for a message.
    pub fn who(&self, shells: [u32; 2]) -> String {
        let [a, b] = shells.map(|shell| shape(self.meshes[self.shells[shell as usize].body].0));
        match (shells[0] == shells[1], a == b) {
            (true, _) => a,
            (_, true) => format!("two solids of {a}"),
            _ => format!("{a} and {b}"),
        }
    }

    /// The pairs of shells that overlap or share a face, with points where they do.
    pub fn clashes(&self, facings: &[Facing]) -> Vec<([u32; 2], DVec3)> {
        let assembly = &self.assembly;
        let shells = |meeting: &Meeting| assembly.shells(meeting.elements);
        let between = self.meetings.iter().filter(|own| shells(own)[0] != shells(own)[1]);
        let (touches, others): (Vec<&Meeting>, Vec<&Meeting>) =
            between.partition(|meeting| meeting.contact == ContactKind::Touch);
        let mut clashes: Vec<_> = others.iter().map(|own| (shells(own), own.point)).collect();
        // Faces that touch, and part by no more than rounding, are in contact all over.
        let touching: FxHashSet<_> = touches.iter().map(|meeting| shells(meeting)).collect();
        let contacts = facings.iter().filter(|facing| facing.is_contact);
        let contacts = contacts.map(|facing| (assembly.shells(facing.elements), facing.point));
        clashes.extend(contacts.filter(|(shells, _)| touching.contains(shells)));
        // Shells can pass through each other exactly along edges, where elements only touch.
        let known: FxHashSet<_> = clashes.iter().map(|clash| clash.0).collect();
        let unknown = touches.into_iter().filter(|meeting| !known.contains(&shells(meeting)));
        let unknown = unknown.filter(|own| !own.elements.iter().any(|&e| self.is_on_sheet(e)));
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

    /// Whether a shell meets itself with this kind of `contact`. `body` limits the search to that
    /// body's shells.
    pub fn own_meeting(&self, contact: ContactKind, body: Option<usize>) -> bool {
        self.meetings.iter().filter(|meeting| meeting.contact == contact).any(|meeting| {
            let [a, b] = self.assembly.shells(meeting.elements);
            a == b && body.is_none_or(|body| self.shells[a as usize].body == body)
        })
    }

    /// Checks for self-intersection: a little gives a warning, and much an error. With
    /// `is_uniting`, a surface that only lies flush on itself is accepted.
    pub fn damage(&self, is_uniting: bool) -> Result<Vec<String>> {
        let (mut warnings, mut first) = (Vec::new(), 0);
        for (body, (&(name, mesh), surfaces)) in self.meshes.iter().zip(&self.surfaces).enumerate()
        {
            let damage = (!self.is_on_sheet(first as u32))
                .then(|| Damage::find(&self.assembly, &self.meetings, surfaces, first))
                .flatten()
                .filter(|_| !is_uniting || self.own_meeting(ContactKind::Cross, Some(body)));
            if let Some(damage) = damage {
                let warning = damage.judge(mesh).map_err(|error| error.within(shape(name)))?;
                warnings.push(format!("{}: {warning}", shape(name)));
            }
            first += mesh.elements.len();
        }
        Ok(warnings)
    }

    /// Whether rounding explains the thinnest gap between two shells, and a warning of it.
    pub fn thinnest_gap<'f>(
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
}

/// The rim edge that starts at this `corner` of `element`.
fn rim(assembly: &Assembly, element: usize, corner: usize) -> Rim {
    let (vertices, shell) = (assembly.vertices(element), assembly.shell(element));
    let point = |corner: usize| assembly.positions[vertices[corner] as usize];
    let (next, outward) = match assembly.dimension {
        Dimension::Two => (corner, point(corner) - point(1 - corner)),
        Dimension::Three => {
            let next = (corner + 1) % 3;
            (next, (point(next) - point(corner)).cross(assembly.normal(element)))
        }
    };
    Rim { shell, ends: [vertices[corner], vertices[next]], outward: outward.normalize_or_zero() }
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
