//! Media, and the interfaces at which they meet.

/// A material with its own coefficient. It may fill several domains, or none.
#[derive(Debug, Clone)]
#[allow(dead_code)]
pub(crate) struct Medium {
    pub name: String,
    pub coefficient: f64,
}

/// The faces that one medium has in common with another, seen from the first.
#[derive(Debug, Clone, Copy)]
#[allow(dead_code)]
pub(crate) struct Interface {
    pub media: [usize; 2],
    pub area: f64,
    /// That of their contact, or infinity.
    pub conductance: f64,
}

/// The other side of an element of an interface or a sheet: the element that has the very same
/// corners, with the opposite winding.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Twin {
    /// The index of its domain.
    pub domain: usize,
    /// Its index in that domain.
    pub element: usize,
    /// The flow per area for a unit jump in u, across a contact. Without one it is infinite.
    pub conductance: f64,
}
