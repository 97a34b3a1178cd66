//! The integration tests, as one binary.

mod assemblies;
mod budgets;
mod cached;
mod capacitance;
mod extending;
mod features;
mod goals;
mod inputs;
mod library;
mod problems;
mod program;
mod render;
mod shell;
mod walks;
