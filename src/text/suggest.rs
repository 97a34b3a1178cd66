//! The valid name that a misspelt one probably meant.

/// The valid name with the fewest edits from `typed`, if any is close enough to be a typo.
pub(crate) fn nearest<'a>(typed: &str, valid: &[&'a str]) -> Option<&'a str> {
    let typed: String = typed.to_lowercase().chars().take(200).collect();
    let edits = |name: &str| strsim::damerau_levenshtein(&typed, &name.to_lowercase());
    let is_close = |name: &str| {
        let shares_stem = typed.len().min(name.len()) >= 3
            && (name.contains(typed.as_str()) || typed.contains(name));
        shares_stem || 2 * edits(name) <= typed.len().max(name.len())
    };
    let close = valid.iter().copied().filter(|name| is_close(name));
    close.min_by_key(|name| edits(name))
}

/// The end of a message about an unknown name: the nearest valid one, or else the choices.
pub(crate) fn suggestion(typed: &str, valid: &[&str]) -> String {
    const LISTED: usize = 40;
    if let Some(name) = nearest(typed, valid) {
        return format!("did you mean `{name}`?");
    }
    let names: Vec<String> = valid.iter().take(LISTED).map(|name| format!("`{name}`")).collect();
    match valid.len() {
        0 => "there are none to choose from".to_owned(),
        1..=LISTED => format!("the choices are {}", names.join(", ")),
        count => format!("the choices are {} and {} more", names.join(", "), count - LISTED),
    }
}
