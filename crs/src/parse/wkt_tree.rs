//! Parses the well-known text (WKT) of a CRS into a tree. WKT 1, WKT 2 and Esri's dialect share
//! this syntax.

/// Maximum nesting of nodes. The parser is recursive, so this protects the stack.
const MAX_DEPTH: usize = 16;

/// One `KEYWORD[...]` element, such as `UNIT["metre",1]`.
pub struct Node<'a> {
    keyword: &'a str,
    /// The node's strings (without their quotes) and numbers, in order.
    pub values: Vec<&'a str>,
    pub children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// Parses the first node of a text, or returns `None` if it is malformed. Anything after that
    /// node is ignored, because a `.prj` may have a vertical system there.
    pub fn parse(mut text: &'a str) -> Option<Self> {
        Self::take(&mut text, MAX_DEPTH)
    }

    /// Parses one node, and advances `text` past it.
    fn take(text: &mut &'a str, depth: usize) -> Option<Self> {
        let (keyword, mut rest) = text.split_once(['[', '('])?;
        let is_word =
            |it: &&str| it.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let keyword = Some(keyword.trim()).filter(is_word)?;
        let mut node = Self { keyword, values: Vec::new(), children: Vec::new() };
        loop {
            rest = rest.trim_start_matches(|it: char| it == ',' || it.is_whitespace());
            let (word, after) = rest.split_at(rest.find(['[', '(', ']', ')', ',', '"'])?);
            rest = match after.as_bytes()[0] {
                b'"' => split_string(&after[1..]).inspect(|(value, _)| node.values.push(value))?.1,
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

    /// Returns whether the node has one of these keywords, ignoring case.
    pub fn is(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(self.keyword))
    }

    /// Returns the children that have one of these keywords.
    pub fn all(&self, keywords: &[&str]) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.is(keywords))
    }

    /// Returns the first child that has one of these keywords.
    pub fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.all(keywords).next()
    }

    /// Returns the node's first value, which by convention is its name.
    pub fn name(&self) -> &'a str {
        self.values.first().copied().unwrap_or_default()
    }

    /// Returns one of the numbers that follow the name, counting from 0.
    pub fn number(&self, position: usize) -> Option<f64> {
        self.values.get(position + 1)?.parse().ok().filter(|number: &f64| number.is_finite())
    }
}

/// Splits text at the quote that ends a string. Inside a string, a quote is written twice.
fn split_string(text: &str) -> Option<(&str, &str)> {
    let mut end = text.find('"')?;
    while text[end + 1..].starts_with('"') {
        end += 2 + text[end + 2..].find('"')?;
    }
    Some((&text[..end], &text[end + 1..]))
}
