//! Cuts space along shells that meet, and gives the faces between the cells that differ.
//!
//! Faces in contact are first offset outward ("swollen"), so that exact arithmetic finds the
//! intended contact. Afterwards the input vertices are moved back, and the slivers that this leaves
//! are removed.

mod cells;
mod imprint;
mod slivers;
mod swell;

use std::cmp::Reverse;

use glam::DVec3;
use rustc_hash::FxHashMap;

use self::cells::Cells;
pub(super) use self::cells::Winding;
use self::imprint::Overlays;
pub(super) use self::swell::ArrangementPlan;
use self::swell::Swelling;
use super::bodies::Bodies;
use super::face::{Face, Label};
use crate::error::{Error, Result};
use crate::math::Simplex;
use crate::mesh::vertex_table::VertexTable;

/// The widest ledge that swelling leaves, as a multiple of the greatest displacement of a vertex.
const LEDGE: f64 = 4.0;

pub(super) struct Arrangement<'a> {
    bodies: &'a Bodies<'a>,
    swelling: Swelling,
    /// The assembly's elements that are arranged, by falling rank, and their swollen shapes.
    elements: Vec<u32>,
    inputs: Vec<Simplex>,
    overlays: Overlays,
    cells: Cells,
    /// An upper bound on the distance that swelling has put between faces in contact.
    pub reach: f64,
    /// What is thinner than this is put down to rounding.
    pub width: f64,
}

impl<'a> Arrangement<'a> {
    pub fn new(bodies: &'a Bodies<'a>, plan: &ArrangementPlan) -> Result<Self> {
        let (assembly, swelling) = (&bodies.assembly, Swelling::new(bodies, plan));
        let shell = |element: u32| assembly.shell(element as usize);
        let rank = |element: u32| plan.ranks[shell(element) as usize];
        let mut elements: Vec<u32> =
            (0..assembly.element_count() as u32).filter(|&own| rank(own).is_some()).collect();
        elements.sort_by_key(|&own| Reverse((rank(own), own)));
        let swollen =
            |&own: &u32| Simplex::from_padded(swelling.corners(bodies, own), assembly.dimension);
        let inputs: Vec<Simplex> = elements.iter().map(swollen).collect();

        let reach = 2.0 * swelling.furthest() + swelling.step;
        let overlays = overlays(bodies, plan, &elements);
        // An element that has the corners of the one over it needs no cutting.
        let given = |input: u32| assembly.simplex(elements[input as usize] as usize);
        let differ = |(under, over): &(u32, u32)| {
            let is_shared = |own: &DVec3| {
                given(*over).corners().iter().any(|other| other.distance(*own) < swelling.step)
            };
            !given(*under).corners().iter().all(is_shared)
        };
        let pairs =
            overlays.iter().flat_map(|(&under, over)| over.iter().map(move |&own| (under, own)));
        let mut fenced: Vec<u32> = pairs.filter(differ).map(|(_, over)| over).collect();
        fenced.sort_unstable();
        fenced.dedup();
        let with_vertices =
            |&own: &u32| (assembly.vertices(elements[own as usize] as usize), inputs[own as usize]);
        let fences = imprint::fences(&fenced.iter().map(with_vertices).collect::<Vec<_>>(), reach);
        let closed = elements.iter().map(|&own| (!bodies.is_on_sheet(own)).then(|| shell(own)));
        let all =
            inputs.iter().copied().zip(closed).chain(fences.into_iter().map(|own| (own, None)));
        let bounds = assembly.bounds();
        let mut cells = match inputs.is_empty() {
            true => Cells::default(),
            false => cells::cut(&all.collect::<Vec<_>>(), &bounds)
                .ok_or_else(|| Error::input("their inside could not be told from their outside"))?,
        };
        cells.walls.retain(|wall| (wall.input as usize) < inputs.len());

        // The shells that are not arranged meet nothing, so each holds all of another or none of it.
        let mut is_known = vec![false; cells.windings.len()];
        for wall in &cells.walls {
            let around = &bodies.enclosures[shell(elements[wall.input as usize]) as usize];
            for cell in wall.cells.map(|cell| cell as usize) {
                if !std::mem::replace(&mut is_known[cell], true) {
                    let clear = around.iter().filter(|&&own| plan.ranks[own as usize].is_none());
                    cells.windings[cell].extend(clear.map(|&own| (own, 1)));
                }
            }
        }
        let width = plan.width.max(LEDGE * swelling.furthest());
        Ok(Self { bodies, swelling, elements, inputs, overlays, cells, reach, width })
    }

    /// The winding numbers of each cell.
    pub fn windings(&self) -> &[Winding] {
        &self.cells.windings
    }

    /// The swollen pieces across which `is_filled` changes.
    pub fn outer_surface(&self, is_filled: impl Fn(&Winding) -> bool) -> Vec<Simplex> {
        let Cells { positions, walls, windings } = &self.cells;
        let filled: Vec<bool> = windings.iter().map(is_filled).collect();
        let outer = walls
            .iter()
            .filter(|own| filled[own.cells[0] as usize] != filled[own.cells[1] as usize]);
        let corners = outer.map(|wall| wall.vertices.map(|vertex| positions[vertex as usize]));
        corners.map(|own| Simplex::from_padded(own, self.bodies.assembly.dimension)).collect()
    }

    /// Returns the vertices, and the faces that belong to sheets or separate different labels,
    /// sorted by parent.
    pub fn faces(&self, label: impl Fn(&Winding) -> Label) -> (Vec<DVec3>, Vec<Face>) {
        let (Cells { positions, walls, windings }, bodies) = (&self.cells, self.bodies);
        let labels: Vec<Label> = windings.iter().map(label).collect();
        let faces = walls.iter().map(|wall| Face {
            parent: wall.input,
            vertices: wall.vertices,
            labels: wall.cells.map(|cell| labels[cell as usize]),
            is_sheet: bodies.is_on_sheet(self.elements[wall.input as usize]),
        });
        let mut faces: Vec<Face> = faces.filter(Face::is_needed).collect();
        let dimension = bodies.assembly.dimension;
        imprint::imprint(
            &mut faces,
            positions,
            &self.inputs,
            &self.overlays,
            (dimension, self.reach),
        );

        let (positions, shells) = self.restored();
        let mut faces = slivers::remove(dimension, &positions, &shells, faces, self.width);
        faces.iter_mut().for_each(|face| face.parent = self.elements[face.parent as usize]);
        faces.sort_by_key(|face| face.parent);
        (positions, faces)
    }

    /// The vertices, with the input vertices moved back to where they were; and each input vertex's
    /// shell.
    fn restored(&self) -> (Vec<DVec3>, Vec<Option<u32>>) {
        let (assembly, mut table, mut given) =
            (&self.bodies.assembly, VertexTable::default(), Vec::new());
        for &element in &self.elements {
            let vertices = assembly.vertices(element as usize);
            for (vertex, swollen) in
                vertices.into_iter().zip(self.swelling.corners(self.bodies, element))
            {
                if table.index(swollen) as usize == given.len() {
                    given.push((
                        assembly.positions[vertex as usize],
                        Some(assembly.shell(element as usize)),
                    ));
                }
            }
        }
        let restored =
            |&point: &DVec3| *given.get(table.index(point) as usize).unwrap_or(&(point, None));
        self.cells.positions.iter().map(restored).unzip()
    }
}

/// Finds the sheets that lie on each input. `elements` has each input's element of the assembly.
fn overlays(bodies: &Bodies, plan: &ArrangementPlan, elements: &[u32]) -> Overlays {
    let mut overlays = Overlays::default();
    if !bodies.sheets.contains(&true) {
        return overlays;
    }
    let inputs: FxHashMap<u32, u32> = elements.iter().copied().zip(0..).collect();
    for contact in plan.contacts {
        let [a, b] = contact.elements.map(|element| inputs[&element]);
        if bodies.is_on_sheet(elements[a.min(b) as usize]) {
            overlays.entry(a.max(b)).or_default().push(a.min(b));
        }
    }
    overlays.values_mut().for_each(|own| own.sort_unstable());
    overlays
}
