//! Lays sheets on the faces that they are in contact with.
//!
//! Swelling leaves such a face a little way off the sheet. Low fences along the sheet's edges cut
//! the face. Its pieces under the sheet then become the sheet, and the sheet's own pieces there are
//! dropped.

use glam::DVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::math::{Dimension, Simplex};
use crate::mesh::nearest::NearestTree;
use crate::mesh::solid::face::Face;
use crate::mesh::solid::facing::PARALLEL;

/// For each input, the inputs before it that belong to sheets and lie on it, in their order.
pub(super) type Overlays = FxHashMap<u32, Vec<u32>>;

/// Low walls on both sides of each edge of these sheet elements, which come with their vertex
/// indices.
pub(super) fn fences(elements: &[([u32; 3], Simplex)], height: f64) -> Vec<Simplex> {
    let mut ups = FxHashMap::<u32, DVec3>::default();
    for (vertices, simplex) in elements {
        let normal = simplex.vector_area().normalize();
        for &vertex in &vertices[..simplex.corners().len()] {
            let up = ups.entry(vertex).or_default();
            *up += if up.dot(normal) < -0.1 { -normal } else { normal };
        }
    }
    let (mut fences, mut seen) = (Vec::new(), FxHashSet::default());
    for (vertices, simplex) in elements {
        let corners = simplex.corners();
        for from in 0..corners.len() {
            let to = if corners.len() == 2 { from } else { (from + 1) % 3 };
            let [a, b] = [from, to].map(|corner| vertices[corner]);
            if !seen.insert([a.min(b), a.max(b)]) {
                continue;
            }
            for height in [height, -height] {
                let top =
                    |corner: usize| corners[corner] + height * ups[&vertices[corner]].normalize();
                match from == to {
                    true => fences.push(Simplex::new(&[corners[from], top(from)])),
                    false => fences.extend([
                        Simplex::new(&[corners[from], corners[to], top(to)]),
                        Simplex::new(&[corners[from], top(to), top(from)]),
                    ]),
                }
            }
        }
    }
    fences
}

/// Turns the `faces` that lie under a sheet into that sheet. Their parents are indices into
/// `inputs`, and `reach` is the height of the fences.
pub(super) fn imprint(
    faces: &mut Vec<Face>,
    positions: &[DVec3],
    inputs: &[Simplex],
    overlays: &Overlays,
    (dimension, reach): (Dimension, f64),
) {
    let simplex = |face: &Face| {
        Simplex::from_padded(face.vertices.map(|vertex| positions[vertex as usize]), dimension)
    };
    let is_over = |cover: &Simplex, point: DVec3| {
        cover.barycentric(point).to_array()[..dimension.count()].iter().all(|&own| own >= -1e-9)
    };
    let normal = |input: u32| inputs[input as usize].vector_area().normalize();
    let mut covers = Vec::new();
    faces.retain_mut(|face| {
        let center = simplex(face).center();
        let mut sheets = overlays.get(&face.parent).into_iter().flatten();
        let Some(&sheet) = sheets.find(|&&own| is_over(&inputs[own as usize], center)) else {
            return true;
        };
        // Of two sheets, the earlier one gives way.
        if face.labels[0] == face.labels[1] {
            return false;
        }
        if normal(sheet).dot(normal(face.parent)) < 0.0 {
            *face = face.reversed(dimension);
        }
        (face.parent, face.is_sheet) = (sheet, true);
        covers.push((simplex(face), sheet));
        true
    });
    if covers.is_empty() {
        return;
    }
    let tree = NearestTree::new(&covers.iter().map(|cover| cover.0).collect::<Vec<_>>());
    faces.retain(|face| {
        let center = simplex(face).center();
        let is_cover = |index: u32| {
            let (cover, sheet) = &covers[index as usize];
            normal(*sheet).dot(normal(face.parent)).abs() > PARALLEL && is_over(cover, center)
        };
        face.labels[0] != face.labels[1] || !tree.within(center, reach).any(is_cover)
    });
}
