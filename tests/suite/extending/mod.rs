//! Adding an integrator, and the manual's snippets.
