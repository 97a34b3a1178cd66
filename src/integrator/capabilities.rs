//! What an integrator declares about itself, so that the driver needs no special case for it.

use crate::problem::{ConditionKind, Domain};

/// Something beyond Laplace's equation with Dirichlet data inside a body without cavities.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// Neumann conditions.
    Neumann,
    /// Robin conditions.
    Robin,
    /// Conditions of different kinds on one domain.
    Mixed,
    /// Domains that reach to infinity.
    Exterior,
    /// Domains with more than one wall: cavities, holes, or several bodies seen from outside.
    Holes,
    /// A source term.
    Source,
    /// A far field.
    FarField,
    /// The gradient of the solution.
    Gradient,
    /// The normal derivative on the boundary.
    NormalDerivative,
    /// Integrals over the boundary's regions.
    Flux,
    /// The fluxes for each Dirichlet region at 1 in turn, all from one job.
    FluxMatrix,
    /// Interfaces, or domains that differ in their coefficient. Regions then need their
    /// [`flow`](super::Sample::flow).
    Media,
    /// Surfaces of no thickness, whose two sides are [twins](Domain::twin).
    Sheets,
}

impl Feature {
    /// Every feature that this release knows.
    pub(crate) const ALL: [Self; 13] = [
        Self::Neumann,
        Self::Robin,
        Self::Mixed,
        Self::Exterior,
        Self::Holes,
        Self::Source,
        Self::FarField,
        Self::Gradient,
        Self::NormalDerivative,
        Self::Flux,
        Self::FluxMatrix,
        Self::Media,
        Self::Sheets,
    ];

    pub(crate) fn is_needed_by(self, domain: &Domain) -> bool {
        let kinds = domain.condition_kinds();
        match self {
            Self::Neumann => kinds.contains(&ConditionKind::Neumann),
            Self::Robin => kinds.contains(&ConditionKind::Robin),
            Self::Mixed => kinds.len() > 1,
            Self::Exterior => !domain.is_bounded(),
            Self::Holes => domain.walls().len() > 1,
            Self::Source => domain.source_bounds().is_some(),
            Self::FarField => domain.has_far_field(),
            Self::Media => domain.is_among_media,
            Self::Sheets => domain.has_sheet(),
            Self::Gradient | Self::NormalDerivative | Self::Flux | Self::FluxMatrix => false,
        }
    }

    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::Neumann => "Neumann conditions",
            Self::Robin => "Robin conditions",
            Self::Mixed => "mixed conditions",
            Self::Exterior => "exterior problems",
            Self::Holes => "cavities, holes or the outside of several bodies",
            Self::Source => "a source",
            Self::FarField => "a far field",
            Self::Gradient => "gradients",
            Self::NormalDerivative => "normal derivatives on the boundary",
            Self::Flux => "fluxes",
            Self::FluxMatrix => "all columns of a capacitance matrix at once",
            Self::Media => "several media",
            Self::Sheets => "sheets",
        }
    }
}

/// How the sites are divided among calls to `sample_batch`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Batching {
    /// At most this many neighbouring sites at a time.
    Tiles(usize),
    /// All at once, so that a sample can splat anywhere. Threads then take different samples.
    Whole,
}

/// An integrator's description of itself.
#[derive(Debug, Clone)]
pub struct Capabilities {
    pub(crate) features: Vec<Feature>,
    pub(crate) channels: Vec<String>,
    pub(crate) has_truncation: bool,
    pub(crate) is_cross_checked: bool,
    pub(crate) batching: Batching,
    pub(crate) is_replacing: bool,
}

impl Capabilities {
    /// No features and no extra channels; tiles of 256 sites, whose passes are averaged.
    pub fn new() -> Self {
        Self {
            features: Vec::new(),
            channels: Vec::new(),
            has_truncation: false,
            is_cross_checked: false,
            batching: Batching::Tiles(256),
            is_replacing: false,
        }
    }

    /// Declares that the integrator supports these features too.
    #[must_use]
    pub fn features(mut self, features: &[Feature]) -> Self {
        self.features.extend(features);
        self
    }

    /// Names the output channels that [`Sample::channels`](super::Sample::channels) fills.
    #[must_use]
    pub fn channels(mut self, names: &[&str]) -> Self {
        self.channels.extend(names.iter().map(|&name| name.to_owned()));
        self
    }

    /// Says that it fills [`Sample::truncation`](super::Sample::truncation).
    #[must_use]
    pub fn truncation(self) -> Self {
        Self { has_truncation: true, ..self }
    }

    /// Says that it has a bias which its standard error leaves out. When a run ends, the driver
    /// compares the result with the default solver's, and warns of what noise does not explain.
    #[must_use]
    pub fn cross_checked(self) -> Self {
        Self { is_cross_checked: true, ..self }
    }

    /// Asks for batches of another size.
    #[must_use]
    pub fn batching(self, batching: Batching) -> Self {
        Self { batching, ..self }
    }

    /// Says that each pass replaces the one before. The driver then takes one sample a pass, which
    /// should be worth [`Pass::total`](super::Pass::total) samples, depend on nothing but that
    /// count, and carry its own [`error`](super::Sample::error).
    ///
    /// A [`Solution`](crate::Solution) keeps such an integrator. For each question it calls
    /// `prepare` with the new sites, and `begin_pass` with the total that was last reached: keep
    /// what has been solved, and the question costs no second solve.
    #[must_use]
    pub fn replacing(self) -> Self {
        Self { is_replacing: true, ..self }
    }
}

impl Default for Capabilities {
    fn default() -> Self {
        Self::new()
    }
}
