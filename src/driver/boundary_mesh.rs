//! The boundary as a mesh of cells, each of which is evaluated at its centre.

use crate::integrator::Site;
use crate::problem::{ConditionKind, Domain, Location, Piece, Problem};

/// A coarse mesh is cut into at least about this many cells, so that a field shows on it.
const LEAST_CELLS: [f64; 2] = [512.0, 2048.0];

/// The boundary's pieces, each with its domain's index. A wall between two domains comes twice,
/// and so does a sheet, but not an interface across which u is continuous.
pub(crate) struct BoundaryMesh {
    pub cells: Vec<(usize, Piece)>,
}

impl BoundaryMesh {
    pub(super) fn new(problem: &Problem) -> Self {
        let area: f64 = problem.domains.iter().map(|domain| domain.area()).sum();
        let count: usize = problem.domains.iter().map(|domain| domain.element_count()).sum();
        let least = LEAST_CELLS[problem.dimension().count() - 2];
        // A mesh that is fine on the whole keeps all but its outsize elements.
        let largest = area / least * if count as f64 >= least { 16.0 } else { 1.0 };
        let mut cells = Vec::new();
        for domain in problem.domains.iter() {
            let mut pending = Vec::new();
            for piece in domain.pieces().filter(|piece| !is_repeat(problem, domain, piece)) {
                pending.push(piece.simplex);
                while let Some(simplex) = pending.pop() {
                    if simplex.area() > largest {
                        pending.extend(simplex.bisect());
                    } else {
                        cells.push((domain.index(), Piece { simplex, ..piece }));
                    }
                }
            }
        }
        Self { cells }
    }

    pub(super) fn middles(&self) -> Vec<Site> {
        let middle = |(place, &(domain, piece)): (usize, &(usize, Piece))| {
            let element = Some(piece.element as u32);
            Site::at(place, Location { position: piece.simplex.center(), domain, element })
        };
        self.cells.iter().enumerate().map(middle).collect()
    }
}

/// Whether `piece` is on a perfect interface that belongs to the smaller domain on its other side.
fn is_repeat(problem: &Problem, domain: &Domain, piece: &Piece) -> bool {
    let rank = |own: &Domain| (!own.is_bounded(), own.bounds().size(), own.index());
    let twin = domain.twin(piece.element).filter(|_| piece.kind == ConditionKind::Interface);
    twin.is_some_and(|twin| {
        twin.conductance.is_infinite() && rank(&problem.domains[twin.domain]) < rank(domain)
    })
}
