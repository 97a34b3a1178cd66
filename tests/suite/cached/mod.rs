//! `wob-cached`.
