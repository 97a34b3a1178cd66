//! The scene as light sees it: surfaces, materials and lamps.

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

pub use emitters::LightSample;
pub(crate) use finish::{Finish, Material};
pub use material::{Bsdf, Scatter};
pub use ray::{Hit, Ray};
pub use sampling::cosine_direction;
pub use stage::Stage;
pub(crate) use stage::{Cut, Prop};
