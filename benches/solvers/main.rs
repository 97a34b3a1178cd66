//! The solvers benchmark.

fn main() {}
