//! The patterns of SQL's `LIKE` operator.

/// A pattern that a whole text must match.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Pattern {
    items: Vec<Item>,
    ignores_case: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Item {
    /// This character, which is in lower case if the pattern ignores case.
    Literal(char),
    /// `_`, which matches any one character.
    AnyOne,
    /// `%`, which matches any number of characters.
    AnyRun,
}

impl Pattern {
    /// Parses a pattern in which a backslash escapes the next character. A backslash at the end
    /// stands for itself.
    pub(super) fn new(pattern: &str, ignores_case: bool) -> Self {
        let (mut items, mut characters) = (Vec::new(), pattern.chars());
        while let Some(character) = characters.next() {
            items.push(match character {
                '%' => Item::AnyRun,
                '_' => Item::AnyOne,
                '\\' => Item::Literal(fold(characters.next().unwrap_or('\\'), ignores_case)),
                other => Item::Literal(fold(other, ignores_case)),
            });
        }
        Self { items, ignores_case }
    }

    /// After a mismatch, only the latest `%` is made to cover more. So the time is at most the
    /// product of the two lengths.
    pub(super) fn matches(&self, text: &str) -> bool {
        let (mut items, mut characters) = (&self.items[..], text.chars());
        // The items after the latest `%`, and the text that they are being matched with.
        let mut retry = None;
        loop {
            let item = items.split_off_first();
            if item == Some(&Item::AnyRun) {
                retry = Some((items, characters.clone()));
                continue;
            }
            match (item, characters.next()) {
                (None, None) => return true,
                (Some(_), None) => return false,
                (Some(Item::AnyOne), Some(_)) => {}
                (Some(&Item::Literal(own)), Some(it)) if own == fold(it, self.ignores_case) => {}
                _ => {
                    let Some((after_run, rest)) = &mut retry else { return false };
                    rest.next();
                    (items, characters) = (*after_run, rest.clone());
                }
            }
        }
    }
}

#[inline]
fn fold(character: char, ignores_case: bool) -> char {
    if ignores_case { character.to_lowercase().next().unwrap_or(character) } else { character }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Matches by trying every length for each `%`.
    fn brute_force(pattern: &[char], text: &[char]) -> bool {
        match (pattern, text) {
            (['%', rest @ ..], _) => (0..=text.len()).any(|at| brute_force(rest, &text[at..])),
            (['_', pattern @ ..], [_, text @ ..]) => brute_force(pattern, text),
            ([own, pattern @ ..], [next, text @ ..]) => own == next && brute_force(pattern, text),
            _ => pattern.is_empty() && text.is_empty(),
        }
    }

    #[test]
    fn agrees_with_brute_force() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut word = |alphabet: &[char]| {
            Vec::from_iter((0..random.usize(..7)).map(|_| alphabet[random.usize(..alphabet.len())]))
        };
        for _ in 0..20_000 {
            let (pattern, text) = (word(&['a', 'é', '%', '_']), word(&['a', 'é', '%']));
            let found = Pattern::new(&String::from_iter(&pattern), false);
            let found = found.matches(&String::from_iter(&text));
            assert_eq!(found, brute_force(&pattern, &text), "{pattern:?}, {text:?}");
        }
    }

    #[test]
    fn escapes_and_case() {
        assert!(Pattern::new(r"5\%\", false).matches(r"5%\"));
        assert!(!Pattern::new(r"5\%", false).matches("50"));
        assert!(Pattern::new("zÜ%", true).matches("Zürich"));
        assert!(!Pattern::new("zÜ%", false).matches("Zürich"));
    }
}
