//! Media, and the interfaces at which they meet.

use super::condition::DataField;

/// A material with its own coefficient. It may fill several domains, or none.
#[derive(Debug, Clone)]
pub(crate) struct Medium {
    pub name: String,
    /// Its place in the scene file.
    pub place: String,
    pub coefficient: f64,
    /// Its first element in its body's mesh. It ends where the body's next medium begins.
    pub first: usize,
    /// The medium's own source, which replaces the problem's.
    pub heating: Option<Heating>,
}

/// A medium's own source.
#[derive(Debug, Clone)]
pub(crate) struct Heating {
    pub power: DataField,
    /// Whether `power` is for the whole medium, and not per volume.
    pub is_total: bool,
}

/// A `[[contact]]` entry.
#[derive(Debug, Clone)]
pub(crate) struct Contact {
    /// Two names, each of a medium or of a shape. A shape's name stands for all its media.
    pub names: [String; 2],
    pub conductance: f64,
}

/// The faces that one medium has in common with another, seen from the first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interface {
    pub media: [usize; 2],
    pub area: f64,
    /// The contact conductance, or infinity for a perfect contact.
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
