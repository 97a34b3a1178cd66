//! Splits a row into cells, and reads the numbers in them.

/// What may separate cells, the least ambiguous first. A space stands for any run of white space.
pub(super) const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];

/// The trimmed, unquoted cells of `row`, less empty ones at its end. `None` if a quote is open.
///
/// A CSV reader would not do: it lets an open quote swallow the rows below, and knows no runs of
/// spaces.
pub(super) fn split(row: &str, separator: char) -> Option<Vec<String>> {
    let separates = |c: char| if separator == ' ' { c.is_whitespace() } else { c == separator };
    let mut cells = Vec::new();
    let mut rest = row;
    while !rest.is_empty() {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() && (c != separator || c == ' '));
        let mut cell = String::new();
        while let Some(quoted) = rest.strip_prefix('"') {
            let (inside, after) = quoted.split_once('"')?;
            cell.push_str(inside);
            if after.starts_with('"') {
                cell.push('"');
            }
            rest = after;
        }
        let (plain, after) = rest.split_once(separates).unwrap_or((rest, ""));
        cells.push((cell + plain).trim().to_owned());
        rest = after;
    }
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    Some(cells)
}

/// The text of a comment line, without its mark.
pub(super) fn comment(line: &str) -> Option<&str> {
    let text = ["#", "%", "//"].iter().find_map(|mark| line.trim_start().strip_prefix(mark))?;
    (!starts_with_failed_formula(text)).then_some(text)
}

/// Whether this is a row whose first cell a spreadsheet has filled with `#DIV/0!`, `#NV` or `####`.
fn starts_with_failed_formula(after_mark: &str) -> bool {
    let mut words = after_mark.split(SEPARATORS);
    let (first, second) = (words.next().unwrap_or(""), words.find(|word| !word.is_empty()));
    let is_code =
        !first.is_empty() && !first.contains(char::is_lowercase) && number(first).is_none();
    is_code && second.is_some_and(|cell| number(cell).is_some() || cell.starts_with('#'))
}

pub(super) fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || c == '"' || SEPARATORS.contains(&c))
}

/// A finite number with either decimal mark, a typeset minus or Fortran's `D` exponent.
pub(super) fn number(cell: &str) -> Option<f64> {
    let respell = |c| match c {
        ',' => '.',
        '−' | '–' => '-',
        'd' | 'D' => 'e',
        _ => c,
    };
    let value = cell.parse().or_else(|_| cell.chars().map(respell).collect::<String>().parse());
    value.ok().filter(|value: &f64| value.is_finite() && !cell.ends_with(','))
}

/// Whether the comma in a number could as well mark thousands, as in `1,250`.
pub(super) fn may_be_grouped(cell: &str) -> bool {
    cell.trim_start_matches(['+', '-', '−', '–']).split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.bytes().all(|byte| byte.is_ascii_digit())
    })
}
