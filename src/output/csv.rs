//! CSV in which users' text stays text.

use crate::error::{Error, Result};

/// Rows of cells as CSV. No cell is a formula in a spreadsheet, and numbers are left as they are.
pub(crate) fn csv_text<R: AsRef<[String]>>(rows: &[R]) -> Result<String> {
    let failed = |error: &dyn std::error::Error| Error::failed(error.to_string());
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        let cells = row.as_ref().iter().map(|cell| inert(cell));
        writer.write_record(cells).map_err(|error| failed(&error))?;
    }
    let bytes = writer.into_inner().map_err(|error| failed(&error))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Puts an apostrophe before what a spreadsheet would compute. In many countries it starts a new
/// cell at a semicolon, and may at a tab or a line's end.
fn inert(cell: &str) -> String {
    const BREAKS: [char; 4] = [';', '\t', '\r', '\n'];
    const SIGNS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let guard = |part: &str| {
        let text =
            part.trim_matches(|c: char| c.is_whitespace() || c == '"' || BREAKS.contains(&c));
        let is_number = text.replacen(',', ".", 1).parse().is_ok_and(f64::is_finite);
        let is_formula = text.starts_with(SIGNS) && !is_number && text != "-";
        format!("{}{part}", if is_formula { "'" } else { "" })
    };
    cell.split_inclusive(BREAKS).map(guard).collect()
}
