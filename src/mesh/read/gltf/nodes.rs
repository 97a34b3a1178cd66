//! Where the nodes put their meshes: the hierarchy, instances, and skins at rest.

use glam::{DAffine3, DMat4, DQuat, DVec3};

use super::document::{Attributes, Document, Node, Primitive, TRIANGLES, item};
use super::storage::Storage;
use crate::error::{Error, Result};
use crate::mesh::limits::{self, MAX_ELEMENTS, MAX_VERTICES};

pub(super) enum Step {
    /// A node's index, and the map from its space to the world's.
    Enter(usize, DAffine3),
    Leave(usize),
}

/// The visible nodes of the scene, depth first. A file without scenes shows all its nodes.
pub(super) fn shown(document: &Document) -> Result<Vec<Step>> {
    let roots = match document.scenes.is_empty() {
        true => all_roots(document),
        false => item(&document.scenes, document.scene, "scene")?.nodes.clone(),
    };
    walk(document, &roots, Node::is_visible)
}

/// The map from each node's space to the world's, whether it is shown or not.
pub(super) fn placements(document: &Document) -> Result<Vec<DAffine3>> {
    let mut maps = vec![DAffine3::IDENTITY; document.nodes.len()];
    for step in walk(document, &all_roots(document), |_| true)? {
        if let Step::Enter(index, map) = step {
            maps[index] = map;
        }
    }
    Ok(maps)
}

fn all_roots(document: &Document) -> Vec<usize> {
    let mut roots: Vec<_> = (0..document.nodes.len()).map(Some).collect();
    for &child in document.nodes.iter().flat_map(|node| &node.children) {
        roots.get_mut(child).map(Option::take);
    }
    roots.into_iter().flatten().collect()
}

fn walk(document: &Document, roots: &[usize], is_wanted: fn(&Node) -> bool) -> Result<Vec<Step>> {
    let mut visited = vec![false; document.nodes.len()];
    let mut enter = |indices: &[usize], parent: DAffine3, pending: &mut Vec<Step>| {
        for &index in indices.iter().rev() {
            let node = item(&document.nodes, index, "node")?;
            if std::mem::replace(&mut visited[index], true) {
                return Err(Error::input(format!(
                    "node {index} has two parents, or is its own ancestor"
                )));
            }
            pending.extend(is_wanted(node).then(|| Step::Enter(index, parent * node.transform())));
        }
        Ok(())
    };
    let (mut pending, mut steps) = (Vec::new(), Vec::new());
    enter(roots, DAffine3::IDENTITY, &mut pending)?;
    while let Some(step) = pending.pop() {
        if let Step::Enter(index, transform) = step {
            pending.push(Step::Leave(index));
            enter(&document.nodes[index].children, transform, &mut pending)?;
        }
        steps.push(step);
    }
    Ok(steps)
}

/// Adds up what the nodes will take before any is read, since a small file can repeat a mesh often.
pub(super) fn check_counts(document: &Document, steps: &[Step]) -> Result<()> {
    let count = |accessor: Option<usize>| document.accessors.get(accessor?).map(|a| a.count);
    let add = |a: [u64; 2], b: [u64; 2]| [0, 1].map(|i| a[i].saturating_add(b[i]));
    let size = |primitive: &Primitive| {
        let vertices = count(primitive.attributes.get("POSITION").copied()).unwrap_or(0);
        let corners = count(primitive.indices).unwrap_or(vertices);
        let triangles =
            if primitive.mode.unwrap_or(TRIANGLES) == TRIANGLES { corners / 3 } else { corners };
        [triangles.max(1), vertices]
    };
    let sizes: Vec<_> = document
        .meshes
        .iter()
        .map(|mesh| mesh.primitives.iter().map(size).fold([0; 2], add))
        .collect();
    let shown = steps.iter().filter_map(|step| {
        let Step::Enter(index, _) = step else { return None };
        let node = &document.nodes[*index];
        let copies = node.instancing().values().filter_map(|&own| count(Some(own))).max();
        Some(sizes.get(node.mesh?)?.map(|size| size.max(1).saturating_mul(copies.unwrap_or(1))))
    });
    let [triangles, vertices] = shown.fold([0; 2], add);
    limits::check(triangles, MAX_ELEMENTS, "declared triangles")?;
    limits::check(vertices, MAX_VERTICES, "declared vertices")
}

/// The map from each copy of a node's mesh to the node's space.
pub(super) fn instances(
    document: &Document,
    node: &Node,
    storage: &Storage,
) -> Result<Vec<DAffine3>> {
    let attributes = node.instancing();
    let Some(&first) = attributes.values().next() else { return Ok(vec![DAffine3::IDENTITY]) };
    let count = item(&document.accessors, first, "accessor")?.count as usize;
    let column = |name: &str, shape: &str, default: [f64; 4]| match attributes.get(name) {
        Some(&accessor) => storage.one_each(accessor, &[shape], count),
        None => Ok(vec![default; count]),
    };
    let shifts = column("TRANSLATION", "VEC3", [0.0; 4])?;
    let turns = column("ROTATION", "VEC4", DQuat::IDENTITY.to_array())?;
    let scales = column("SCALE", "VEC3", [1.0; 4])?;
    let map = |index: usize| {
        let [scale, shift] = [&scales, &shifts].map(|own| DVec3::from_slice(&own[index]));
        let turn = DQuat::from_array(turns[index]).normalize();
        DAffine3::from_scale_rotation_translation(scale, turn, shift)
    };
    Ok((0..count).map(map).collect())
}

/// For each joint of a skin, the map from the mesh's space to the world's.
pub(super) fn joints(
    document: &Document,
    skin: usize,
    placements: &[DAffine3],
    storage: &Storage,
) -> Result<Vec<DAffine3>> {
    let skin = item(&document.skins, skin, "skin")?;
    let inverses =
        skin.inverse_bind_matrices.map(|own| storage.values(own, &["MAT4"])).transpose()?;
    let joint = |(index, &node): (usize, &usize)| {
        let inverse = inverses.as_ref().map(|own| item(own, index, "inverse bind matrix"));
        let inverse = inverse.transpose()?.map_or(DMat4::IDENTITY, DMat4::from_cols_array);
        Ok(*item(placements, node, "node")? * DAffine3::from_mat4(inverse))
    };
    skin.joints.iter().enumerate().map(joint).collect()
}

/// Moves each of `positions` to the weighted mean of where its joints put it.
pub(super) fn pose(
    positions: &mut [DVec3],
    attributes: &Attributes,
    joints: &[DAffine3],
    storage: &Storage,
) -> Result<()> {
    let mut sums = vec![(DVec3::ZERO, 0.0); positions.len()];
    let set = |number: usize| {
        let [joints, weights] =
            ["JOINTS", "WEIGHTS"].map(|own| attributes.get(&format!("{own}_{number}")));
        Some([*joints?, *weights?])
    };
    for accessors in (0..).map_while(set) {
        let [indices, weights] =
            accessors.map(|own| storage.one_each::<4>(own, &["VEC4"], positions.len()));
        for (vertex, (indices, weights)) in indices?.into_iter().zip(weights?).enumerate() {
            for (index, weight) in indices.into_iter().zip(weights).filter(|own| own.1 != 0.0) {
                let moved =
                    item(joints, index as usize, "joint")?.transform_point3(positions[vertex]);
                sums[vertex] = (sums[vertex].0 + weight * moved, sums[vertex].1 + weight);
            }
        }
    }
    for (position, (sum, weight)) in positions.iter_mut().zip(sums).filter(|own| own.1.1 != 0.0) {
        *position = sum / weight;
    }
    Ok(())
}
