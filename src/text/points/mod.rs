//! Lists of points, as spreadsheets, scripts and people write them.

mod cells;
mod layout;
#[cfg(test)]
mod tests;

use std::path::Path;

use glam::DVec3;

use super::read_text;
use crate::error::{Error, Result};
use crate::math::Dimension;
use cells::{comment, is_blank, may_be_grouped, number, split};
use layout::{AXES, Fault, ListLayout, same_unit, unit_of};

/// Points in the order given, with whatever else their rows held.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct PointList {
    pub points: Vec<DVec3>,
    /// The names of the other columns. One that has none is `column_N`, counted from 1.
    pub extra_headers: Vec<String>,
    /// For each point, its cells in the columns of `extra_headers`.
    pub extra: Vec<Vec<String>>,
}

struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

impl PointList {
    pub fn read(path: &Path, dimension: Dimension) -> Result<Self> {
        let list = Self::parse(&read_text(path)?, dimension).map_err(|(index, message)| {
            Error::input(message).within(format_args!("{}: line {}", path.display(), index + 1))
        })?;
        if list.points.is_empty() {
            let message = "found no points; give a header `x,y,z` and a row of numbers for each";
            return Err(Error::input(message).within(path.display()));
        }
        Ok(list)
    }

    fn parse(text: &str, dimension: Dimension) -> Result<Self, Fault> {
        // Files that were joined keep their byte order marks.
        let lines: Vec<&str> =
            text.lines().map(|line| line.trim_start_matches('\u{feff}')).collect();
        let Some(layout) = ListLayout::detect(&lines)? else { return Ok(Self::default()) };
        if layout.axes.len() < dimension.count() {
            let line = layout.start - usize::from(layout.header.is_some());
            return Err((line, "found x and y but no z, which a 3D scene needs".to_owned()));
        }
        let rows = rows(&lines, &layout)?;
        let width = width(&rows, &layout)?;
        let points =
            rows.iter().map(|row| point(row, &layout, dimension).map_err(|why| (row.line, why)));
        let points = points.collect::<Result<_, _>>()?;
        check_decimal_marks(&rows, &layout)?;

        let name = |column: usize| {
            Some(layout.header.as_ref()?[column].clone()).filter(|name| !name.is_empty())
        };
        let is_used =
            |column| name(column).is_some() || rows.iter().any(|row| !row.cell(column).is_empty());
        let others: Vec<usize> = (0..width)
            .filter(|&column| !layout.axes.contains(&column) && is_used(column))
            .collect();
        let header =
            |&column: &usize| name(column).unwrap_or_else(|| format!("column_{}", column + 1));
        let cells = |row: &Row| others.iter().map(|&column| row.cell(column).to_owned()).collect();
        Ok(Self {
            points,
            extra_headers: others.iter().map(header).collect(),
            extra: rows.iter().map(cells).collect(),
        })
    }
}

/// The rows that must be points: all but blanks, comments, a repeated header and a row of units.
fn rows(lines: &[&str], layout: &ListLayout) -> Result<Vec<Row>, Fault> {
    const MAX_LINES_IN_ROW: usize = 100;
    let mut rows = Vec::new();
    let mut remaining = lines.iter().enumerate().skip(layout.start);
    while let Some((line, &text)) = remaining.next() {
        // `#3` may be a point's label, where `# 3` is a comment.
        let is_comment =
            comment(text).is_some_and(|rest| rest.starts_with(' ') || !layout.fits(text));
        if is_blank(text) || is_comment {
            continue;
        }
        let mut text = text.to_owned();
        let cells = loop {
            if let Some(cells) = split(&text, layout.separator) {
                break cells;
            }
            // A quoted cell may span lines, but must not swallow a line that is a point.
            let swallows = |next: &str| {
                (layout.fits(&text) || layout.fits(&text.replace('"', ""))) && layout.fits(next)
            };
            match remaining.next() {
                Some((index, next)) if index - line < MAX_LINES_IN_ROW && !swallows(next) => {
                    text = text + "\n" + next;
                }
                _ => return Err((line, "a quote is opened here and not closed".to_owned())),
            }
        };
        let row = Row { line, cells };
        let units = || layout.axes.iter().map(|&column| row.cell(column));
        let is_dash = |cell: &str| {
            let inner = cell.trim_matches(['[', ']', '(', ')']);
            !inner.is_empty() && inner.chars().all(|c| "-−–—".contains(c))
        };
        let is_unit = |cell: &str| {
            is_dash(cell)
                || (!cell.contains(|c: char| c.is_ascii_digit()) && unit_of(cell).is_some())
        };
        if rows.is_empty() && units().all(is_unit) {
            same_unit(units().filter_map(unit_of)).map_err(|message| (line, message))?;
        } else if layout.header.as_ref() != Some(&row.cells) {
            rows.push(row);
        }
    }
    Ok(rows)
}

/// The number of columns. It is an error if a cell may have shifted into another column.
fn width(rows: &[Row], layout: &ListLayout) -> Result<usize, Fault> {
    let widest = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let width = layout.header.as_ref().map_or(widest, Vec::len);
    let advice = if layout.separator == ',' {
        "; if commas are decimal marks here, separate the columns with semicolons"
    } else {
        ""
    };
    // Between spaces an empty cell leaves no trace, and those after it move left.
    let may_shift =
        layout.separator == ' ' && layout.axes.iter().any(|&column| column >= layout.axes.len());
    for row in rows {
        let count = row.cells.len();
        if count > width || (count < width && may_shift) {
            return Err((
                row.line,
                format!("this row has {count} cells, but the header has {width}{advice}"),
            ));
        }
        let are_whole = || row.cells.iter().all(|cell| cell.parse::<i64>().is_ok());
        if layout.header.is_none()
            && count > layout.axes.len()
            && layout.separator == ','
            && are_whole()
            && rows.iter().all(|row| !row.cells.iter().any(|cell| cell.contains('.')))
        {
            let message = format!(
                "it is unclear which of {count} numbers are coordinates; add a header{advice}"
            );
            return Err((row.line, message));
        }
    }
    let counts_from =
        |first: usize| rows.iter().zip(first..).all(|(row, n)| row.cell(0).parse() == Ok(n));
    let ends_in_number = |row: &Row| number(row.cell(3)).is_some();
    if layout.header.is_none()
        && rows.iter().all(ends_in_number)
        && (counts_from(0) || counts_from(1))
    {
        let message =
            "the first column could be x or a row number; add a header that names the columns";
        return Err((layout.start, message.to_owned()));
    }
    Ok(width)
}

fn point(row: &Row, layout: &ListLayout, dimension: Dimension) -> Result<DVec3, String> {
    let mut point = DVec3::ZERO;
    for (axis, &column) in layout.axes.iter().enumerate() {
        let (name, cell) = (AXES[axis], row.cell(column));
        point[axis] = match number(cell) {
            Some(value) => value,
            None if cell.is_empty() && axis >= dimension.count() => 0.0,
            None if cell.is_empty() => return Err(format!("{name} is missing")),
            None => {
                let shown: String = cell.chars().take(40).collect();
                return Err(format!(
                    "{name} is `{shown}`, which is not a finite number; write one without units or \
                     thousands separators, and separate the cells of every row alike"
                ));
            }
        };
    }
    // If the first row has no z, a later row must not gain one unnoticed.
    let has_stray_z = layout.header.is_none() && number(row.cell(2)).is_some_and(|z| z != 0.0);
    if dimension == Dimension::Two && (point.z != 0.0 || has_stray_z) {
        return Err("z is not 0, but the scene is 2D and lies in the plane z = 0".to_owned());
    }
    Ok(point)
}

/// Refuses coordinates in which a comma or a point may be marking thousands.
fn check_decimal_marks(rows: &[Row], layout: &ListLayout) -> Result<(), Fault> {
    let with = |mark: char| {
        let cells = rows
            .iter()
            .flat_map(|row| layout.axes.iter().map(|&column| (row.line, row.cell(column))));
        cells.filter(move |(_, cell)| cell.contains(mark))
    };
    let Some((line, comma)) = with(',').next() else { return Ok(()) };
    if let Some((other, point)) = with('.').next() {
        let message = format!(
            "`{comma}` has a comma, but `{point}` on line {} has a point; use one decimal mark and \
             no thousands separators",
            other + 1
        );
        return Err((line, message));
    }
    // Semicolons are what spreadsheets use where the comma is the decimal mark.
    if layout.separator != ';' && with(',').all(|(_, cell)| may_be_grouped(cell)) {
        let message = format!(
            "the comma in `{comma}` could mark decimals or thousands; use a decimal point and no \
             thousands separators"
        );
        return Err((line, message));
    }
    Ok(())
}
