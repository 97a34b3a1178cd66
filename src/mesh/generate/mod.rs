//! The built-in shapes. Their axis is z, and their vertices lie on the smooth shape.

mod builder;
mod flat;
mod prisms;
mod round;

pub(crate) use flat::{circle, flower, polygon, polyline};
pub(crate) use prisms::{cuboid, cylinder, disc, extrusion, rectangle};
pub(crate) use round::{knot, lobed, sphere, star, torus};
