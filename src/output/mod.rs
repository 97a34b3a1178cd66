//! Results as files.

mod destination;
mod probes;

pub(crate) use destination::Destination;
pub(crate) use probes::probe_csv;
