//! Closes T-junctions, where a vertex of one face lies in the middle of another's edge.

use crate::math::{Bounds, Dimension};
use crate::mesh::data::Mesh;
use crate::mesh::edges::Edges;
use crate::mesh::edit::ChildElement;
use crate::mesh::hierarchy::Hierarchy;
use crate::mesh::topology::Side;

/// Splits each unpaired edge at the vertices of others that are within `width` of it, and says how
/// many splits that took.
pub(super) fn close(mesh: &mut Mesh, edges: &Edges, width: f64, resolution: f64) -> usize {
    if mesh.dimension == Dimension::Two {
        return 0;
    }
    let mut sides: Vec<Side> = edges.unpaired().flatten().copied().collect();
    sides.sort_by_key(|side| side.element);
    let mut vertices: Vec<u32> = sides.iter().flat_map(|side| side.ends).collect();
    vertices.sort_unstable();
    vertices.dedup();
    let position = |vertex: u32| mesh.positions[vertex as usize];
    let hierarchy = Hierarchy::new(&mesh.bounds(), vertices.len(), |item| {
        Bounds::around([position(vertices[item]) - width, position(vertices[item]) + width])
    });
    let stops_along = |side: &Side| {
        let [from, to] = side.directed().map(position);
        let (direction, length) = (to - from).normalize_and_length();
        let mut stops = Vec::new();
        hierarchy.along(from, direction, length, |item| {
            let vertex = vertices[item as usize];
            let along = (position(vertex) - from).dot(direction);
            let aside = (position(vertex) - from).distance(along * direction);
            // The edge may bend only slightly to reach the vertex.
            let room = along.min(length - along);
            let near = aside <= width.min(0.01 * room).max(2.0 * resolution);
            if near && room > resolution && !mesh.elements[side.element as usize].contains(&vertex)
            {
                stops.push((along, vertex));
            }
        });
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        stops.into_iter().map(|(_, vertex)| vertex)
    };

    let mut pieces = Vec::with_capacity(mesh.elements.len());
    let mut sides = sides.iter().peekable();
    for (parent, &vertices) in (0..).zip(&mesh.elements) {
        let first = pieces.len();
        pieces.push(ChildElement { parent, vertices });
        while let Some(side) = sides.next_if(|side| side.element == parent) {
            split(&mut pieces, first, side.directed(), stops_along(side));
        }
    }
    let splits = pieces.len() - mesh.elements.len();
    if splits > 0 {
        mesh.replace_elements(&pieces);
    }
    splits
}

/// Fans out the piece, of those from `first` on, that has the edge `from`–`to`.
fn split(
    pieces: &mut Vec<ChildElement>,
    first: usize,
    [from, to]: [u32; 2],
    stops: impl Iterator<Item = u32>,
) {
    let holder = (first..pieces.len()).find_map(|index| {
        let vertices = pieces[index].vertices;
        let corner = (0..3).find(|&i| vertices[i] == from && vertices[(i + 1) % 3] == to)?;
        Some((index, vertices[(corner + 2) % 3]))
    });
    let Some((index, apex)) = holder else { return };
    let mut start = from;
    for stop in stops.filter(|&stop| stop != apex) {
        pieces.push(ChildElement { vertices: [start, stop, apex], ..pieces[index] });
        pieces[index].vertices = [stop, to, apex];
        start = stop;
    }
}
