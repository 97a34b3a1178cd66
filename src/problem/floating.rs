//! Floating conductors: which regions each has, and the plain problems that add up to theirs.

use super::bvp::Problem;
use super::condition::ConditionKind::{Dirichlet, Floating, Robin};
use super::condition::DataField;
use super::domain::Domain;
use super::equation::{Body, Equation};
use crate::error::{Error, Result};
use crate::math::Dimension;
use crate::texture::Texture;

/// The most floating regions. Each takes a solve of its own, and all are in memory at once.
const MAX_FLOATING: usize = 256;

impl Domain {
    /// Whether a flow can leave the domain other than through a Dirichlet region.
    pub(crate) fn leaks(&self) -> bool {
        self.kinds.contains(&Robin) || (!self.is_bounded() && self.dimension() == Dimension::Three)
    }
}

impl Problem {
    /// The regions of each floating conductor; regions that touch are one conductor. It is an error
    /// if a conductor's potential is undetermined.
    pub(super) fn floating_conductors(&self) -> Result<Vec<Vec<usize>>> {
        let regions = self.regions_of_kind(Floating);
        let Some(&first) = regions.first() else { return Ok(Vec::new()) };
        let refuse = |region: usize, cause: &str| {
            let place = self.regions().nth(region).map_or("", |(_, region)| &region.place);
            Err(Error::input(format!("{place}: {cause}")))
        };
        if regions.len() > MAX_FLOATING {
            return refuse(
                first,
                &format!("the floating entries are more than the limit of {MAX_FLOATING}"),
            );
        }
        if self.is_color() {
            return refuse(first, "a floating conductor needs data that are numbers, not colours");
        }
        let mut conductors: Vec<Vec<usize>> = regions.iter().map(|&own| vec![own]).collect();
        let borders = self.borders(|kinds| {
            matches!(kinds, [Floating, Floating | Dirichlet] | [Dirichlet, Floating])
        });
        for border in &borders {
            let [a, b] = border.regions.map(|own| conductors.iter().position(|c| c.contains(&own)));
            let (Some(a), Some(b)) = (a, b) else {
                let cause = format!(
                    "{}, so the floating one is held at the other's value; leave an insulated gap, \
                     or give it that `dirichlet`",
                    self.describe(border)
                );
                return refuse(border.regions[usize::from(a.is_none())], &cause);
            };
            if a != b {
                let later = conductors.remove(a.max(b));
                conductors[a.min(b)].extend(later);
            }
        }
        match self.ungrounded(&conductors) {
            Some(region) => refuse(
                region,
                "nothing holds this floating conductor at a level; give it or another region a \
                 `dirichlet` value, or add a Robin condition",
            ),
            None => Ok(conductors),
        }
    }

    /// A floating region that no chain of domains and conductors links to a given potential.
    fn ungrounded(&self, conductors: &[Vec<usize>]) -> Option<usize> {
        let bordering = |system: &Vec<&Domain>| -> Vec<usize> {
            let mut is_present = vec![false; self.region_count()];
            system
                .iter()
                .flat_map(|own| own.pieces())
                .for_each(|own| is_present[own.region] = true);
            let is_here = |own: &usize| conductors[*own].iter().any(|&region| is_present[region]);
            (0..conductors.len()).filter(is_here).collect()
        };
        let systems = self.systems();
        let members: Vec<Vec<usize>> = systems.iter().map(bordering).collect();
        let mut is_held = vec![false; conductors.len()];
        for _ in 0..conductors.len() {
            for (system, members) in systems.iter().zip(&members) {
                let is_grounded =
                    system.iter().any(|own| own.leaks() || own.kinds.contains(&Dirichlet));
                if is_grounded || members.iter().any(|&own| is_held[own]) {
                    members.iter().for_each(|&own| is_held[own] = true);
                }
            }
        }
        Some(conductors[is_held.iter().position(|is_held| !is_held)?][0])
    }

    /// The same problem with every floating conductor held at `level`.
    pub fn with_floating_held(&self, level: f64) -> Result<Self> {
        let mut bodies = self.bodies.to_vec();
        let regions = bodies.iter_mut().flat_map(|body| &mut body.regions);
        for region in regions.filter(|region| region.kind == Floating) {
            region.value = DataField::new(Texture::number(level), String::new());
        }
        self.held(bodies, (*self.equation).clone())
    }

    /// The problem with these `regions` at 1, the other conductors at 0, and all other data 0.
    pub fn with_unit_potential(&self, regions: &[usize]) -> Result<Self> {
        self.held(Body::with_unit_load(&self.bodies, regions), self.equation.homogeneous())
    }

    fn held(&self, mut bodies: Vec<Body>, equation: Equation) -> Result<Self> {
        let regions = bodies.iter_mut().flat_map(|body| &mut body.regions);
        for region in regions.filter(|region| region.kind == Floating) {
            (region.kind, region.total, region.is_flow) = (Dirichlet, None, false);
        }
        Self::new(bodies, self.solid.clone(), equation, self.sides)
    }
}
