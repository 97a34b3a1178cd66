//! Tables for people to read.

/// Lays out `rows` in columns: the first `labels` flush left, and the numbers after them flush right.
pub(super) fn aligned(rows: &[Vec<String>], labels: usize) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| match width(column) {
            width if column < labels => format!("{cell:<width$}"),
            width => format!("{cell:>width$}"),
        });
        format!("{}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// As [`aligned`], under a blank line and a `header`; or nothing if there are no rows.
pub(super) fn titled(
    header: &[&str],
    rows: impl Iterator<Item = Vec<String>>,
    labels: usize,
) -> String {
    let header = header.iter().map(|&own| own.to_owned()).collect();
    let rows: Vec<_> = std::iter::once(header).chain(rows).collect();
    if rows.len() > 1 { format!("\n{}", aligned(&rows, labels)) } else { String::new() }
}

/// A value with two digits of its standard error, and as many of its own as that justifies, up to
/// eight. A standard error that is not 0 shows as at least the last of those digits.
pub(super) fn with_error(value: f64, stderr: f64) -> String {
    let size = value.abs().max(stderr);
    if size == 0.0 {
        return "0 ± 0".to_owned();
    }
    let magnitude = size.log10().floor();
    let digits = (magnitude - stderr.log10().floor() + 1.0).clamp(1.0, 7.0);
    let stderr = if stderr > 0.0 { stderr.max(10f64.powf(magnitude - digits)) } else { stderr };
    if (-4.0..7.0).contains(&magnitude) {
        let decimals = (digits - magnitude).max(0.0) as usize;
        return format!("{value:.decimals$} ± {stderr:.decimals$}");
    }
    let scientific = |number: f64, decimals: usize| {
        if number == 0.0 { "0".to_owned() } else { format!("{number:.decimals$e}") }
    };
    format!("{} ± {}", scientific(value, digits as usize), scientific(stderr, 1))
}

#[cfg(test)]
mod tests {
    use super::with_error;

    #[test]
    fn a_standard_error_never_rounds_to_nothing() {
        assert_eq!(with_error(6.492288, 1.1e-4), "6.49229 ± 0.00011");
        assert_eq!(with_error(20.0, 3e-10), "20.000000 ± 0.000001");
        assert_eq!(with_error(0.0, 1.2e-10), "0 ± 1.2e-10");
        assert_eq!(with_error(2.5e-9, 0.0), "2.5000000e-9 ± 0");
    }
}
