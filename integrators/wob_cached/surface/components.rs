//! The smooth, connected parts of a set of facets.

use rustc_hash::FxHashMap;

use super::facet::{Facet, corner_key};

const NONE: u32 = u32::MAX;

/// Facets that share a corner are joined if the cosine between their normals is over `smooth`.
/// Each part keeps the facets' order.
pub fn components(facets: Vec<Facet>, smooth: f64) -> Vec<Vec<Facet>> {
    let mut sets = DisjointSets((0..facets.len() as u32).collect());
    // Each corner has a linked list, with one facet for each distinct normal. An entry is (facet,
    // next).
    let mut heads = FxHashMap::with_capacity_and_hasher(facets.len(), Default::default());
    let mut entries: Vec<(u32, u32)> = Vec::with_capacity(facets.len());
    // A needle's normal may be mere rounding, so it joins only its most nearly parallel neighbour.
    let (needles, others): (Vec<u32>, Vec<u32>) =
        (0..facets.len() as u32).partition(|&index| facets[index as usize].is_needle());
    for (count, &index) in others.iter().chain(&needles).enumerate() {
        let (facet, is_needle) = (&facets[index as usize], count >= others.len());
        let mut likest = (f64::MIN, index);
        for &corner in &facet.corners {
            let head = heads.entry(corner_key(corner)).or_insert(NONE);
            let (mut entry, mut is_joined) = (*head, false);
            while let Some(&(other, next)) = entries.get(entry as usize) {
                let cosine = facets[other as usize].normal.dot(facet.normal);
                if cosine > smooth && !is_needle {
                    sets.join(index, other);
                    is_joined = true;
                }
                (likest, entry) = (if cosine > likest.0 { (cosine, other) } else { likest }, next);
            }
            if !is_joined {
                entries.push((index, std::mem::replace(head, entries.len() as u32)));
            }
        }
        if is_needle {
            sets.join(index, likest.1);
        }
    }
    let roots: Vec<u32> = (0..facets.len() as u32).map(|index| sets.root(index)).collect();
    if roots.iter().all(|&root| root == 0) {
        return vec![facets];
    }
    let (mut places, mut parts) = (vec![0; facets.len()], Vec::<Vec<Facet>>::new());
    for (index, (facet, root)) in facets.into_iter().zip(roots).enumerate() {
        if root as usize == index {
            places[index] = parts.len();
            parts.push(Vec::new());
        }
        parts[places[root as usize]].push(facet);
    }
    parts
}

/// Each member's parent. A set's root is its first member.
struct DisjointSets(Vec<u32>);

impl DisjointSets {
    fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}
