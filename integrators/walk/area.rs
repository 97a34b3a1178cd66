//! Uniform sampling of a part of the boundary, and a domain's mean thickness.

use wobtrace::{BoundaryPoint, Distribution, Domain, Piece, Rng};

/// Some pieces of a domain's boundary.
#[derive(Debug)]
pub struct BoundaryPart {
    pieces: Vec<Piece>,
    by_area: Distribution,
    pub area: f64,
}

impl BoundaryPart {
    /// Returns `None` if the pieces have no area.
    pub fn new(pieces: impl IntoIterator<Item = Piece>) -> Option<Self> {
        let pieces: Vec<Piece> = pieces.into_iter().collect();
        let areas: Vec<f64> = pieces.iter().map(|piece| piece.simplex.area()).collect();
        Some(Self { by_area: Distribution::new(&areas)?, area: areas.iter().sum(), pieces })
    }

    /// The wall with this index.
    pub fn wall(domain: &Domain, wall: usize) -> Option<Self> {
        Self::new(domain.pieces().filter(|piece| domain.wall_of(piece.element) == wall))
    }

    pub fn sample(&self, domain: &Domain, rng: &mut Rng) -> BoundaryPoint {
        let piece = &self.pieces[self.by_area.sample(rng.uniform())];
        domain.point_on(piece.element, piece.simplex.point(rng.square()))
    }

    pub fn samples(&self, domain: &Domain, count: usize, rng: &mut Rng) -> Vec<BoundaryPoint> {
        (0..count).map(|_| self.sample(domain, rng)).collect()
    }
}

/// The thickness of a plate with the volume and the area of a bounded domain.
pub fn thickness(domain: &Domain) -> f64 {
    let volumes =
        domain.walls().iter().map(|wall| if wall.is_hole { -wall.volume } else { wall.volume });
    2.0 * volumes.sum::<f64>() / domain.area()
}
