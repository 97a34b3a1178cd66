//! Points and counts as messages show them.

use glam::DVec3;

use crate::math::Dimension;
use crate::text::rounded;

/// `(x, y, z)`, or `(x, y)` in 2D.
pub(crate) fn place(point: DVec3, dimension: Dimension) -> String {
    let coordinates = point.to_array().map(number);
    format!("({})", coordinates[..dimension.count()].join(", "))
}

/// Formats a coordinate to at most eight digits, enough to find a place far from the origin.
pub(crate) fn number(value: f64) -> String {
    rounded(value, 8)
}

/// `1 face` or `2 faces`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix("vertex")) {
        (1, _) => format!("1 {noun}"),
        (_, Some(start)) => format!("{count} {start}vertices"),
        (_, None) => format!("{count} {noun}s"),
    }
}

pub(super) fn element_noun(dimension: Dimension) -> &'static str {
    match dimension {
        Dimension::Two => "segment",
        Dimension::Three => "face",
    }
}
