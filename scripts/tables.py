"""What the scripts that print the manual's tables share."""

import sys
from collections.abc import Callable, Mapping


def print_chosen(tables: Mapping[str, Callable[[], object]]) -> None:
    """Those named on the command line, or all."""
    if unknown := set(sys.argv[1:]) - tables.keys():
        sys.exit(f"No table is called {min(unknown)}. They are {', '.join(tables)}.")
    for name in sys.argv[1:] or tables:
        tables[name]()
