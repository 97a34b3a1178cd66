//! A multilevel preconditioner for the Dirichlet patches.
//!
//! The single layer multiplies a flux that varies over a length ℓ by about ℓ. So a residual is split
//! into the differences between the means over the tree's nodes, as in Haar's wavelets, and each is
//! divided by its node's size. The steps of GMRES then hardly grow with the patches.

use std::ops::Range;

use wobtrace::ConditionKind;

use super::block::weight;
use super::layers::Surface;
use super::space::Space;

pub struct Scales {
    /// Each Dirichlet patch's index, the leaf that it is in, its area, and its equations' weight.
    patches: Vec<(usize, usize, f32, f32)>,
    /// Each node's parent, and one over its Dirichlet area and over its size. Parents come first.
    nodes: Vec<(usize, f32, f32)>,
}

impl Scales {
    pub fn new(space: &Space, surface: &Surface) -> Self {
        let given = |range: Range<usize>| {
            range.filter(|&index| surface.patches[index].kind == ConditionKind::Dirichlet)
        };
        let mut scales = Self { patches: Vec::new(), nodes: Vec::new() };
        let mut parents = vec![0];
        for (node, (sources, children)) in surface.tree.families().enumerate() {
            parents.resize(parents.len() + children, node);
            let area: f64 = given(sources.clone()).map(|index| surface.patches[index].area()).sum();
            let inverses =
                if area > 0.0 { [1.0 / area, 1.0 / space.self_potential(area)] } else { [0.0; 2] };
            scales.nodes.push((parents[node], inverses[0] as f32, inverses[1] as f32));
            scales.patches.extend(given(sources).filter(|_| children == 0).map(|index| {
                let patch = &surface.patches[index];
                (index, node, patch.area() as f32, weight(space, patch) as f32)
            }));
        }
        scales
    }

    /// Takes the means over the leaves out of the patches' `equations`, and gives the flux for each
    /// patch that would cause those means.
    pub fn extract(
        &self,
        equations: &mut [[f32; 3]],
    ) -> impl Iterator<Item = (usize, f32)> + use<'_> {
        let mut means = vec![0.0; self.nodes.len()];
        for &(index, leaf, area, weight) in &self.patches {
            means[leaf] += area * equations[index][0] / weight;
        }
        for (node, &(parent, per_area, _)) in self.nodes.iter().enumerate().rev() {
            means[parent] += if node > 0 { means[node] } else { 0.0 };
            means[node] *= per_area;
        }
        let mut fluxes = vec![means[0] * self.nodes[0].2; self.nodes.len()];
        for (node, &(parent, _, per_size)) in self.nodes.iter().enumerate().skip(1) {
            fluxes[node] = fluxes[parent] + (means[node] - means[parent]) * per_size;
        }
        for &(index, leaf, _, weight) in &self.patches {
            equations[index][0] -= weight * means[leaf];
        }
        self.patches.iter().map(move |&(index, leaf, ..)| (index, fluxes[leaf]))
    }
}
