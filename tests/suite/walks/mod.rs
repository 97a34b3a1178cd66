//! The paper's walks, and walk on spheres.
