//! Finding a column by its name.

/// The column with exactly this name, or else with this name in another case or punctuation.
pub fn find(names: &[String], wanted: &str) -> Result<Option<usize>, String> {
    let plain = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    match find_by(names, wanted, |name| name == wanted.trim())? {
        None => find_by(names, wanted, |name| plain(name) == plain(wanted)),
        exact => Ok(exact),
    }
}

pub fn find_by(
    names: &[String],
    wanted: &str,
    is: impl Fn(&str) -> bool,
) -> Result<Option<usize>, String> {
    let mut found = (0..names.len()).filter(|&column| is(&names[column]));
    match (found.next(), found.next()) {
        (Some(one), Some(other)) => Err(format!(
            "columns {} and {} are both called {wanted}; rename one",
            one + 1,
            other + 1
        )),
        (found, _) => Ok(found),
    }
}
