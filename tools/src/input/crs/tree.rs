//! The well-known text of a CRS, as a tree.

const MOST_DEPTH: usize = 16;

pub struct Node<'a> {
    keyword: &'a str,
    /// Its texts, without their quotes, and its numbers.
    pub values: Vec<&'a str>,
    pub children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// The first node of a text. A `.prj` may have a vertical system after it.
    pub fn parse(mut text: &'a str) -> Option<Self> {
        Self::take(&mut text, MOST_DEPTH)
    }

    fn take(text: &mut &'a str, depth: usize) -> Option<Self> {
        let (keyword, mut rest) = text.split_once(['[', '('])?;
        let mut node = Self { keyword: keyword.trim(), values: Vec::new(), children: Vec::new() };
        loop {
            rest = rest.trim_start_matches(|it: char| it == ',' || it.is_whitespace());
            let (word, after) = rest.split_at(rest.find(['[', '(', ']', ')', ',', '"'])?);
            rest = match after.as_bytes()[0] {
                b'"' => after[1..].split_once('"').inspect(|(value, _)| node.values.push(value))?.1,
                b'[' | b'(' => {
                    node.children.push(Self::take(&mut rest, depth.checked_sub(1)?)?);
                    rest
                }
                _ if word.is_empty() => {
                    *text = &after[1..];
                    return Some(node);
                }
                _ => {
                    node.values.push(word.trim());
                    after
                }
            };
        }
    }

    pub fn is(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(self.keyword))
    }

    pub fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| child.is(keywords))
    }

    pub fn name(&self) -> &'a str {
        self.values.first().copied().unwrap_or_default()
    }

    /// The number at a position after the name.
    pub fn number(&self, position: usize) -> Option<f64> {
        self.values.get(position + 1)?.parse().ok()
    }
}
