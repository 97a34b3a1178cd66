//! Changes to a mesh that keep its texture coordinates, attributes and groups in step.

use std::ops::{Add, Mul};

use glam::{DAffine3, Vec3};
use rustc_hash::FxHashMap;

use super::data::{Attribute, Group, Mesh};
use super::limits::{self, MAX_ELEMENTS};
use crate::error::Result;
use crate::math::Dimension;

/// A new element, and the old one that it is all or part of.
#[derive(Clone, Copy)]
pub(super) struct ChildElement {
    pub parent: u32,
    pub vertices: [u32; 3],
}

impl Mesh {
    /// Moves every vertex. Elements that faced outward still do after a mirroring.
    pub fn transform(&mut self, map: DAffine3) {
        self.positions.iter_mut().for_each(|p| *p = map.transform_point3(*p));
        let mut linear = map.matrix3;
        if self.dimension == Dimension::Two {
            linear.z_axis = glam::DVec3::Z;
        }
        if linear.determinant() < 0.0 {
            (0..self.elements.len()).for_each(|element| self.flip(element));
        }
    }

    /// The number of elements after `levels` of subdivision. It is an error if these and `others`
    /// exceed the scene's limit.
    pub fn subdivided_count(&self, levels: u32, others: u64) -> Result<u64> {
        let children = 2 * (self.dimension.count() as u64 - 1);
        let count = children.saturating_pow(levels).saturating_mul(self.elements.len() as u64);
        limits::check(count.saturating_add(others), MAX_ELEMENTS, "elements in the scene")?;
        Ok(count)
    }

    /// Splits every edge in the middle, until there are `count` elements. The shape stays as it is.
    pub fn subdivide(&mut self, count: u64) {
        while (self.elements.len() as u64) < count {
            let pieces = self.split_edges();
            self.replace_elements(&pieces);
        }
    }

    fn split_edges(&mut self) -> Vec<ChildElement> {
        let mut middles = FxHashMap::default();
        let mut middle = |a: u32, b: u32| {
            *middles.entry((a.min(b), a.max(b))).or_insert_with(|| {
                let point = self.positions[a as usize].midpoint(self.positions[b as usize]);
                self.positions.push(point);
                self.positions.len() as u32 - 1
            })
        };
        let mut pieces = Vec::new();
        for (parent, &[a, b, c]) in (0..).zip(&self.elements) {
            let piece = |vertices| ChildElement { parent, vertices };
            let ab = middle(a, b);
            if self.dimension == Dimension::Two {
                pieces.extend([[a, ab, ab], [ab, b, b]].map(piece));
            } else {
                let (bc, ca) = (middle(b, c), middle(c, a));
                pieces.extend([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]].map(piece));
            }
        }
        pieces
    }

    /// The mesh of these `elements`, which must be sorted.
    pub fn subset(&self, elements: &[u32]) -> Self {
        fn picked<T: Copy>(values: &[T], elements: &[u32]) -> Vec<T> {
            elements.iter().map_while(|&own| values.get(own as usize).copied()).collect()
        }
        let attribute = |own: &Attribute| Attribute {
            name: own.name.clone(),
            is_color: own.is_color,
            corners: picked(&own.corners, elements),
        };
        let group = |own: &Group| {
            let start = own.elements.partition_point(|own| Some(own) < elements.first());
            let within =
                own.elements[start..].iter().take_while(|own| Some(*own) <= elements.last());
            let places = within.filter_map(|own| elements.binary_search(own).ok());
            Group { name: own.name.clone(), elements: places.map(|own| own as u32).collect() }
        };
        let corners = picked(&self.elements, elements);
        let mut vertices = corners.as_flattened().to_vec();
        vertices.sort_unstable();
        vertices.dedup();
        let renumbered = |vertex: u32| vertices.partition_point(|&own| own < vertex) as u32;
        Self {
            positions: picked(&self.positions, &vertices),
            elements: corners.iter().map(|own| own.map(renumbered)).collect(),
            uvs: picked(&self.uvs, elements),
            attributes: self.attributes.iter().map(attribute).collect(),
            groups: self.groups.iter().map(group).filter(|own| !own.elements.is_empty()).collect(),
            palette: self.palette.clone(),
            paints: picked(&self.paints, elements),
            buffers: self.buffers.clone(),
            is_border: self.is_border,
            ..Self::empty(self.dimension)
        }
    }

    /// Adds another subset of the same mesh, and gives the index of its first element.
    pub fn append(&mut self, other: Self) -> usize {
        let (first, offset) = (self.elements.len(), self.positions.len() as u32);
        self.closed = None;
        self.positions.extend(other.positions);
        self.elements.extend(other.elements.iter().map(|own| own.map(|vertex| vertex + offset)));
        self.uvs.extend(other.uvs);
        for (own, other) in self.attributes.iter_mut().zip(other.attributes) {
            own.corners.extend(other.corners);
        }
        if !other.paints.is_empty() {
            self.paints.resize(first, u32::MAX);
            self.paints.extend(other.paints);
        }
        for group in other.groups {
            self.add_to_group(&group.name, group.elements.iter().map(|own| own + first as u32));
        }
        self.inward.extend(other.inward);
        first
    }

    /// Restores the inward winding of the closed surfaces that `repair` has reversed.
    pub(super) fn restore_winding(&mut self) {
        let Some(surfaces) = self.closed.take() else { return };
        for (element, &label) in surfaces.labels.iter().enumerate() {
            if self.inward[label as usize] {
                self.flip(element);
            }
        }
    }

    /// Adds elements to the named group. A new group is made only if there are any.
    pub(super) fn add_to_group(&mut self, name: &str, elements: impl Iterator<Item = u32>) {
        let elements: Vec<u32> = elements.collect();
        match self.groups.iter_mut().find(|group| group.name == name) {
            Some(group) => group.add(elements),
            None if elements.is_empty() => {}
            None => self.groups.push(Group::new(name.to_owned(), elements)),
        }
    }

    /// Reverses an element's winding.
    pub(super) fn flip(&mut self, element: usize) {
        fn reverse<T: Copy>(corners: &mut [T; 3], dimension: Dimension) {
            let [a, b, c] = *corners;
            *corners = if dimension == Dimension::Two { [b, a, a] } else { [a, c, b] };
        }
        reverse(&mut self.elements[element], self.dimension);
        if let Some(uvs) = self.uvs.get_mut(element) {
            reverse(uvs, self.dimension);
        }
        for attribute in &mut self.attributes {
            reverse(&mut attribute.corners[element], self.dimension);
        }
    }

    /// Drops the elements that are `unwanted`, and says how many there were.
    pub(super) fn drop_elements(&mut self, unwanted: &[bool]) -> usize {
        let count = unwanted.iter().filter(|&&unwanted| unwanted).count();
        if count > 0 {
            let kept = (0..).zip(&self.elements).filter(|&(parent, _)| !unwanted[parent as usize]);
            let pieces: Vec<_> =
                kept.map(|(parent, &vertices)| ChildElement { parent, vertices }).collect();
            self.replace_elements(&pieces);
        }
        count
    }

    /// Replaces the elements by `pieces`, which must be sorted by parent.
    pub(super) fn replace_elements(&mut self, pieces: &[ChildElement]) {
        self.closed = None;
        self.uvs = self.interpolate(&self.uvs, pieces);
        for index in 0..self.attributes.len() {
            self.attributes[index].corners =
                self.interpolate(&self.attributes[index].corners, pieces);
        }
        let paint = |piece: &ChildElement| self.paints.get(piece.parent as usize).copied();
        self.paints = pieces.iter().map_while(paint).collect();
        let mut starts = vec![0; self.elements.len() + 1];
        pieces.iter().for_each(|piece| starts[piece.parent as usize + 1] += 1);
        (1..starts.len()).for_each(|parent| starts[parent] += starts[parent - 1]);
        for group in &mut self.groups {
            let children = |&parent: &u32| starts[parent as usize]..starts[parent as usize + 1];
            group.elements = group.elements.iter().flat_map(children).collect();
        }
        self.groups.retain(|group| !group.elements.is_empty());
        self.elements = pieces.iter().map(|piece| piece.vertices).collect();
    }

    fn interpolate<T>(&self, values: &[[T; 3]], pieces: &[ChildElement]) -> Vec<[T; 3]>
    where
        T: Copy + Add<Output = T> + Mul<f32, Output = T>,
    {
        if values.is_empty() {
            return Vec::new();
        }
        let value = |parent: usize, vertex: u32| {
            let [a, b, c] = values[parent];
            match self.elements[parent].iter().position(|&corner| corner == vertex) {
                Some(corner) => values[parent][corner],
                None => {
                    let weights = self.simplex(parent).barycentric(self.positions[vertex as usize]);
                    let weights = weights.as_vec3().max(Vec3::ZERO).min(Vec3::ONE);
                    a * weights.x + b * weights.y + c * weights.z
                }
            }
        };
        pieces.iter().map(|piece| piece.vertices.map(|v| value(piece.parent as usize, v))).collect()
    }

    pub(super) fn drop_unused_vertices(&mut self) {
        let mut used = vec![false; self.positions.len()];
        self.elements.as_flattened().iter().for_each(|&vertex| used[vertex as usize] = true);
        if !used.contains(&false) {
            return;
        }
        let mut kept = Vec::new();
        let mut renumbered = Vec::with_capacity(used.len());
        for (&position, used) in self.positions.iter().zip(used) {
            renumbered.push(kept.len() as u32);
            kept.extend(used.then_some(position));
        }
        self.positions = kept;
        self.renumber(&renumbered);
    }

    pub(super) fn renumber(&mut self, new_indices: &[u32]) {
        let vertices = self.elements.as_flattened_mut();
        vertices.iter_mut().for_each(|vertex| *vertex = new_indices[*vertex as usize]);
    }
}
