//! The cells into which surfaces cut space, by the exact mesh arrangements of `manifold-rust`.
//!
//! A 2D outline is extruded into an upright tube, and the result is read at the tube's foot.

use glam::DVec3;
use manifold_rust::linalg::Vec3;
use manifold_rust::robust::cells::{ANTI, NORMAL, build_cells};
use manifold_rust::robust::exact::rational::R3;
use manifold_rust::robust::intersection_graph::{IntersectionGraph, Piece, build_graph};
use manifold_rust::robust::ray_shoot::{piece_centroid, winding_off_surface};
use manifold_rust::types::Box;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::math::{Bounds, Simplex};

/// The shells that wind round a cell, each with its winding number.
pub(in crate::mesh::solid) type Winding = SmallVec<[(u32, i32); 4]>;

/// An element, and its shell if that is closed.
pub(super) type Input = (Simplex, Option<u32>);

/// A piece of an input element that no other crosses. Of coincident pieces only the first is kept.
#[derive(Clone, Copy)]
pub(in crate::mesh::solid) struct CellWall {
    pub input: u32,
    pub vertices: [u32; 3],
    /// The cells behind it and in front of it. A cell with several borders has a number for each.
    pub cells: [u32; 2],
}

#[derive(Default)]
pub(in crate::mesh::solid) struct Cells {
    pub positions: Vec<DVec3>,
    pub walls: Vec<CellWall>,
    /// The winding numbers of each cell.
    pub windings: Vec<Winding>,
}

/// Arranges the inputs. Returns `None` if some cell's winding numbers could not be found.
pub(super) fn cut(inputs: &[Input], bounds: &Bounds) -> Option<Cells> {
    let height = bounds.size();
    let (mut triangles, mut shells) = (Vec::new(), FxHashMap::<u32, ExactShell>::default());
    for (simplex, shell) in inputs {
        let first = triangles.len();
        // The lids of a tube serve only to tell its inside.
        let lids = match *simplex.corners() {
            [a, b] => {
                let [c, d] = [b, a].map(|own| own.with_z(height));
                triangles.extend([[a, b, c], [a, c, d]].map(triangle));
                let [low, high] = [-1.0, 2.0].map(|side| bounds.center().with_z(side * height));
                Some([[b, a, low], [d, c, high]].map(triangle))
            }
            ref corners => {
                triangles.push(triangle([corners[0], corners[1], corners[2]]));
                None
            }
        };
        if let Some(surface) = shell.map(|own| shells.entry(own).or_default()) {
            triangles[first..].iter().chain(lids.iter().flatten()).for_each(|own| surface.add(own));
        }
    }
    let is_2d = triangles.len() > inputs.len();
    let input = |triangle: usize| triangle >> usize::from(is_2d);

    let graph = build_graph(&triangles, &[]);
    let complex = build_cells(&graph);
    let sides = |piece: usize| [ANTI, NORMAL].map(|side| complex.cell(piece, side) as u32);
    let firsts: Vec<usize> = complex.walls.iter().map(|wall| wall.rep).collect();
    let steps = steps(&graph, &firsts, |triangle| inputs[input(triangle)].1);
    let mut neighbours = vec![FxHashMap::default(); complex.num_cells];
    for (&piece, step) in firsts.iter().zip(&steps) {
        let [behind, front] = sides(piece);
        neighbours[front as usize].entry(behind).or_insert((step, 1));
        neighbours[behind as usize].entry(front).or_insert((step, -1));
    }

    // Rays find the winding numbers of one cell in each connected set, and the rest follow across
    // the walls.
    let mut windings: Vec<Option<Winding>> = vec![None; complex.num_cells];
    for &piece in &firsts {
        let front = sides(piece)[1];
        if windings[front as usize].is_some() {
            continue;
        }
        let mut waiting = Vec::from_iter(measure(&graph, piece, &shells).map(|own| (front, own)));
        while let Some((cell, winding)) = waiting.pop() {
            if windings[cell as usize].is_some() {
                continue;
            }
            for (&next, &(step, sign)) in &neighbours[cell as usize] {
                if windings[next as usize].is_none() {
                    let mut beyond = winding.clone();
                    step.iter().for_each(|&(shell, turns)| add(&mut beyond, shell, sign * turns));
                    waiting.push((next, beyond));
                }
            }
            windings[cell as usize] = Some(winding);
        }
    }
    let is_placed = |&piece: &usize| windings[sides(piece)[1] as usize].is_some();
    if !firsts.iter().all(is_placed) {
        return None;
    }

    let positions: Vec<DVec3> = graph.verts_f64.iter().map(|p| DVec3::new(p.x, p.y, p.z)).collect();
    let wall = |&index: &usize| {
        let piece = &graph.pieces[index];
        let vertices = if is_2d { foot(piece, &positions)? } else { piece.vi };
        Some(CellWall { input: input(piece.tri) as u32, vertices, cells: sides(index) })
    };
    let walls = firsts.iter().filter_map(wall).collect();
    let windings = windings.into_iter().map(Option::unwrap_or_default).collect();
    Some(Cells { positions, walls, windings })
}

fn triangle(corners: [DVec3; 3]) -> [Vec3; 3] {
    corners.map(|own| Vec3::new(own.x, own.y, own.z))
}

/// The segment on which a piece of a tube stands.
fn foot(piece: &Piece, positions: &[DVec3]) -> Option<[u32; 3]> {
    let corner = |index: usize| piece.vi[index % 3];
    let height = |index: usize| positions[corner(index) as usize].z;
    let start = (0..3).find(|&i| height(i) == 0.0 && height(i + 1) == 0.0)?;
    Some([corner(start), corner(start + 1), corner(start + 1)])
}

fn add(winding: &mut Winding, shell: u32, turns: i32) {
    match winding.binary_search_by_key(&shell, |own| own.0) {
        Ok(index) if winding[index].1 == -turns => drop(winding.remove(index)),
        Ok(index) => winding[index].1 += turns,
        Err(index) => winding.insert(index, (shell, turns)),
    }
}

/// The change in the winding numbers on crossing each of the `firsts` against its normal, together
/// with all the pieces that coincide with it.
fn steps(
    graph: &IntersectionGraph,
    firsts: &[usize],
    shell: impl Fn(usize) -> Option<u32>,
) -> Vec<Winding> {
    let sorted = |piece: &Piece| {
        let mut vertices = piece.vi;
        vertices.sort_unstable();
        vertices
    };
    let is_even = |&Piece { vi: [a, b, c], .. }: &Piece| (a < b) ^ (b < c) ^ (c < a);
    let walls: FxHashMap<_, usize> =
        firsts.iter().zip(0..).map(|(&first, wall)| (sorted(&graph.pieces[first]), wall)).collect();
    let mut steps = vec![Winding::new(); firsts.len()];
    for piece in &graph.pieces {
        if let (Some(shell), Some(&wall)) = (shell(piece.tri), walls.get(&sorted(piece))) {
            let is_alike = is_even(piece) == is_even(&graph.pieces[firsts[wall]]);
            add(&mut steps[wall], shell, if is_alike { 1 } else { -1 });
        }
    }
    steps
}

/// A closed shell, as the exact ray test takes it.
#[derive(Default)]
struct ExactShell {
    exact: Vec<[R3; 3]>,
    triangles: Vec<[Vec3; 3]>,
    boxes: Vec<Box>,
    bounds: Option<Bounds>,
}

impl ExactShell {
    fn add(&mut self, &triangle @ [a, b, c]: &[Vec3; 3]) {
        let mut own = Box::from_points(a, b);
        own.union_point(c);
        self.exact.push(triangle.map(R3::from_vec3));
        self.triangles.push(triangle);
        self.boxes.push(own);
        let own = Bounds::around(triangle.map(|p| DVec3::new(p.x, p.y, p.z)));
        self.bounds = Some(self.bounds.map_or(own, |bounds| bounds.union(own)));
    }
}

/// The winding numbers just in front of a piece, unless every ray from its centre grazes an edge.
fn measure(
    graph: &IntersectionGraph,
    piece: usize,
    shells: &FxHashMap<u32, ExactShell>,
) -> Option<Winding> {
    let corners @ [a, b, c] = graph.piece_verts(piece);
    let (center, normal) = (piece_centroid(corners), b.sub(a).cross(&c.sub(a)));
    let rounded = center.to_vec3_rounded();
    let rounded = DVec3::new(rounded.x, rounded.y, rounded.z);
    let mut winding = Winding::new();
    for (&shell, own) in shells {
        if own.bounds.is_some_and(|bounds| bounds.distance(rounded) == 0.0) {
            match winding_off_surface(&center, &normal, &own.exact, &own.triangles, &own.boxes)? {
                0 => {}
                turns => add(&mut winding, shell, turns),
            }
        }
    }
    Some(winding)
}
