//! Hints for the syntax errors that people commonly make in TOML.

use toml::de::DeValue;

/// Turns the backslashes of `file = "meshes\part.obj"` into slashes, where they are not valid
/// escapes. Every byte keeps its place.
pub(crate) fn mend_paths(text: &str) -> String {
    let mut mended = text.to_owned();
    for (start, key) in text.match_indices("file") {
        let after_key = text[start + key.len()..].trim_start_matches([' ', '\t']);
        let value = after_key.strip_prefix('=').unwrap_or_default().trim_start_matches([' ', '\t']);
        let Some(length) = value.strip_prefix('"').and_then(|rest| rest.find(['"', '\n'])) else {
            continue;
        };
        let (literal, offset) = (&value[..length + 2], text.len() - value.len());
        if !literal.ends_with("\\\"") && DeValue::parse(literal).is_err() {
            mended.replace_range(offset..offset + literal.len(), &literal.replace('\\', "/"));
        }
    }
    mended
}

/// The likely cause of a syntax error, from its line `before` and `after` the place and the
/// parser's `message`.
pub(crate) fn syntax_hint(before: &str, after: &str, message: &str) -> Option<&'static str> {
    let is_digit = |c: char| c.is_ascii_digit();
    let word = after.split([' ', '#']).next().unwrap_or_default();
    let starts_with_digit =
        |text: Option<&str>| text.is_some_and(|rest| rest.starts_with(is_digit));
    let line = format!("{before}{after}");
    let causes = [
        (
            message.contains("escape") || message.contains("unicode"),
            "write a path with backslashes in 'single quotes'",
        ),
        (word.contains(['“', '”', '„', '‘', '’']), "use straight quotes, not typographic ones"),
        (word.contains(['−', '–']), "use a plain minus, not a typeset one"),
        (
            line.contains(['\u{a0}', '\u{202f}', '\u{200b}', '\u{feff}']),
            "the line has a non-breaking or invisible space; type it again",
        ),
        (
            before.ends_with(is_digit) && starts_with_digit(after.strip_prefix(',')),
            "write decimals with a point, not a comma",
        ),
        (word.contains(';'), "separate a list with commas, and write decimals with a point"),
        (
            message.contains("mantissa") || message.contains("fraction"),
            "a decimal point needs a digit on each side, as in 0.5 or 5.0",
        ),
        (line.starts_with("```"), "this is a Markdown fence; delete the line"),
        (
            starts_with_digit(Some(after)),
            "write a number without its unit, and an expression in quotes",
        ),
    ];
    causes.into_iter().find_map(|(applies, cause)| applies.then_some(cause))
}
