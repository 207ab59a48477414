"""Splits Rust source into tokens, leaving out comments, literals and code that only tests compile."""

import re
from collections.abc import Iterator
from typing import NamedTuple

TOKEN = re.compile(
    r"""
      (?P<ignored>
          //[^\n]*
        | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes)    # a raw string
        | [bc]?"(?:\\.|[^"\\])*"                   # a string
        | b?'(?:\\.[^']*|[^'\\])'                  # a character
        | '\w+                                     # a lifetime or a label
      )
    | /\* | :: | (?:r\#)?\w+ | \S
    """,
    re.VERBOSE | re.DOTALL,
)
COMMENT_DELIMITER = re.compile(r"/\*|\*/")
# The text between an attribute's brackets, without spaces.
TEST_ATTRIBUTE = re.compile(r"test|cfg\(test\)|cfg\(all\((?:[^()]*,)?test[,)].*")
OPENING, CLOSING = {"(", "[", "{"}, {")", "]", "}"}
# An item that starts with one of these words may contain commas outside any brackets, in its generics.
ITEM_KEYWORDS = {"const", "enum", "fn", "impl", "let", "static", "struct", "trait", "type"}


class Token(NamedTuple):
    text: str
    line: int


def tokenize(source: str) -> list[Token]:
    """Returns the identifiers, numbers and punctuation of the code that is compiled outside tests."""
    tokens = list(all_tokens(source))
    kept = []
    at = 0
    while at < len(tokens):
        start = "".join(token.text for token in tokens[at : at + 3]) if tokens[at].text == "#" else ""
        if start.startswith(("#[", "#![")):
            bracket = at + start.index("[")
            end = end_of_group(tokens, bracket)
            if TEST_ATTRIBUTE.fullmatch("".join(token.text for token in tokens[bracket + 1 : end - 1])):
                at = end_of_block(tokens, end) if start == "#![" else end_of_item(tokens, end)
                continue
        kept.append(tokens[at])
        at += 1
    return kept


def all_tokens(source: str) -> Iterator[Token]:
    position, line, counted_to = 0, 1, 0
    while match := TOKEN.search(source, position):
        position = match.end()
        if match[0] == "/*":
            position = end_of_comment(source, position)
        elif not match["ignored"]:
            line += source.count("\n", counted_to, match.start())
            counted_to = match.start()
            yield Token(match[0].removeprefix("r#"), line)


def end_of_comment(source: str, position: int) -> int:
    """Returns the position after the block comment that is open at `position`. Block comments nest."""
    depth = 1
    for delimiter in COMMENT_DELIMITER.finditer(source, position):
        depth += 1 if delimiter[0] == "/*" else -1
        if depth == 0:
            return delimiter.end()
    return len(source)


def end_of_block(tokens: list[Token], at: int) -> int:
    """Returns the index of the bracket that closes the group around `at`, or the end of the file."""
    depth = 0
    for index in range(at, len(tokens)):
        depth += (tokens[index].text in OPENING) - (tokens[index].text in CLOSING)
        if depth < 0:
            return index
    return len(tokens)


def end_of_group(tokens: list[Token], at: int) -> int:
    """Returns the index after the bracket that closes the one at `at`."""
    return end_of_block(tokens, at + 1) + 1


def end_of_item(tokens: list[Token], at: int) -> int:
    """Returns the index after the item, field, variant or statement that starts at `at`."""
    ends_at_comma = True
    while at < len(tokens) and (text := tokens[at].text) not in CLOSING:
        ends_at_comma &= text not in ITEM_KEYWORDS
        at = end_of_group(tokens, at) if text in OPENING else at + 1
        if text in (";", "{") or (text == "," and ends_at_comma):
            break
    return at
