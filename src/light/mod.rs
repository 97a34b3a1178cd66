//! The scene as light sees it: surfaces, materials and lamps.

mod direct;
mod emitters;
mod finish;
mod material;
mod ray;
mod sampling;
mod sky;
mod smooth;
mod stage;
#[cfg(test)]
mod tests;

pub use direct::LightSample;
pub(crate) use finish::{Finish, Material, Prop};
pub use material::{Bsdf, Scatter};
pub use ray::{Hit, Ray};
pub use sampling::cosine_direction;
pub(crate) use stage::Cut;
pub use stage::Stage;
