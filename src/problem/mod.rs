//! The boundary value problem, apart from any solver: Δu = source in a [`Domain`], with a
//! [`Condition`] at each point of its boundary.
//!
//! Two conventions hold everywhere. The normal n points **out of the domain**, so into the body on
//! an exterior problem. The fundamental solution has ΔG = −δ: see [`Domain::green`].

mod balance;
mod bvp;
mod condition;
mod conductors;
mod convex;
mod crease;
mod cut;
mod domain;
mod equation;
mod floating;
mod integral;
mod layout;
mod line;
mod locate;
mod magnitudes;
mod media;
mod pieces;
mod potential;
mod queries;
mod smooth;
mod source;
mod terminals;
mod variation;

pub(crate) use bvp::Problem;
pub use condition::{Condition, ConditionKind};
pub(crate) use condition::{DataField, Region};
pub(crate) use conductors::{MAX_CONDUCTORS, check_conductor_count};
pub use domain::{BoundaryPoint, Domain, Wall};
pub(crate) use equation::{Body, Coefficient, Equation, Sides};
pub use line::{Crossing, Line};
pub(crate) use locate::Location;
pub use media::Twin;
pub(crate) use media::{Contact, Heating, Interface, Medium};
pub use pieces::Piece;
pub use smooth::SmoothPieces;
pub use source::{SourceBox, SourceBoxes};
