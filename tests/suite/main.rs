//! The integration tests, as one binary.

mod cached;
mod extending;
mod inputs;
mod library;
mod problems;
mod program;
mod render;
mod walks;
