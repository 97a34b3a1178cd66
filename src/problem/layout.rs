//! From a solid to the connected domains in which the problem is solved.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::condition::{ConditionKind, DataField, Region};
use super::domain::{Domain, ElementInput};
use super::equation::{Body, Equation, Sides};
use super::media::{Contact, Interface, Medium, Twin};
use crate::error::{Error, Result};
use crate::math::DisjointSets;
use crate::mesh::{ElementSource, HalfFace, Label, Partition, Shell, Solid, Space};
use crate::texture::Texture;

/// The name of the medium round an exterior problem.
const SURROUNDINGS: &str = "surroundings";

/// The domains, media and interfaces of a problem. Only the interfaces have their regions assigned
/// yet.
#[derive(Default)]
pub(super) struct DomainLayout {
    pub domains: Vec<Domain>,
    pub media: Vec<Medium>,
    pub interfaces: Vec<Interface>,
}

impl DomainLayout {
    pub fn new(
        bodies: &Arc<[Body]>,
        solid: &Solid,
        equation: &Arc<Equation>,
        sides: Sides,
    ) -> Result<Self> {
        match &solid.partition {
            Some(partition) => Self::of_partition(bodies, partition, equation, sides),
            None => Ok(Self { domains: nested(bodies, solid, equation, sides), ..Self::default() }),
        }
    }

    fn of_partition(
        bodies: &Arc<[Body]>,
        partition: &Arc<Partition>,
        equation: &Arc<Equation>,
        sides: Sides,
    ) -> Result<Self> {
        let mut spaces: Vec<&Space> =
            partition.spaces.iter().filter(|space| sides.solves(space.label.is_solid)).collect();
        spaces.sort_by_key(|space| (!space.label.is_solid, space.label.part));
        let (media, numbers) = media(bodies, equation, &spaces);
        let medium = |label: Label| numbers.get(&label.part).copied().unwrap_or(0);
        // The media of a half-face that lies on an interface: its own, and the other.
        let pair = |half: HalfFace| {
            let (face, side) = (half.face as usize, usize::from(half.is_flipped));
            let [own, other] = [side, 1 - side].map(|side| partition.labels[face][side]);
            (!partition.sheets[face] && own.is_solid == other.is_solid)
                .then(|| [medium(own), medium(other)])
        };
        let mut areas = BTreeMap::<[usize; 2], f64>::new();
        for half in spaces.iter().flat_map(|space| halves(space)) {
            if let Some(pair) = pair(half) {
                *areas.entry(pair).or_default() +=
                    partition.mesh.simplex(half.face as usize).area();
            }
        }
        let interface = |(pair, area): ([usize; 2], f64)| {
            let is_here = |own: &&Contact| own.is_between(pair.map(|own| &media[own]), bodies);
            let contact = equation.contacts.iter().find(is_here);
            Interface {
                media: pair,
                area,
                conductance: contact.map_or(f64::INFINITY, |own| own.conductance),
            }
        };
        let interfaces: Vec<Interface> = areas.into_iter().map(interface).collect();
        let interface = |half| interfaces.binary_search_by_key(&pair(half)?, |own| own.media).ok();

        // The interfaces are the regions of one more body.
        let region = Region::new(String::new(), ConditionKind::Interface);
        let regions = vec![region; interfaces.len()];
        let interface_body =
            Arc::new(Body::new(String::new(), String::new(), partition.mesh.clone(), regions));
        let facet = |&half: &HalfFace| {
            let entry = interface(half).map(|own| own as u32);
            let seam =
                entry.map(|_| ElementSource { body: bodies.len() as u32, element: half.face });
            ElementInput {
                half,
                source: seam.unwrap_or(partition.sources[half.face as usize]),
                entry,
            }
        };
        let domain = |(index, space): (usize, &&Space)| {
            let walls = space.borders.iter().map(|own| {
                (&partition.mesh, own.volume <= 0.0, own.volume.abs(), own.halves.iter().map(facet))
            });
            let mut domain = Domain::new(index, bodies, equation, walls);
            (domain.interface_body, domain.medium) =
                (Some((interface_body.clone(), partition.clone())), medium(space.label));
            domain
        };
        let mut domains: Vec<Domain> = spaces.iter().enumerate().map(domain).collect();

        let mut places = vec![None; 2 * partition.labels.len()];
        for (domain, space) in spaces.iter().enumerate() {
            halves(space)
                .zip(0..)
                .for_each(|(half, element)| places[half.index()] = Some((domain, element)));
        }
        let mut systems = DisjointSets::new(domains.len());
        for (index, (own, space)) in domains.iter_mut().zip(&spaces).enumerate() {
            let twin = |half: HalfFace| {
                let (domain, element) = places[half.twin().index()]?;
                let conductance = interface(half).map(|own| interfaces[own].conductance);
                conductance.inspect(|_| systems.unite(index, domain));
                (conductance.is_some() || partition.sheets[half.face as usize]).then(|| Twin {
                    domain,
                    element,
                    conductance: conductance.unwrap_or(f64::INFINITY),
                })
            };
            own.twins = halves(space).map(twin).collect();
        }
        domains.iter_mut().for_each(|domain| domain.system = systems.find(domain.index()));
        for (index, medium) in media.iter().enumerate() {
            fill(domains.iter_mut().filter(|own| own.medium == index).collect(), medium, equation)?;
        }
        let differ = domains.iter().any(|own| own.coefficient != domains[0].coefficient);
        domains.iter_mut().for_each(|own| own.is_among_media = differ || !interfaces.is_empty());
        Ok(Self { domains, media, interfaces })
    }
}

fn halves(space: &Space) -> impl Iterator<Item = HalfFace> {
    space.borders.iter().flat_map(|border| border.halves.iter().copied())
}

/// Each domain is what one shell encloses, or all of space, less the shells just inside.
fn nested(
    bodies: &Arc<[Body]>,
    solid: &Solid,
    equation: &Arc<Equation>,
    sides: Sides,
) -> Vec<Domain> {
    let mut children: Vec<Vec<&Shell>> = vec![Vec::new(); solid.shells.len() + 1];
    for shell in &solid.shells {
        children[shell.parent.map_or(0, |parent| parent + 1)].push(shell);
    }
    let outers = std::iter::once(None).chain(solid.shells.iter().map(Some));
    let is_solid = |outer: &Option<&Shell>| outer.is_some_and(|shell| shell.depth % 2 == 0);
    let mut solved: Vec<_> =
        outers.zip(children).filter(|(outer, _)| sides.solves(is_solid(outer))).collect();
    // A point on a wall between two domains goes to the first, which is to be the solid.
    solved.sort_by_key(|(outer, _)| !is_solid(outer));
    let domain = |(index, (outer, holes)): (usize, (Option<&Shell>, Vec<&Shell>))| {
        let shells = outer
            .map(|own| (own, false))
            .into_iter()
            .chain(holes.into_iter().map(|own| (own, true)));
        let walls = shells.map(|(shell, is_hole)| {
            let facet = move |&face: &u32| ElementInput {
                half: HalfFace { is_flipped: is_hole, face },
                source: shell.source(face),
                entry: None,
            };
            (&shell.mesh, is_hole, shell.volume, shell.elements.iter().map(facet))
        });
        Domain::new(index, bodies, equation, walls)
    };
    solved.into_iter().enumerate().map(domain).collect()
}

/// The scene's media, if it has any, and a map from each label's part to its medium.
fn media(
    bodies: &[Body],
    equation: &Equation,
    spaces: &[&Space],
) -> (Vec<Medium>, BTreeMap<Option<u32>, usize>) {
    let plain = |name: &str, place: &str| Medium {
        name: name.to_owned(),
        place: place.to_owned(),
        coefficient: equation.k(),
        first: 0,
        heating: None,
    };
    let has_space = |part| spaces.iter().any(|space| space.label.part == part);
    let (mut media, mut numbers) = (Vec::new(), BTreeMap::new());
    for ((part, medium), index) in Body::parts(bodies).zip(0..) {
        let body = &bodies[part.body];
        let plain = || has_space(Some(index)).then(|| plain(&body.name, &body.place));
        if let Some(medium) = medium.cloned().or_else(plain) {
            numbers.insert(Some(index), media.len());
            media.push(medium);
        }
    }
    if !media.is_empty() && has_space(None) {
        numbers.insert(None, media.len());
        media.push(plain(SURROUNDINGS, &media[0].place));
    }
    (media, numbers)
}

/// Gives the `domains` of a medium its coefficient and its source.
fn fill(domains: Vec<&mut Domain>, medium: &Medium, equation: &Equation) -> Result<()> {
    let scaled = |data: &DataField, factor: f64| {
        DataField::new(data.texture.clone().times(Texture::number(factor)), data.label.clone())
    };
    let (mut own, k) = (equation.clone(), medium.coefficient);
    if let Some(heating) = &medium.heating {
        let volume: f64 = domains.iter().map(|domain| domain.volume()).sum();
        let is_zero = heating.power.texture.constant() == Some(glam::DVec3::ZERO);
        if domains.is_empty() && heating.is_total && !is_zero {
            return Err(Error::input(format!(
                "{} has nowhere to go: other shapes take all the space of `{}`; put it after them",
                heating.power.label, medium.name
            )));
        }
        let factor = -1.0 / if heating.is_total { k * volume } else { k };
        (own.source, own.source_bounds) =
            ((!is_zero).then(|| scaled(&heating.power, factor)), None);
    } else if equation.is_heated && k != equation.k() {
        own.source = equation.source.as_ref().map(|source| scaled(source, equation.k() / k));
    }
    let own = Arc::new(own);
    for domain in domains {
        (domain.equation, domain.coefficient) = (own.clone(), k);
    }
    Ok(())
}

impl Contact {
    /// Whether it names these two media, in either order.
    pub fn is_between(&self, [a, b]: [&Medium; 2], bodies: &[Body]) -> bool {
        let names = |side: usize, medium: &Medium| {
            let has = |body: &Body, name: &str| body.media.iter().any(|own| own.name == name);
            let name = &self.names[side];
            let shape = bodies.iter().find(|body| body.name == *name && !has(body, name));
            *name == medium.name || shape.is_some_and(|body| has(body, &medium.name))
        };
        (names(0, a) && names(1, b)) || (names(0, b) && names(1, a))
    }
}
