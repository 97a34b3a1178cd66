//! Checks an integrator against exact solutions.
