//! Reading the size of the film, which is done before any mesh is loaded.

use super::node::{Node, Table};
use super::rules::StoppingRules;
use crate::error::Result;
use crate::view::MAX_PIXELS;

const MAX_FILM_SIDE: u64 = 1 << 15;

pub(super) fn film_table<'a>(root: &Table<'a>) -> Result<Option<Table<'a>>> {
    let keys = [
        &StoppingRules::KEYS[..],
        &["resolution", "layer", "layout", "columns", "paint", "background", "exposure", "tonemap"],
    ]
    .concat();
    root.optional("film", |node| node.table(&keys))
}

/// `[width, height]`, or one number for both.
pub(super) fn resolution(node: &Node) -> Result<[usize; 2]> {
    let side = |node: &Node| node.count(1, MAX_FILM_SIDE);
    let [width, height] = match &node.one_or_more()[..] {
        [both] if node.is_number() => [side(both)?; 2],
        [width, height] => [side(width)?, side(height)?],
        _ => return Err(node.error("`resolution` needs two whole numbers: [width, height]")),
    };
    if width * height > MAX_PIXELS {
        return Err(node.error(format!(
            "the film has {width} × {height} pixels, and the limit is {MAX_PIXELS} in all"
        )));
    }
    Ok([width as usize, height as usize])
}
