//! A small renderer in which a solver of Laplace and Poisson problems is one more [`Integrator`].
//! The default solver is a boundary element method, and Walk-on-Boundary is there beside it.
//!
//! - To add an integrator, implement [`Integrator`], make a [`Plugin`] of it, and hand the list to
//!   [`run`], which is the whole command line. It sees the problem through [`Job`] and [`Domain`].
//! - To solve from a program, open a [`SceneFile`] or build one from a [`Dict`], and
//!   [`solve`](SceneFile::solve) it. The [`Solution`] answers probes, fluxes and pictures.
//!
//! The feature `cli`, which is on by default, is the command line and its dependencies.

// Some helpers have no caller but the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// The built-in integrators name this crate as an outside one would.
extern crate self as wobtrace;

// In the order of the data: docs/architecture.md says what each may import.

// Tools.
mod embree;
mod error;
mod expression;
mod math;
mod memory;
mod text;

// Geometry and the problem.
mod light;
mod mesh;
mod problem;
mod scene;
mod texture;
mod view;

// The plug-in interface, and the scene file that asks for plug-ins.
mod integrator;
mod load;

// Running them, and what becomes of their samples.
mod driver;
mod film;
mod frame;
mod output;
mod picture;

// The ways in.
#[cfg(feature = "cli")]
mod cli;
mod library;
pub mod verify;
#[cfg(feature = "cli")]
mod viewer;

#[path = "../integrators/mod.rs"]
mod integrators;

pub use glam;

#[cfg(feature = "cli")]
pub use cli::{run, run_with};
pub use driver::{
    Capacitance, ContactFlow, Extreme, Flux, Fluxes, MediumSummary, Monitor, Options, Probes,
    Report, Unit,
};
pub use error::{Error, Result};
pub use film::Estimate;
pub use integrator::{
    Batch, Batching, Capabilities, Feature, Integrator, Job, Pass, Plugin, Quantity, Sample, Site,
};
pub use integrators::built_in;
pub use library::{Check, Outputs, Render, Solution, Written};
pub use light::{Bsdf, Hit, LightSample, Ray, Scatter, Stage, cosine_direction};
pub use load::{Dict, SceneFile, Value};
pub use math::{Bounds, Dimension, Distribution, Rng, Sampler, Simplex};
pub use problem::{
    BoundaryPoint, Condition, ConditionKind, Crossing, Domain, Line, Piece, SmoothPieces,
    SourceBox, SourceBoxes, Twin, Wall,
};
pub use scene::Scene;
pub use text::{parse_bytes, parse_duration};
