//! Works out where a list's rows start, what separates their cells, and which hold x, y and z.

use super::cells::{SEPARATORS, comment, is_blank, number, split};

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

/// The most lines that may come before the first point.
const MAX_PREAMBLE: usize = 1000;

pub(super) struct ListLayout {
    pub separator: char,
    /// The names of the columns, if the file gives them.
    pub header: Option<Vec<String>>,
    /// The columns of x, y and, if there is one, z.
    pub axes: Vec<usize>,
    /// The index of the first line that may hold a point.
    pub start: usize,
}

/// The index of a line, and what is wrong with it.
pub(super) type Fault = (usize, String);

impl ListLayout {
    /// Returns `None` if there is neither a header nor a row of numbers.
    pub fn detect(lines: &[&str]) -> Result<Option<Self>, Fault> {
        let lines = &lines[..lines.len().min(MAX_PREAMBLE)];
        // A title may mention x and y too, so a header counts once a point fits it.
        let mut headers: Vec<Self> = Vec::new();
        for (index, line) in lines.iter().enumerate().filter(|(_, line)| !is_blank(line)) {
            let mut layout = None;
            if let Some(fitting) = headers.iter().position(|header| header.fits(line)) {
                layout = Some(headers.swap_remove(fitting));
            } else if let Some(bare) = Self::bare(line, index) {
                let stated = headers.drain(..).find(|header| header.is_stated(lines));
                layout = stated.or(Some(bare));
            }
            if let Some(layout) = layout {
                return layout.checked(lines).map(Some);
            }
            let named: Vec<Self> = SEPARATORS
                .iter()
                .filter_map(|&separator| Self::named(line, index, separator))
                .collect();
            if !named.is_empty() {
                headers = named;
            }
        }
        Ok(headers.into_iter().next())
    }

    /// The layout that `line` declares, if it is a header.
    fn named(line: &str, index: usize, separator: char) -> Option<Self> {
        let mut names: Vec<String> = Vec::new();
        for cell in split(comment(line).unwrap_or(line), separator)? {
            match names.last_mut() {
                Some(name) if separator == ' ' && cell.starts_with(['(', '[']) => {
                    *name = format!("{name} {cell}");
                }
                _ => names.push(cell),
            }
        }
        // A first column may itself be called `#`.
        let first = line.split(separator).next().unwrap_or("").trim();
        if separator != ' ' && comment(first) == Some("") && !names.is_empty() {
            names[0] = first.to_owned();
        }
        let axes: Vec<usize> =
            (0..3).map_while(|axis| columns_of(axis, &names).first().copied()).collect();
        (axes.len() >= 2).then_some(Self { separator, header: Some(names), axes, start: index + 1 })
    }

    /// The layout of a list with no header, if `line` starts with a point.
    fn bare(line: &str, start: usize) -> Option<Self> {
        SEPARATORS.iter().find_map(|&separator| {
            let cells = split(line, separator)?;
            let count = cells.iter().take(3).map_while(|cell| number(cell)).count();
            (count >= 2).then(|| Self {
                separator,
                header: None,
                axes: (0..count).collect(),
                start,
            })
        })
    }

    /// Whether `line` has numbers for x and y.
    pub fn fits(&self, line: &str) -> bool {
        let with_quote_closed = || split(&format!("{line}\""), self.separator);
        split(line, self.separator).or_else(with_quote_closed).is_some_and(|cells| {
            self.axes[..2]
                .iter()
                .all(|&column| cells.get(column).and_then(|cell| number(cell)).is_some())
        })
    }

    /// Whether this header must be obeyed although the first numbers do not fit it: it is more than
    /// a sentence that mentions x and y.
    fn is_stated(&self, lines: &[&str]) -> bool {
        let names = self.header.as_deref().unwrap_or_default();
        let is_in_order = self.axes.is_sorted();
        let is_prose = comment(lines[self.start - 1]).is_some() || self.separator == ' ';
        !(is_prose && is_in_order && names.len() > self.axes.len())
    }

    /// Refuses an unclear header, and anything above the start that may be more than a title.
    fn checked(self, lines: &[&str]) -> Result<Self, Fault> {
        let titles = self.start - usize::from(self.header.is_some());
        let mut above = lines[..titles].iter().enumerate().rev();
        let is_text = |(_, line): &(usize, &&str)| !is_blank(line) && comment(line).is_none();
        let Some(names) = &self.header else {
            let width = |line: &str| split(line, self.separator).map(|cells| cells.len());
            let is_row = |line| width(line) == width(lines[self.start]) || is_mostly_numbers(line);
            return match above.filter(is_text).find(|(_, line)| is_row(line)) {
                Some((index, _)) => Err((index, UNCLEAR_LINE.to_owned())),
                None => Ok(self),
            };
        };
        if let Some((index, _)) = above.find(|line| is_text(line) && self.fits(line.1)) {
            return Err((index, "this point is above the header; move the header up".to_owned()));
        }
        for (axis, name) in AXES.iter().enumerate() {
            if let [a, b, ..] = columns_of(axis, names)[..] {
                let (a, b) = (&names[a], &names[b]);
                return Err((titles, format!("both `{a}` and `{b}` could be {name}; rename one")));
            }
        }
        let units = self.axes.iter().filter_map(|&column| unit_of(&names[column]));
        same_unit(units).map_err(|message| (titles, message))?;
        Ok(self)
    }
}

const UNCLEAR_LINE: &str = "this is neither a point, whose coordinates are all finite numbers, \
    nor a header that names x, y and z; if it is a title, start it with `# `";

fn is_mostly_numbers(line: &str) -> bool {
    let words = line.split(SEPARATORS).filter(|word| !word.is_empty());
    let are_numbers: Vec<bool> =
        words.map(|word| number(word.trim_matches('"')).is_some()).collect();
    are_numbers.first() == Some(&true)
        || 2 * are_numbers.iter().filter(|&&is_number| is_number).count() > are_numbers.len()
}

fn words(name: &str) -> Vec<String> {
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// The unit of length that ends `name`, as in `x (mm)`.
pub(super) fn unit_of(name: &str) -> Option<String> {
    const UNITS: [&str; 11] = ["m", "km", "cm", "mm", "um", "µm", "μm", "nm", "in", "inch", "ft"];
    words(name).pop().filter(|word| UNITS.contains(&word.as_str()))
}

pub(super) fn same_unit(mut units: impl Iterator<Item = String>) -> Result<(), String> {
    let Some(first) = units.next() else { return Ok(()) };
    units.find(|unit| *unit != first).map_or(Ok(()), |other| {
        Err(format!(
            "the coordinates are in both {first} and {other}; give all in the scene's unit"
        ))
    })
}

/// The columns whose names best match `axis`: `x` is preferred to `x (mm)`, `Position X` or
/// `Points:0`.
fn columns_of(axis: usize, names: &[String]) -> Vec<usize> {
    const FILLERS: [&str; 11] = [
        "",
        "p",
        "pos",
        "position",
        "point",
        "points",
        "coord",
        "coords",
        "coordinate",
        "coordinates",
        "location",
    ];
    let is_plain = |name: &str| name.eq_ignore_ascii_case(AXES[axis]);
    let is_dressed = |name: &str| {
        let mut words = words(name.split(['(', '[']).next().unwrap_or(name));
        words.pop_if(|word| unit_of(word).is_some());
        let stem = words.concat();
        let filler = stem.strip_prefix(AXES[axis]).or(stem.strip_suffix(AXES[axis]));
        filler.is_some_and(|filler| FILLERS.contains(&filler)) || stem == format!("points{axis}")
    };
    let matching = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..names.len()).filter(|&column| test(&names[column])).collect()
    };
    Some(matching(&is_plain))
        .filter(|plain| !plain.is_empty())
        .unwrap_or_else(|| matching(&is_dressed))
}
