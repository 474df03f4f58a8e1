"""The quick imports leave modules unloaded, and lose no name."""

import subprocess
import sys

from tests.conftest import ROOT

QUICK = """
from ui.imports import import_on_demand, postponed
with postponed("PyQt6.uic", "loadUiType"):
    import_on_demand("pyqtgraph", "graphicsItems", "widgets", "imageview")
"""
CLASSES = "print(*(f'{n}={getattr(pg, n).__module__}' for n in %s))"


def python(*lines):
    code = "\n".join(("import sys", *lines))
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60, cwd=ROOT)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout.split()


def test_pyqtgraph_loads_only_what_is_used_and_still_has_every_class():
    own = "[n for n, v in vars(pg).items() if isinstance(v, type) and v.__module__.startswith('pyqtgraph')]"
    usual = python("import pyqtgraph as pg", CLASSES % own)
    quick = python(
        QUICK,
        "import pyqtgraph as pg; pg.ViewBox",
        "assert not {'pyqtgraph.imageview', 'PyQt6.uic'} & sys.modules.keys()",
        CLASSES % [each.partition("=")[0] for each in usual],
    )
    assert len(usual) > 50 and quick == usual


def test_a_postponed_function_loads_its_module_when_it_is_called():
    assert python(
        "from ui.imports import postponed",
        "with postponed('colorsys', 'rgb_to_hsv'): from colorsys import rgb_to_hsv",
        "print('colorsys' in sys.modules, rgb_to_hsv(1, 1, 1)[2], 'colorsys' in sys.modules)",
    ) == ["False", "1", "True"]
