//! Divides space among media, plain bodies and sheets.

mod gaps;
mod meetings;
mod ownership;
mod spaces;

use std::sync::Arc;

use glam::DVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use self::meetings::Meetings;
use self::ownership::Ownership;
pub(crate) use self::ownership::{Part, PartKind};
pub(crate) use self::spaces::{HalfFace, Space};
use super::arrangement::{Arrangement, ArrangementPlan, Winding};
use super::bodies::Bodies;
use super::face::{Face, Label};
use super::facing::Facing;
use super::shell::{ElementSource, Shell};
use crate::error::{Error, Result};
use crate::math::Dimension;
use crate::mesh::data::Mesh;
use crate::mesh::limits;
use crate::mesh::nearest::NearestTree;
use crate::mesh::wording::place;

/// The most rounds of absorbing sliver spaces. One may be absorbed by another, which then needs a
/// round too.
const ABSORPTIONS: usize = 4;

/// Each face between two labels, or of a sheet, once; and the spaces that they bound.
#[derive(Debug, Clone)]
pub(crate) struct Partition {
    pub mesh: Arc<Mesh>,
    /// Each face's source. A face with conditions comes from the body whose conditions they are.
    pub sources: Vec<ElementSource>,
    /// Each face's labels: behind it, and in front, where its normal points.
    pub labels: Vec<[Label; 2]>,
    /// For each face, whether it belongs to a sheet. It is then wound as the sheet is.
    pub sheets: Vec<bool>,
    /// The connected spaces. The first is the unbounded one.
    pub spaces: Vec<Space>,
    /// The plain bodies whose material contains another plain body or a sheet.
    pub sheaths: Vec<usize>,
    /// What is thinner than this was put down to rounding. It is 0 if no shells meet.
    pub rounding: f64,
}

/// A partition, and what was learnt of the given shells on the way.
pub(super) struct Division {
    pub partition: Partition,
    /// The closed shells of the input.
    pub shells: Vec<Shell>,
    pub warnings: Vec<String>,
    /// A warning of a gap that was closed as rounding.
    pub closed_gap: Option<String>,
}

/// Partitions space. `parts` are sorted by body and element. With `are_media`, each plain part that
/// is no cavity takes space as a medium does. Otherwise plain parts are united, and keep all their
/// space.
pub(super) fn divide(bodies: &Bodies, parts: &[Part], are_media: bool) -> Result<Division> {
    let mut warnings = bodies.damage(true)?;
    let meetings = Meetings::new(bodies);
    let mut ownership = Ownership::new(bodies, parts, &meetings.clashes, are_media);
    let partition =
        partition(bodies, &meetings, &mut ownership).map_err(|error| match meetings.first {
            Some(clash) => bodies.failure(clash, "told apart", &error),
            None => error,
        })?;
    let walls = partition.labels.iter().map(|own| are_media && own.contains(&Label::EMPTY));
    let exposed: FxHashSet<_> =
        partition.sources.iter().zip(walls).filter(|own| own.1).map(|own| own.0).collect();
    let sources = bodies.sources();
    let is_exposed = |element: u32| exposed.contains(&sources[element as usize]);
    let (open_gaps, closed_gap) =
        gaps::warnings(bodies, &meetings, |own| ownership.is_inward(own, true), is_exposed);
    warnings.extend(open_gaps);
    let depth = |(index, shell): (usize, &Shell)| Shell {
        depth: ownership.is_cavity(index).into(),
        ..shell.clone()
    };
    let shells = bodies.shells.iter().enumerate().filter(|own| !bodies.sheets[own.0]).map(depth);
    Ok(Division { partition, shells: shells.collect(), warnings, closed_gap })
}

fn partition(bodies: &Bodies, meetings: &Meetings, ownership: &mut Ownership) -> Result<Partition> {
    let assembly = &bodies.assembly;
    // A shell that meets no other has one cell on either side.
    let beside = |shell: usize| {
        let front: Winding = bodies.enclosures[shell].iter().map(|&own| (own, 1)).collect();
        let own = (!bodies.sheets[shell]).then_some((shell as u32, 1));
        (!meetings.is_involved[shell]).then(|| [front.iter().copied().chain(own).collect(), front])
    };
    let clear: Vec<Option<[Winding; 2]>> = (0..bodies.shells.len()).map(beside).collect();

    let first_plan = plan(bodies, meetings, ownership);
    let mut arrangement = Arrangement::new(bodies, &first_plan)?;
    let mut within =
        ownership.covered(arrangement.windings().iter().chain(clear.iter().flatten().flatten()));
    let is_within = |within: &[bool], own: &Facing| {
        assembly.shells(own.elements).iter().any(|&shell| within[shell as usize])
    };
    if meetings.contacts.iter().any(|own| is_within(&within, own)) {
        // Swelling may hide a face that is flush with the outer wall.
        let outer_surface = NearestTree::new(
            &arrangement.outer_surface(|cell| ownership.label(cell) != Label::EMPTY),
        );
        for contact in &meetings.contacts {
            if is_within(&within, contact)
                && outer_surface.nearest_within(contact.point, arrangement.reach).is_some()
            {
                assembly
                    .shells(contact.elements)
                    .iter()
                    .for_each(|&own| within[own as usize] = false);
            }
        }
    }
    ownership.hollow_out(&within);
    let plan = plan(bodies, meetings, ownership);
    if plan.ranks != first_plan.ranks && meetings.contacts.iter().any(|own| is_within(&within, own))
    {
        arrangement = Arrangement::new(bodies, &plan)?;
    }

    let (mut positions, mut faces) = arrangement.faces(|cell| ownership.label(cell));
    let labels: Vec<_> = clear
        .iter()
        .map(|own| own.as_ref().map(|own| own.each_ref().map(|cell| ownership.label(cell))))
        .collect();
    let mut copies = FxHashMap::default();
    for element in 0..assembly.element_count() {
        let shell = assembly.shell(element);
        let Some(labels) = labels[shell as usize] else { continue };
        let vertices = assembly.vertices(element).map(|vertex| {
            *copies.entry([shell, vertex]).or_insert_with(|| {
                positions.push(assembly.positions[vertex as usize]);
                positions.len() as u32 - 1
            })
        });
        faces.push(Face {
            parent: element as u32,
            vertices,
            labels,
            is_sheet: bodies.sheets[shell as usize],
        });
    }
    let least = limits::LEAST_SHARE * assembly.bounds().size();
    let (mesh, spaces) =
        join_up(assembly.dimension, positions, &mut faces, [arrangement.width, least])?;
    let sources = bodies.sources();
    Ok(Partition {
        mesh: Arc::new(mesh),
        sources: faces.iter().map(|face| sources[face.parent as usize]).collect(),
        labels: faces.iter().map(|face| face.labels).collect(),
        sheets: faces.iter().map(|face| face.is_sheet).collect(),
        spaces,
        sheaths: ownership.sheaths(),
        rounding: arrangement.width,
    })
}

fn plan<'a>(bodies: &Bodies, meetings: &'a Meetings, ownership: &Ownership) -> ArrangementPlan<'a> {
    let mut meets_medium = vec![false; bodies.shells.len()];
    for [a, b] in meetings.contacts.iter().map(|own| bodies.assembly.shells(own.elements)) {
        meets_medium[a as usize] |= ownership.is_medium(b);
        meets_medium[b as usize] |= ownership.is_medium(a);
    }
    let ranks = ownership.ranks().into_iter().zip(&meetings.is_involved);
    ArrangementPlan {
        ranks: ranks.map(|(rank, is_involved)| is_involved.then_some(rank)).collect(),
        inward: (0..meets_medium.len())
            .map(|own| ownership.is_inward(own, meets_medium[own]))
            .collect(),
        contacts: &meetings.contacts,
        rim_gap: meetings.rim_gap,
        width: meetings.rounding,
    }
}

/// The mesh of the `faces` that are needed, and its spaces. A sliver space, which is thinner than
/// `width` or smaller than `least`, becomes part of a neighbour.
fn join_up(
    dimension: Dimension,
    positions: Vec<DVec3>,
    faces: &mut Vec<Face>,
    [width, least]: [f64; 2],
) -> Result<(Mesh, Vec<Space>)> {
    let mut mesh = Mesh { positions, ..Mesh::empty(dimension) };
    let mut rounds = 0..ABSORPTIONS;
    loop {
        faces.retain(Face::is_needed);
        mesh.elements = faces.iter().map(|face| face.vertices).collect();
        let labels: Vec<_> = faces.iter().map(|face| face.labels).collect();
        let spaces = spaces::spaces(&mesh, &labels)?;
        let is_sliver = |space: &&Space| {
            let volume: f64 = space.borders.iter().map(|own| own.volume).sum();
            let area: f64 = space.borders.iter().map(|own| own.area).sum();
            2.0 * volume < width * area || space.borders[0].bounds.size() < least
        };
        let slivers: Vec<&Space> = spaces[1..].iter().filter(is_sliver).collect();
        if slivers.is_empty() || rounds.next().is_none() {
            if let Some(element) = mesh.collapsed_element() {
                let point = place(mesh.simplex(element).center(), dimension);
                return Err(Error::input(format!("a face near {point} has collapsed")));
            }
            mesh.drop_unused_vertices();
            return Ok((mesh, spaces));
        }
        for sliver in slivers {
            let halves = || sliver.borders.iter().flat_map(|border| &border.halves);
            let beyond =
                |half: &HalfFace| faces[half.face as usize].labels[usize::from(!half.is_flipped)];
            // Prefer a neighbour on the same side of the domain's boundary, since that exposes no
            // new face.
            let fitness = |half: &&HalfFace| {
                let area = mesh.simplex(half.face as usize).area();
                (beyond(half).is_solid == sliver.label.is_solid, area.to_bits())
            };
            let label = halves().max_by_key(fitness).map_or(sliver.label, beyond);
            halves().for_each(|own| {
                faces[own.face as usize].labels[usize::from(own.is_flipped)] = label
            });
        }
    }
}

impl Partition {
    /// The closed surfaces round all that the bodies fill, each wound away from what it encloses.
    pub(super) fn outer_surface(&self) -> Result<Vec<Shell>> {
        let filled = |label: Label| if label == Label::EMPTY { label } else { Label::SOLID };
        let sides = |face: usize| self.labels[face].map(filled);
        let faces: Vec<usize> =
            (0..self.labels.len()).filter(|&own| sides(own)[0] != sides(own)[1]).collect();
        let mut mesh = Mesh {
            elements: faces.iter().map(|&own| self.mesh.elements[own]).collect(),
            ..Mesh::clone(&self.mesh)
        };
        mesh.drop_unused_vertices();
        let mut spaces =
            spaces::spaces(&mesh, &faces.iter().map(|&own| sides(own)).collect::<Vec<_>>())?;
        spaces.retain(|space| space.label.is_solid);
        for border in spaces.iter().flat_map(|space| &space.borders) {
            let inward =
                border.halves.iter().filter(|half| half.is_flipped == (border.volume > 0.0));
            inward.for_each(|half| mesh.flip(half.face as usize));
        }
        let (mesh, mut shells) = (Arc::new(mesh), Vec::new());
        let sources: Arc<[ElementSource]> = faces.iter().map(|&own| self.sources[own]).collect();
        for space in spaces {
            let outer = shells.len();
            shells.extend(space.borders.iter().enumerate().map(|(index, border)| Shell {
                mesh: mesh.clone(),
                elements: border.halves.iter().map(|half| half.face).collect(),
                body: sources[border.halves[0].face as usize].body as usize,
                parent: (index > 0).then_some(outer),
                depth: index.min(1),
                volume: border.volume.abs(),
                was_inward: false,
                sources: Some(sources.clone()),
            }));
        }
        Ok(shells)
    }
}
