//! The grammar of conditions, on top of sqlparser's tokeniser and cursor.
//!
//! sqlparser's own parser of expressions does not suit. It reads names such as `user` and
//! `interval` as keywords, and it builds a tree as deep as a chain of `OR`s is long.

use std::collections::BTreeSet;

use sqlparser::dialect::GenericDialect;
use sqlparser::keywords::Keyword::{
    self, AND, BETWEEN, ESCAPE, FALSE, ILIKE, IN, IS, LIKE, NOT, NULL, OR, TRUE,
};
use sqlparser::parser::Parser;
use sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer};
use twolayer::Comparison;

use super::SqlCondition;
use super::literal::Literal;
use crate::table::from_hexadecimal;

/// The words that cannot name a column unless they are quoted.
const RESERVED: [Keyword; 6] = [AND, OR, NOT, NULL, TRUE, FALSE];
/// An error shows at most this many characters of a token.
const MAX_SHOWN: usize = 40;

/// A parsed condition.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Expression {
    Or(Vec<Self>),
    And(Vec<Self>),
    Not(Box<Self>),
    /// The name of a column, and a test of it.
    Test(String, Test),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Test {
    Compare(Comparison, Literal),
    Between(Literal, Literal),
    In(Vec<Literal>),
    /// The pattern has the syntax of [`twolayer::Condition::like`].
    Like {
        pattern: String,
        ignores_case: bool,
    },
    /// `IS NULL`, `IS TRUE` or `IS FALSE`.
    Is(Option<bool>),
    /// A column that stands alone, and must be boolean.
    Alone,
}

/// The outcome of parsing, with a message for the user if it failed.
type Parsed<T> = Result<T, String>;

/// Parses a condition, and returns it with the names of its columns.
pub(super) fn parse(text: &str) -> Parsed<(Expression, Vec<String>)> {
    if text.len() > SqlCondition::MAX_LENGTH {
        let (length, limit) = (text.len(), SqlCondition::MAX_LENGTH);
        return Err(format!("the condition has {length} bytes, but at most {limit} are allowed"));
    }
    let tokens =
        Tokenizer::new(&GenericDialect, text).tokenize_with_location().map_err(|error| {
            format!("the condition cannot be read {}: {}", place(error.location), error.message)
        })?;
    let tokens = Parser::new(&GenericDialect).with_tokens_with_locations(tokens);
    let mut grammar = Grammar { tokens, columns: BTreeSet::new() };
    let expression = grammar.disjunction(0)?;
    grammar.expect(&Token::EOF, "AND, OR or the end")?;
    Ok((expression, grammar.columns.into_iter().collect()))
}

/// A recursive descent parser. `depth` is always the number of open brackets.
struct Grammar {
    tokens: Parser<'static>,
    columns: BTreeSet<String>,
}

impl Grammar {
    fn disjunction(&mut self, depth: usize) -> Parsed<Expression> {
        let conjunction = |it: &mut Self| it.list(AND, |it| it.factor(depth)).map(Expression::And);
        self.list(OR, conjunction).map(Expression::Or)
    }

    /// Parses one or more items with a keyword between them.
    fn list(
        &mut self,
        separator: Keyword,
        item: impl Fn(&mut Self) -> Parsed<Expression>,
    ) -> Parsed<Vec<Expression>> {
        let mut items = vec![item(self)?];
        while self.tokens.parse_keyword(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses a test or a condition in brackets, after any number of `NOT`s.
    fn factor(&mut self, depth: usize) -> Parsed<Expression> {
        let mut is_negated = false;
        while self.tokens.parse_keyword(NOT) {
            is_negated = !is_negated;
        }
        if !self.tokens.consume_token(&Token::LParen) {
            return Ok(negated_if(is_negated, self.test()?));
        }
        if depth == SqlCondition::MAX_DEPTH {
            return Err(format!("the condition has brackets nested more than {depth} deep"));
        }
        let inner = self.disjunction(depth + 1)?;
        self.expect(&Token::RParen, "AND, OR or a closing bracket")?;
        Ok(negated_if(is_negated, inner))
    }

    fn test(&mut self) -> Parsed<Expression> {
        if let Some(literal) = self.optional_literal()? {
            let comparison = self.comparison().ok_or_else(|| self.expected("a comparison"))?;
            return Ok(Expression::Test(
                self.column()?,
                Test::Compare(mirrored(comparison), literal),
            ));
        }
        let column = self.column()?;
        if let Some(comparison) = self.comparison() {
            return Ok(Expression::Test(column, Test::Compare(comparison, self.literal()?)));
        }
        let has_is = self.tokens.parse_keyword(IS);
        let is_negated = self.tokens.parse_keyword(NOT);
        let allowed: &[_] = if has_is { &[NULL, TRUE, FALSE] } else { &[BETWEEN, IN, LIKE, ILIKE] };
        let test = match self.tokens.parse_one_of_keywords(allowed) {
            Some(BETWEEN) => self.between()?,
            Some(IN) => self.in_list()?,
            Some(keyword @ (LIKE | ILIKE)) => {
                Test::Like { pattern: self.pattern()?, ignores_case: keyword == ILIKE }
            }
            Some(keyword) => Test::Is((keyword != NULL).then_some(keyword == TRUE)),
            None if has_is => return Err(self.expected("NULL, TRUE or FALSE")),
            None if !is_negated && self.is_at_end_of_test() => Test::Alone,
            None => return Err(self.expected("a comparison, BETWEEN, IN, LIKE or IS")),
        };
        Ok(negated_if(is_negated, Expression::Test(column, test)))
    }

    fn is_at_end_of_test(&self) -> bool {
        match &self.tokens.peek_token_ref().token {
            Token::Word(word) => [AND, OR].contains(&word.keyword),
            token => matches!(token, Token::RParen | Token::EOF),
        }
    }

    fn between(&mut self) -> Parsed<Test> {
        let low = self.literal()?;
        if !self.tokens.parse_keyword(AND) {
            return Err(self.expected("AND"));
        }
        Ok(Test::Between(low, self.literal()?))
    }

    fn in_list(&mut self) -> Parsed<Test> {
        self.expect(&Token::LParen, "an opening bracket")?;
        let mut literals = Vec::new();
        while !self.tokens.consume_token(&Token::RParen) {
            literals.push(self.literal()?);
            if self.tokens.peek_token_ref().token != Token::RParen {
                self.expect(&Token::Comma, "a comma or a closing bracket")?;
            }
        }
        Ok(Test::In(literals))
    }

    /// Parses a pattern with its `ESCAPE` clause, and rewrites it to escape with backslashes.
    fn pattern(&mut self) -> Parsed<String> {
        let written = self.text("a pattern in single quotes")?;
        let mut escape = None;
        if self.tokens.parse_keyword(ESCAPE) {
            let character = self.text("a character in single quotes")?.parse::<char>();
            escape = Some(character.map_err(|_| "ESCAPE takes exactly one character")?);
        }
        let (mut pattern, mut characters) = (String::new(), written.chars());
        while let Some(character) = characters.next() {
            if Some(character) == escape {
                let escaped =
                    characters.next().ok_or("a pattern ends with its ESCAPE character")?;
                pattern.extend(['\\', escaped]);
            } else {
                pattern.extend((character == '\\').then_some('\\').into_iter().chain([character]));
            }
        }
        Ok(pattern)
    }

    fn text(&mut self, expected: &str) -> Parsed<String> {
        let Token::SingleQuotedString(text) = self.tokens.peek_token().token else {
            return Err(self.expected(expected));
        };
        self.tokens.advance_token();
        Ok(text)
    }

    fn column(&mut self) -> Parsed<String> {
        match self.tokens.peek_token().token {
            Token::Word(word) if !RESERVED.contains(&word.keyword) => {
                self.tokens.advance_token();
                self.columns.insert(word.value.clone());
                Ok(word.value)
            }
            _ => Err(self.expected("the name of a column")),
        }
    }

    fn comparison(&mut self) -> Option<Comparison> {
        let comparison = match self.tokens.peek_token_ref().token {
            Token::Eq | Token::DoubleEq => Comparison::Equal,
            Token::Neq => Comparison::NotEqual,
            Token::Lt => Comparison::Less,
            Token::LtEq => Comparison::LessOrEqual,
            Token::Gt => Comparison::Greater,
            Token::GtEq => Comparison::GreaterOrEqual,
            _ => return None,
        };
        self.tokens.advance_token();
        Some(comparison)
    }

    fn literal(&mut self) -> Parsed<Literal> {
        self.optional_literal()?.ok_or_else(|| {
            self.expected("a number, TRUE, FALSE, or text or a date in single quotes")
        })
    }

    fn optional_literal(&mut self) -> Parsed<Option<Literal>> {
        let [first, second] = self.tokens.peek_tokens_ref().map(|it| &it.token);
        let (literal, length) = match (first, second) {
            (Token::Number(digits, false), _) => (Literal::Number(digits.clone()), 1),
            (Token::Plus, Token::Number(digits, false)) => (Literal::Number(digits.clone()), 2),
            (Token::Minus, Token::Number(it, false)) => (Literal::Number(format!("-{it}")), 2),
            (Token::SingleQuotedString(text), _) => (Literal::Text(text.clone()), 1),
            (Token::HexStringLiteral(digits), _) => {
                let bytes = from_hexadecimal(digits).map(Literal::Bytes);
                (bytes.ok_or_else(|| self.expected("pairs of hexadecimal digits"))?, 1)
            }
            (Token::Word(word), _) => match (word.keyword, second) {
                (NULL, _) => (Literal::Null, 1),
                (TRUE | FALSE, _) => (Literal::Bool(word.keyword == TRUE), 1),
                (Keyword::DATE | Keyword::TIMESTAMP, Token::SingleQuotedString(text)) => {
                    (Literal::Text(text.clone()), 2)
                }
                _ => return Ok(None),
            },
            _ => return Ok(None),
        };
        (0..length).for_each(|_| self.tokens.advance_token());
        Ok(Some(literal))
    }

    fn expect(&mut self, token: &Token, expected: &str) -> Parsed<()> {
        if self.tokens.consume_token(token) { Ok(()) } else { Err(self.expected(expected)) }
    }

    /// Returns the message for a next token that is not what the grammar needs.
    fn expected(&self, expected: &str) -> String {
        match self.tokens.peek_token_ref() {
            TokenWithSpan { token: Token::EOF, .. } => {
                format!("the condition ends where it needs {expected}")
            }
            TokenWithSpan { token, span } => {
                let found = String::from_iter(token.to_string().chars().take(MAX_SHOWN));
                let hint = match token {
                    Token::Minus | Token::Colon | Token::Div => {
                        "; a date or a time goes in single quotes, and there is no arithmetic"
                    }
                    Token::Period => {
                        "; name a column without its side, and in double quotes if it has a point"
                    }
                    _ => "",
                };
                format!(
                    "the condition has {found} {}, where it needs {expected}{hint}",
                    place(span.start)
                )
            }
        }
    }
}

fn place(Location { line, column }: Location) -> String {
    match line {
        1 => format!("at character {column}"),
        _ => format!("at character {column} of line {line}"),
    }
}

fn negated_if(is_negated: bool, expression: Expression) -> Expression {
    if is_negated { Expression::Not(Box::new(expression)) } else { expression }
}

/// Returns the comparison that means the same when its two sides change places.
fn mirrored(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Less => Comparison::Greater,
        Comparison::LessOrEqual => Comparison::GreaterOrEqual,
        Comparison::Greater => Comparison::Less,
        Comparison::GreaterOrEqual => Comparison::LessOrEqual,
        symmetric => symmetric,
    }
}
