//! The lines benchmark.

fn main() {}
