//! Markdown tables, printed a row at a time.

use crate::Outcome;

/// Starts a table, whose columns are divided by `|`.
pub fn print_header(columns: &str) {
    println!("\n| {columns} |\n|{}", "---|".repeat(columns.split('|').count()));
}

/// The `count` cells that `outcome` holds, or as many that say it failed. The cause goes to standard
/// error, so that one failure does not end the benchmark.
pub fn cells_or_failure(count: usize, outcome: Outcome<String>) -> String {
    outcome.unwrap_or_else(|error| {
        eprintln!("{error}");
        format!("fails{}", " |".repeat(count - 1))
    })
}

/// To two significant digits.
pub fn rounded(number: f64) -> String {
    let decimals = 1.0 - number.log10().floor();
    let unit = 10f64.powf(-decimals);
    format!("{:.*}", decimals.clamp(0.0, 9.0) as usize, (number / unit).round() * unit)
}
