"""The left column: what the operator presses."""
