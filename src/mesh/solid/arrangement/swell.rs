//! Moves faces that are in contact a little way outward, so that an exact boolean finds no gap
//! between those that are opposed, and finds the later body on top where they are flush. The rims
//! of sheets move outward too, through whatever they touch.

use glam::DVec3;
use rustc_hash::FxHashMap;

use crate::mesh::limits;
use crate::mesh::solid::bodies::Bodies;
use crate::mesh::solid::facing::Facing;

/// The least step, as a share of the size of the whole.
const LEAST_STEP: f64 = 1e-12;
/// Each body in a chain of flush ones moves one step further, up to this many steps or the
/// resolution.
const MOST_STEPS: f64 = 8.0;
/// Rounds of projection onto the faces' half-spaces. A sharp corner needs the most.
const ROUNDS: usize = 64;

/// Which shells are arranged, and how they meet.
pub(in crate::mesh::solid) struct ArrangementPlan<'a> {
    /// Each shell's rank, or `None` if it is not arranged. Where faces coincide, the greater rank's
    /// are kept.
    pub ranks: Vec<Option<u32>>,
    /// For each shell, whether its normals point into its material.
    pub inward: Vec<bool>,
    /// The elements that lie on each other.
    pub contacts: &'a [Facing],
    /// The widest gap between a rim and what it is taken to touch.
    pub rim_gap: f64,
    /// Ledges narrower than this are removed.
    pub width: f64,
}

/// How far to move each vertex, by its shell's index and its own.
#[derive(PartialEq)]
pub(super) struct Swelling {
    moves: FxHashMap<[u32; 2], DVec3>,
    /// The unit of offset, which exceeds every gap that is closed.
    pub step: f64,
}

impl Swelling {
    pub fn new(bodies: &Bodies, plan: &ArrangementPlan) -> Self {
        let assembly = &bodies.assembly;
        let bounds = assembly.bounds();
        let noise = plan.contacts.iter().map(|own| own.gap.abs()).fold(plan.rim_gap, f64::max);
        let step = 1.5 * noise + LEAST_STEP * bounds.size() + 16.0 * limits::rounding(&bounds);
        let heights = heights(bodies, plan, step, limits::resolution(&bounds));

        let mut elements: Vec<u32> = plan.contacts.iter().flat_map(|own| own.elements).collect();
        elements.sort_unstable();
        elements.dedup();
        elements.retain(|&element| !bodies.is_on_sheet(element));
        let faces = elements.iter().map(|&element| {
            let shell = assembly.shell(element as usize);
            let sign = if plan.inward[shell as usize] { -1.0 } else { 1.0 };
            let normal = sign * assembly.normal(element as usize);
            (shell, assembly.vertices(element as usize), normal, heights[shell as usize])
        });
        let beyond = heights.iter().fold(step, |most, &own| most.max(own)) + step;
        let rims = bodies.rims.iter().filter(|rim| plan.ranks[rim.shell as usize].is_some());
        let rims = rims.map(|rim| (rim.shell, [0, 1, 1].map(|i| rim.ends[i]), rim.outward, beyond));
        let pushes: Vec<_> = faces.chain(rims).collect();

        let mut moves = FxHashMap::<_, DVec3>::default();
        for _ in 0..ROUNDS {
            for &(shell, vertices, direction, height) in &pushes {
                for vertex in vertices {
                    let own = moves.entry([shell, vertex]).or_default();
                    *own += (height - own.dot(direction)).max(0.0) * direction;
                }
            }
        }
        Self { moves, step }
    }

    /// The corners of an element, once they have moved.
    pub fn corners(&self, bodies: &Bodies, element: u32) -> [DVec3; 3] {
        let (assembly, element) = (&bodies.assembly, element as usize);
        assembly.vertices(element).map(|vertex| {
            let step = self.moves.get(&[assembly.shell(element), vertex]);
            assembly.positions[vertex as usize] + step.copied().unwrap_or_default()
        })
    }

    pub fn furthest(&self) -> f64 {
        self.moves.values().map(|own| own.length()).fold(0.0, f64::max)
    }
}

/// The offset of each closed shell's faces. It exceeds those of the lower-ranked shells that it is
/// flush with.
fn heights(bodies: &Bodies, plan: &ArrangementPlan, step: f64, resolution: f64) -> Vec<f64> {
    let mut flush = Vec::new();
    for contact in plan.contacts {
        let mut shells = bodies.assembly.shells(contact.elements).map(|shell| shell as usize);
        let [a, b] = shells;
        if a != b
            && !(bodies.sheets[a] || bodies.sheets[b])
            && contact.is_opposed == (plan.inward[a] != plan.inward[b])
        {
            shells.sort_by_key(|&shell| plan.ranks[shell]);
            flush.push(shells);
        }
    }
    flush.sort_unstable_by_key(|&[lower, _]| plan.ranks[lower]);
    let (mut heights, most) = (vec![step; plan.ranks.len()], (MOST_STEPS * step).max(resolution));
    for [lower, upper] in flush {
        heights[upper] = heights[upper].max((heights[lower] + step).min(most));
    }
    heights
}
