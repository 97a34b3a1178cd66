//! Runs integrators: sites, passes, threads and stopping. It knows none of them by name.

mod capacitance;
mod claims;
mod columns;
mod control;
mod flux;
mod gauge;
mod goal;
mod layer;
mod options;
mod pass;
mod plan;
mod probe;
mod record;
mod render;
mod run;
mod sites;
mod skin;
mod summary;
mod survey;

pub use capacitance::Capacitance;
pub(crate) use control::Monitor;
pub use flux::{Flux, Fluxes};
pub(crate) use goal::Purpose;
pub(crate) use layer::Layer;
pub use options::{Options, Report};
pub use probe::Probes;
pub(crate) use render::Rendering;
pub(crate) use run::Run;
pub(crate) use skin::Skin;
pub(crate) use summary::Summary;
