//! The scene as light sees it: surfaces, materials and lamps.

mod direct;
mod emitters;
mod material;
mod primitive;
mod ray;
mod sampling;
mod sky;
mod smooth;
mod stage;
#[cfg(test)]
mod tests;

pub use direct::LightSample;
pub use material::{Bsdf, Scatter};
pub(crate) use primitive::{MaterialKind, Primitive, SurfaceMaterial};
pub use ray::{Hit, Ray};
pub use sampling::cosine_direction;
pub(crate) use stage::Cutaway;
pub use stage::Stage;
