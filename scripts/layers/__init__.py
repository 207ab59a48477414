"""The code behind scripts/check-layers.

`tokens` splits Rust source into tokens, `modules` works out which module uses which, and `rules`
compares the result with the intended layers.
"""
