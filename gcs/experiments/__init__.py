"""Flights that run themselves: test cards, the paper's campaign, comparisons and the demo."""
