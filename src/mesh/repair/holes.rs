//! Covers the holes of a consistently wound surface.

use glam::DVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::mesh::data::Mesh;
use crate::mesh::edges::Edges;
use crate::mesh::limits::MAX_CORNERS;
use crate::mesh::polygon::{self, PolygonKind};
use crate::mesh::topology::Side;

/// The longest rim for which the patch of least area, which takes cubic time, is sought.
const MAX_OPTIMISED: usize = 400;
const GROUP: &str = "filled";

/// Adds faces over every hole, and says how many holes there were.
pub(super) fn fill(mesh: &mut Mesh, edges: &Edges, resolution: f64) -> usize {
    let rims = rims(edges);
    let on_rim: FxHashSet<u32> = rims.iter().flatten().flat_map(|side| side.ends).collect();
    // A patch must not add an edge that the surface has already.
    let all_edges = edges.iter().map(|sides| sides[0].ends);
    let mut taken: FxHashSet<[u32; 2]> =
        all_edges.filter(|ends| ends.iter().all(|end| on_rim.contains(end))).collect();
    let first = mesh.elements.len() as u32;
    let mut filled = 0;
    // A stray triangle's rim is no hole.
    for rim in rims.iter().filter(|rim| rim.iter().any(|side| side.element != rim[0].element)) {
        let mut vertices: Vec<u32> = rim.iter().map(|side| side.directed()[1]).collect();
        let points: Vec<DVec3> = vertices.iter().map(|&v| mesh.positions[v as usize]).collect();
        let key = |a: u32, b: u32| [a.min(b), a.max(b)];
        let is_free = |i: usize, j: usize| !taken.contains(&key(vertices[i], vertices[j]));
        let triangles = patch(&points, is_free, resolution).unwrap_or_else(|| {
            vertices.push(mesh.positions.len() as u32);
            mesh.positions.push(points.iter().sum::<DVec3>() / points.len() as f64);
            (0..rim.len()).map(|i| [i, (i + 1) % rim.len(), rim.len()]).collect()
        });
        for triangle in triangles {
            let [a, b, c] = triangle.map(|corner| vertices[corner]);
            taken.extend([key(a, b), key(b, c), key(c, a)]);
            mesh.elements.push([a, b, c]);
            let sources = triangle.map(|corner| rim[corner % rim.len()]);
            extend_from_rim(&mut mesh.uvs, sources);
            mesh.attributes.iter_mut().for_each(|own| extend_from_rim(&mut own.corners, sources));
        }
        filled += 1;
    }
    mesh.add_to_group(GROUP, first..mesh.elements.len() as u32);
    filled
}

/// Gives a new element the values at the ends of three sides.
fn extend_from_rim<T: Copy>(values: &mut Vec<[T; 3]>, sources: [Side; 3]) {
    if !values.is_empty() {
        values.push(sources.map(|s| values[s.element as usize][(s.corner as usize + 1) % 3]));
    }
}

/// The loops of rim sides, followed backwards so as to run as a patch must. None visits a vertex
/// twice.
fn rims(edges: &Edges) -> Vec<Vec<Side>> {
    let mut arriving: FxHashMap<u32, Vec<Side>> = FxHashMap::default();
    edges.rim().for_each(|side| arriving.entry(side.directed()[1]).or_default().push(side));
    let mut rims = Vec::new();
    for start in edges.rim() {
        let (mut path, mut steps) = (Vec::new(), FxHashMap::default());
        let mut vertex = start.directed()[1];
        while let Some(side) = arriving.get_mut(&vertex).and_then(Vec::pop) {
            steps.insert(vertex, path.len());
            path.push(side);
            vertex = side.directed()[0];
            if let Some(&step) = steps.get(&vertex) {
                let rim = path.split_off(step);
                rim.iter().for_each(|side| _ = steps.remove(&side.directed()[1]));
                rims.push(rim);
            }
        }
    }
    rims
}

/// Triangles between the rim's own points, if some will do.
fn patch(
    points: &[DVec3],
    is_free: impl Fn(usize, usize) -> bool,
    resolution: f64,
) -> Option<Vec<[usize; 3]>> {
    let count = points.len();
    let allowed = |i: usize, j: usize| [1, count - 1].contains(&i.abs_diff(j)) || is_free(i, j);
    if count as u64 <= MAX_CORNERS && (count > MAX_OPTIMISED || polygon::is_planar(points)) {
        let mut triangles = Vec::new();
        let outline = polygon::triangulate(points, &mut triangles);
        let fits = |&[a, b, c]: &[usize; 3]| allowed(a, b) && allowed(b, c) && allowed(c, a);
        if matches!(outline, PolygonKind::Convex | PolygonKind::Concave)
            && triangles.iter().all(fits)
        {
            return Some(triangles);
        }
    }
    if count > MAX_OPTIMISED {
        return None;
    }
    least_area(points, allowed, resolution)
}

/// The triangulation of least area, by dynamic programming over the rim's chords.
fn least_area(
    points: &[DVec3],
    allowed: impl Fn(usize, usize) -> bool,
    resolution: f64,
) -> Option<Vec<[usize; 3]>> {
    let count = points.len();
    let cost = |i: usize, k: usize, j: usize| {
        let [a, b, c] = [points[k] - points[i], points[j] - points[i], points[j] - points[k]];
        let squares = a.length_squared() + b.length_squared() + c.length_squared();
        let area = a.cross(b).length();
        // A small penalty on edge lengths decides against slivers where areas tie.
        if area > resolution * squares.sqrt() { area + 1e-3 * squares } else { f64::INFINITY }
    };
    // For the part cut off by the chord from i to j: its cost, and the apex over the chord.
    let mut best = vec![vec![(0.0, 0); count]; count];
    for span in 2..count {
        for (i, j) in (0..count - span).map(|i| (i, i + span)) {
            let options = (i + 1..j).map(|k| (best[i][k].0 + best[k][j].0 + cost(i, k, j), k));
            let least = options.min_by(|a, b| a.0.total_cmp(&b.0))?;
            best[i][j] = if allowed(i, j) { least } else { (f64::INFINITY, 0) };
        }
    }
    if !best[0][count - 1].0.is_finite() {
        return None;
    }
    let (mut triangles, mut chords) = (Vec::new(), vec![(0, count - 1)]);
    while let Some((i, j)) = chords.pop() {
        if j > i + 1 {
            let apex = best[i][j].1;
            triangles.push([i, apex, j]);
            chords.extend([(i, apex), (apex, j)]);
        }
    }
    Some(triangles)
}
