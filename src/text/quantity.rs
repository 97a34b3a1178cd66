//! Durations and sizes as people type them, and numbers as messages show them.

use std::time::Duration;

use glam::DVec3;

use crate::math::Dimension;

/// Reads a number of seconds, or a number and its unit: `90`, `500ms`, `30s`, `1.5m`, `2h`, `1d`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    // A century: longer than any run, and short enough to add to the clock.
    const MAX_SECONDS: f64 = 100.0 * 365.25 * 86400.0;
    let text = text.trim();
    let malformed = || format!("`{text}` is not a time; write it like 90, 30s, 1.5m, 2h or 500ms");
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[number.len()..].to_lowercase().as_str() {
        "ms" => 1e-3,
        "" | "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86400.0,
        _ => return Err(malformed()),
    };
    let seconds = unit * number.trim().parse::<f64>().map_err(|_| malformed())?;
    if seconds > MAX_SECONDS {
        return Err(format!("`{text}` is too long a time; the limit is 100 years"));
    }
    let duration = Duration::try_from_secs_f64(seconds).ok().filter(|time| !time.is_zero());
    duration.ok_or_else(|| format!("a time must be more than 0, and `{text}` is not"))
}

/// Reads a number and its unit, a power of 1024: `4G`, `1.5 GB`, `512MiB`.
pub fn parse_bytes(text: &str) -> Result<usize, String> {
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    let power = match text[number.len()..].to_lowercase().as_str() {
        "k" | "kb" | "ki" | "kib" => Some(1),
        "m" | "mb" | "mi" | "mib" => Some(2),
        "g" | "gb" | "gi" | "gib" => Some(3),
        "t" | "tb" | "ti" | "tib" => Some(4),
        // A bare number is bytes, and a small one has surely lost its unit.
        "" | "b" => Some(0).filter(|_| number.trim().parse().is_ok_and(|own: f64| own >= 1e6)),
        _ => None,
    };
    let bytes = power.zip(number.trim().parse::<f64>().ok());
    let bytes = bytes.map(|(power, number)| number * 1024f64.powi(power));
    let bytes = bytes.filter(|bytes| bytes.is_finite() && *bytes >= 1.0).map(|own| own as usize);
    bytes.ok_or_else(|| format!("`{text}` is not an amount of memory; write it like 4G or 512M"))
}

/// Formats a size in the form that [`parse_bytes`] reads.
pub(crate) fn show_bytes(bytes: usize) -> String {
    let power = (bytes.max(1).ilog2() / 10).clamp(1, 4);
    let unit = ["K", "M", "G", "T"][power as usize - 1];
    format!("{}{unit}", rounded(bytes as f64 / 1024f64.powi(power as i32), 3))
}

/// `value` to four significant digits.
pub(crate) fn short(value: f64) -> String {
    rounded(value, 4)
}

/// `(x, y, z)`, or `(x, y)` in 2D, with the digits to find the place even far from the origin.
pub(crate) fn show_point(point: DVec3, dimension: Dimension) -> String {
    let largest = point.abs().max_element();
    let show = |&value: &f64| {
        let whole_digits = value.abs().log10().clamp(0.0, 9.0) as usize;
        let is_rounding_error = value.abs() / largest < 1e-14 && largest.is_finite();
        rounded(if is_rounding_error { 0.0 } else { value }, 6 + whole_digits)
    };
    let coordinates: Vec<String> = point.to_array()[..dimension.count()].iter().map(show).collect();
    format!("({})", coordinates.join(", "))
}

/// Formats `value` to `digits` significant digits, without trailing zeros, and with an exponent
/// only where that is easier to read.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match value.abs() {
        0.0 => "0".to_owned(),
        size if (1e-4..10f64.powi(digits as i32 + 2)).contains(&size) => value.to_string(),
        _ => format!("{value:e}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_positive_and_finite() {
        for (text, seconds) in
            [("90", 90.0), ("30s", 30.0), ("1.5m", 90.0), (" 2 H", 7200.0), ("500ms", 0.5)]
        {
            assert_eq!(parse_duration(text), Ok(Duration::from_secs_f64(seconds)));
        }
        for text in ["", "s", "0", "-1s", "inf", "NaN", "1e300", "5 weeks", "1,5m", "1m30s"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn an_amount_of_memory_has_a_unit() {
        for text in ["1.5G", "1536m", " 1.5 GiB", "1.5gb", "1610612736"] {
            assert_eq!(parse_bytes(text).map(show_bytes).as_deref(), Ok("1.5G"), "{text}");
        }
        for text in ["", "G", "4", "4096", "0G", "-1G", "infG", "NaN", "4 gigs", "1,5G"] {
            assert!(parse_bytes(text).is_err(), "{text}");
        }
    }

    #[test]
    fn numbers_are_short_at_any_magnitude() {
        let values = [-0.0, 3.0, 0.123456, 99999.7, -1.23456e-9, 2e30, f64::INFINITY, f64::NAN];
        let shown = ["0", "3", "0.1235", "100000", "-1.235e-9", "2e30", "inf", "NaN"];
        assert_eq!(values.map(short), shown);
    }

    #[test]
    fn points_can_be_found_again() {
        let far = DVec3::new(1e6 + 0.125, 0.1 + 0.2, 1e-17);
        assert_eq!(show_point(far, Dimension::Three), "(1000000.125, 0.3, 0)");
        assert_eq!(show_point(DVec3::new(1.5e-9, -2e-9, 0.0), Dimension::Two), "(1.5e-9, -2e-9)");
    }
}
