"""Sizes past which input is refused. All lie well above real use; docs/limits.md lists them."""

PROBLEM_FILE_BYTES = 2_000_000
EXPRESSION_CHARACTERS = 50_000
EXPRESSION_NESTING = 60
EXPANDED_TERMS = 200_000
STOCKS = 200
EFFORTS = 200
NAMES = 20_000
CASES = 2_000_000
