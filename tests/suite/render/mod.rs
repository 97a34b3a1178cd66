//! Pictures, outputs and long runs.
