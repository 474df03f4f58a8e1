"""Paths with analytic derivatives, and smooth ways on to, off and between them."""
