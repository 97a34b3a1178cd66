//! The least and the greatest u on a surface or in a volume: a coarse sampling, and then a pattern
//! search from its best points.

use glam::DVec3;
use rayon::prelude::*;

use crate::error::Result;
use crate::math::{Bounds, Dimension, Distribution, Rng};
use crate::mesh::NearestTree;
use crate::problem::{ConditionKind, Domain, Location, Piece};

/// The number of initial samples in all, and the limits of one region's share.
const INITIAL_SAMPLES: usize = 2048;
const INITIAL_SAMPLES_IN_REGION: [usize; 2] = [32, 512];
/// How many places on a region are searched for each extreme.
const STARTS: usize = 3;
/// The first and the last radius of a search, as shares of the region's size.
const RADII: [f64; 2] = [0.125, 1e-5];
/// The factor by which a search that finds nothing better shrinks its radius.
const SHRINKING: f64 = 0.3;
/// The pairs of opposite directions that a search tries at each step, and its most steps.
const DIRECTIONS: usize = 6;
const MOST_STEPS: usize = 40;
/// Points are kept this fraction of the region's size away from an edge, which has no normal.
const INSET: f64 = 1e-6;

/// The least or the greatest value of u on a part of the boundary, or in a medium.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Extreme {
    /// The value.
    pub u: f64,
    /// Its standard error, which includes the uncertainty of the search.
    pub stderr: f64,
    /// A point at which u has that value, to within that error.
    pub at: DVec3,
}

impl Extreme {
    /// The greatest of several, or if `sign` is −1 the least. Its error bar covers the far end of
    /// each of theirs.
    pub(super) fn utmost(all: impl Iterator<Item = Self> + Clone, sign: f64) -> Option<Self> {
        let best = all.clone().max_by(|a, b| (sign * a.u).total_cmp(&(sign * b.u)))?;
        let reach = all.map(|own| sign * (own.u - best.u) + own.stderr);
        Some(Self { stderr: reach.fold(best.stderr, f64::max), ..best })
    }
}

/// The signs that make the least and the greatest value a maximum.
pub(super) const SIGNS: [f64; 2] = [-1.0, 1.0];

/// The least and the greatest value, where there is any.
pub(super) type Extremes = [Option<Extreme>; 2];

/// A function that evaluates u and its standard error at points.
pub(super) type Evaluator<'a> = dyn FnMut(Vec<Location>) -> Result<Vec<Extreme>> + 'a;

/// The pieces of one region, each with its domain.
struct RegionSurface<'a> {
    pieces: Vec<(&'a Domain, Piece)>,
    tree: NearestTree,
    size: f64,
}

/// A point of a region, and the index of its piece there.
#[derive(Clone, Copy)]
struct Place {
    region: usize,
    piece: usize,
    at: DVec3,
}

/// The trial points of one step of a search.
type Ring<T> = [T; 2 * DIRECTIONS];

/// One pattern search. Its `region` is the index of a surface, or of a volume.
struct PatternSearch {
    region: usize,
    sign: f64,
    best: Extreme,
    radius: f64,
    /// The size of the region.
    size: f64,
    /// How much u differs from the best within the radius last tried.
    spread: f64,
    is_done: bool,
}

/// The extremes on each of some parts of the boundary.
pub(super) fn on_surfaces(
    pieces: Vec<Vec<(&Domain, Piece)>>,
    dimension: Dimension,
    evaluate: &mut Evaluator,
) -> Result<Vec<Extremes>> {
    let surfaces: Vec<RegionSurface> = pieces.into_par_iter().map(RegionSurface::new).collect();
    let mut read = |places: Vec<Place>| -> Result<Vec<Extreme>> {
        let given = |place: &Place| surfaces[place.region].given(place);
        let unknown = places.iter().filter(|place| given(place).is_none());
        let locations = unknown.map(|place| surfaces[place.region].location(place));
        let mut solved = evaluate(locations.collect())?.into_iter();
        let evaluation = |place: &Place| {
            let own = given(place).map(|u| Extreme { u, ..Extreme::default() });
            Some(Extreme { at: place.at, ..own.or_else(|| solved.next())? })
        };
        Ok(places.iter().filter_map(evaluation).collect())
    };

    let count = (INITIAL_SAMPLES / surfaces.len())
        .clamp(INITIAL_SAMPLES_IN_REGION[0], INITIAL_SAMPLES_IN_REGION[1]);
    let mut searches = Vec::new();
    let initial: Vec<_> =
        (0..surfaces.len()).map(|own| initial_samples(&surfaces, own, count)).collect();
    let mut values = read(initial.concat())?.into_iter();
    for (region, places) in initial.iter().enumerate() {
        let own = values.by_ref().take(places.len()).collect();
        searches.extend(starts(region, own, surfaces[region].size));
    }
    let ring = |search: &PatternSearch, offsets: Ring<DVec3>| {
        offsets
            .map(|offset| surfaces[search.region].nearest(search.region, search.best.at + offset))
    };
    run_searches(searches, surfaces.len(), dimension, ring, &mut read)
}

/// The extremes in each of some volumes, which are given as their domains and samples of u in them.
pub(super) fn within(
    volumes: &[(&[&Domain], &[Extreme])],
    evaluate: &mut Evaluator,
) -> Result<Vec<Extremes>> {
    let Some((domains, _)) = volumes.first() else { return Ok(Vec::new()) };
    let begin = |(volume, (domains, initial_samples)): (usize, &(&[&Domain], &[Extreme]))| {
        let size = domains.iter().map(|own| own.bounds().size()).fold(0.0, f64::max);
        starts(volume, initial_samples.to_vec(), size)
    };
    let ring = |search: &PatternSearch, mut offsets: Ring<DVec3>| {
        let (domains, at) = (volumes[search.region].0, search.best.at);
        let domain = domains.iter().find(|own| own.contains(at)).unwrap_or(&domains[0]);
        // In a thin layer most steps would leave it. Such steps are projected back to the same
        // depth below the wall, and one pair changes only the depth.
        let wall = domain.nearest(at);
        let depth = wall.position.distance(at);
        let step = 0.5 * depth * search.radius / (RADII[0] * search.size) * wall.normal;
        (offsets[0], offsets[1]) = (step, -step);
        offsets.map(|offset| {
            let below = |point: DVec3| {
                let wall = domain.nearest(point);
                wall.position - depth * wall.normal
            };
            let tried = std::iter::successors(Some(at + offset), |&own| Some(below(own))).take(3);
            // A point on a wall would have to be evaluated as a boundary point, so it is avoided.
            let is_inside = |&own: &DVec3| {
                domain.contains(own)
                    && domain.nearest(own).position.distance(own) > INSET * search.size
            };
            let position = tried.into_iter().find(is_inside).unwrap_or(at);
            Location { position, domain: domain.index(), element: None }
        })
    };
    let searches = volumes.iter().enumerate().flat_map(begin).collect();
    run_searches(searches, volumes.len(), domains[0].dimension(), ring, evaluate)
}

/// Starts searches from the best of a region's initial samples that lie apart.
fn starts(region: usize, mut initial_samples: Vec<Extreme>, size: f64) -> Vec<PatternSearch> {
    let (mut searches, radius) = (Vec::new(), RADII[0] * size);
    for sign in SIGNS {
        initial_samples.sort_by(|a, b| (sign * b.u).total_cmp(&(sign * a.u)));
        let first = searches.len();
        for &best in &initial_samples {
            let is_apart = |other: &PatternSearch| other.best.at.distance(best.at) > radius;
            if searches.len() < first + STARTS && searches[first..].iter().all(is_apart) {
                searches.push(PatternSearch {
                    region,
                    sign,
                    best,
                    radius,
                    size,
                    spread: 0.0,
                    is_done: false,
                });
            }
        }
    }
    searches
}

/// Runs the `searches` of this many `regions` to their ends. `ring` gives the places to `read` at
/// some offsets from a search's best point.
fn run_searches<P>(
    mut searches: Vec<PatternSearch>,
    regions: usize,
    dimension: Dimension,
    ring: impl Fn(&PatternSearch, Ring<DVec3>) -> Ring<P>,
    mut read: impl FnMut(Vec<P>) -> Result<Vec<Extreme>>,
) -> Result<Vec<Extremes>> {
    for step in 0..MOST_STEPS {
        let mut rng = Rng::new(&[step as u64]);
        let directions = [(); DIRECTIONS].map(|()| rng.direction(dimension));
        let around = |search: &PatternSearch| {
            ring(
                search,
                std::array::from_fn(|own| -SIGNS[own % 2] * search.radius * directions[own / 2]),
            )
        };
        let places: Vec<_> = searches.iter().filter(|own| !own.is_done).flat_map(around).collect();
        if places.is_empty() {
            break;
        }
        let values = read(places)?;
        let active = searches.iter_mut().filter(|own| !own.is_done);
        for (search, ring) in active.zip(values.chunks(2 * DIRECTIONS)) {
            search.step(ring);
        }
        for rivals in searches.chunk_by_mut(|a, b| (a.region, a.sign) == (b.region, b.sign)) {
            let lead = rivals.iter().map(|own| own.sign * own.best.u).fold(f64::MIN, f64::max);
            for own in rivals {
                own.is_done |= own.sign * own.best.u + own.spread + own.best.stderr < lead;
            }
        }
    }

    let mut found = vec![[None; 2]; regions];
    for rivals in searches.chunk_by(|a, b| (a.region, a.sign) == (b.region, b.sign)) {
        let result =
            |own: &PatternSearch| Extreme { stderr: own.best.stderr.hypot(own.spread), ..own.best };
        let PatternSearch { region, sign, .. } = rivals[0];
        found[region][usize::from(sign > 0.0)] = Extreme::utmost(rivals.iter().map(result), sign);
    }
    Ok(found)
}

impl PatternSearch {
    fn step(&mut self, ring: &[Extreme]) {
        let (sign, old) = (self.sign, self.best);
        self.spread = ring.iter().map(|own| (own.u - old.u).abs()).fold(0.0, f64::max);
        for &own in ring {
            if sign * own.u > sign * self.best.u {
                self.best = own;
            }
        }
        // The radius shrinks if the gain is small beside the error, or beside the fall on other
        // sides.
        let gain = sign * (self.best.u - old.u);
        self.is_done =
            self.spread <= SHRINKING * self.best.stderr || self.radius < RADII[1] * self.size;
        if gain <= 0.1 * self.best.stderr.max(self.spread) {
            self.radius *= SHRINKING;
        }
    }
}

/// The initial samples on a region: points spread by area; points on every n-th piece, since pieces
/// are small where the data or the shape have detail; and those nearest to the other regions, which
/// may heat or cool this one.
fn initial_samples(surfaces: &[RegionSurface], region: usize, count: usize) -> Vec<Place> {
    let (surface, mut rng) = (&surfaces[region], Rng::new(&[region as u64]));
    let areas: Vec<f64> = surface.pieces.iter().map(|(_, piece)| piece.simplex.area()).collect();
    let Some(by_area) = Distribution::new(&areas) else { return Vec::new() };
    let load = |piece: &usize| {
        let (domain, piece) = &surface.pieces[*piece];
        domain.condition_on(piece, piece.simplex.center()).value.x
    };
    let loads: Vec<f64> = (0..areas.len()).map(|piece| load(&piece)).collect();
    let peaks = SIGNS.into_iter().filter_map(|sign| {
        (0..loads.len()).max_by(|&a, &b| (sign * loads[a]).total_cmp(&(sign * loads[b])))
    });
    let spread = (0..count / 2).map(|index| by_area.sample((2 * index + 1) as f64 / count as f64));
    let listed = (0..areas.len()).step_by(areas.len().div_ceil(count / 4));
    let on_piece = |piece: usize| Place {
        region,
        piece,
        at: surface.pieces[piece].1.simplex.point(rng.square()),
    };
    let others = surfaces.iter().filter_map(|other| other.pieces.first()).take(count / 4);
    let beside = others.map(|(_, piece)| surface.nearest(region, piece.simplex.center()));
    spread.chain(listed).chain(peaks).map(on_piece).chain(beside).collect()
}

impl<'a> RegionSurface<'a> {
    fn new(pieces: Vec<(&'a Domain, Piece)>) -> Self {
        let simplices: Vec<_> = pieces.iter().map(|(_, piece)| piece.simplex).collect();
        let bounds = simplices.iter().map(|own| own.bounds()).fold(Bounds::EMPTY, Bounds::union);
        Self { pieces, tree: NearestTree::new(&simplices), size: bounds.size() }
    }

    fn nearest(&self, region: usize, point: DVec3) -> Place {
        let (piece, at) = self.tree.nearest(point);
        Place { region, piece: piece as usize, at }
    }

    /// The value that a Dirichlet condition gives. It may be undefined on the very edge.
    fn given(&self, place: &Place) -> Option<f64> {
        let (domain, piece) = &self.pieces[place.piece];
        let value = || domain.condition_on(piece, self.location(place).position).value.x;
        (piece.kind == ConditionKind::Dirichlet).then(value)
    }

    fn location(&self, place: &Place) -> Location {
        let (domain, piece) = &self.pieces[place.piece];
        let position = place.at.move_towards(piece.simplex.center(), INSET * self.size);
        Location { position, domain: domain.index(), element: Some(piece.element as u32) }
    }
}
