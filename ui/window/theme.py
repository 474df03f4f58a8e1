"""Light and dark looks. Every colour that carries meaning is from Okabe and Ito's colour-blind-safe set.

A widget picks its look with `widgets.set_tone`: a label may be muted, heading, figure, good, warn, bad or inject,
and a button primary, warn, bad or inject.
"""

from dataclasses import dataclass
from itertools import cycle

from PyQt6.QtCore import QCoreApplication
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

from gcs import looks

ORANGE, SKY, GREEN, YELLOW = looks.ORANGE, looks.SKY, looks.GREEN, looks.YELLOW
BLUE, VERMILION, PURPLE = looks.BLUE, looks.VERMILION, looks.PURPLE


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    panel: str
    control: str
    border: str
    grid: str
    text: str
    muted: str
    # As text on a panel, so lighter or darker than the pure colours where contrast needs it.
    good: str
    warn: str
    bad: str
    l1_on: str  # everything that belongs to L1
    learnt: str  # everything that belongs to a learnt model
    l1_off: str = looks.L1_OFF

    def arm(self, name: str, l1: bool) -> str:
        """An arm's colour. Each that is not L1 keeps the one that it got when it first flew."""
        if name not in _arms and not looks.is_l1(name):
            _arms[name] = next(_colours) if l1 else ""
        return (_arms.get(name) or self.l1_on) if l1 else self.l1_off


_arms: dict[str, str] = {}
_colours = cycle((GREEN, PURPLE, YELLOW))  # Orange and vermilion would read as a recovery or an alarm.
DARK = Theme(
    "dark", "#101317", "#191d23", "#272d36", "#39414d", "#262c34", "#e8ebef", "#98a2b0",
    good="#2fc79b", warn="#f0b030", bad="#ff8540", l1_on=SKY, learnt=YELLOW,
)  # fmt: skip
LIGHT = Theme(
    "light", "#e9ecf0", "#ffffff", "#f1f3f6", "#c2c9d2", "#e6e9ee", "#171b21", "#5a6472",
    good="#007a59", warn="#946200", bad="#b84a00", l1_on=looks.L1_ON, learnt=looks.LEARNT,
)  # fmt: skip
THEMES = {theme.name: theme for theme in (DARK, LIGHT)}

_STYLE = """
QWidget {{ font-size: 13px; }}
QToolTip {{ color: {text}; background: {control}; border: 1px solid {border}; padding: 4px; }}
QFrame#panel {{ background: {panel}; border: none; border-radius: 6px; }}
QScrollArea, QScrollArea > QWidget > QWidget {{ background: transparent; border: none; }}
QSplitter::handle {{ background: transparent; }}

QLabel[tone="muted"] {{ color: {muted}; }}
QLabel[tone="heading"] {{ color: {muted}; font-size: 11px; font-weight: bold; }}
QLabel[tone="figure"] {{ font-size: 22px; font-weight: bold; }}
QLabel[tone="good"] {{ color: {good}; }}
QLabel[tone="warn"] {{ color: {warn}; }}
QLabel[tone="bad"] {{ color: {bad}; }}
QLabel[tone="inject"] {{ border: 0 solid {purple}; border-left-width: 4px; padding-left: 3px; }}

QLabel#line {{ font-size: 12px; }}
QLabel#fine {{ font-size: 11px; }}
QLabel#laps {{ font-size: 13px; font-weight: bold; padding: 0 4px 6px 5px; }}
QLabel#ratio {{ font-size: 17px; font-weight: bold; padding: 0 4px 6px 5px; min-height: 22px; }}
QLabel#ratio[tone="muted"] {{ font-size: 12px; font-weight: normal; }}

QFrame#banner {{ background: {panel}; border-radius: 6px; }}
QFrame#banner[tone="primary"] {{ background: {blue}; }}
QFrame#banner[tone="warn"] {{ background: {orange}; }}
QFrame#banner[tone="bad"] {{ background: {vermilion}; }}
QFrame#banner QLabel[tone="warn"] {{ color: black; font-weight: bold; }}
QFrame#banner QLabel[tone="bad"], QFrame#banner QLabel[tone="primary"] {{ color: white; font-weight: bold; }}

QPushButton {{ background: {control}; border: 1px solid {border}; border-radius: 4px; padding: 5px 8px; }}
QPushButton:hover {{ border-color: {muted}; }}
QPushButton:pressed {{ background: {border}; }}
QPushButton:checked, QPushButton[tone="primary"] {{ background: {blue}; border-color: {blue}; color: white; }}
QPushButton[tone="warn"] {{ background: {orange}; border-color: {orange}; color: black; }}
QPushButton[tone="bad"] {{ background: {vermilion}; border-color: {vermilion}; color: white; }}
QPushButton[tone="inject"] {{ background: {purple}; border-color: {purple}; color: black; }}
QPushButton:focus {{ border-color: {text}; outline: none; }}
QPushButton:disabled {{ background: transparent; border-color: {grid}; color: {faint}; }}
QPushButton::menu-indicator {{ width: 0; }}
QPushButton#large {{ font-size: 22px; font-weight: bold; padding: 8px 16px; border-radius: 6px; }}
QPushButton#medium {{ font-size: 15px; font-weight: bold; padding: 7px 4px; }}
QPushButton#check {{
    font-size: 12px; text-align: left; background: transparent; border: none; padding: 0; color: {muted};
}}
QPushButton#check[tone="warn"] {{ color: {warn}; }}
QPushButton#check[tone="bad"] {{ color: {bad}; font-weight: bold; }}
QPushButton#check:hover, QPushButton#check:focus {{ text-decoration: underline; }}
QFrame#advice {{ background: {control}; border: 1px solid {muted}; }}
QPushButton#small {{ font-size: 12px; padding: 3px 5px; }}

QLineEdit, QPlainTextEdit {{
    background: {window}; border: 1px solid {border}; border-radius: 4px; padding: 4px;
}}
QLineEdit:focus, QPlainTextEdit:focus {{ border-color: {l1_on}; }}
QLineEdit[tone="warn"] {{ border-color: {orange}; }}
QLineEdit[tone="bad"] {{ border-color: {vermilion}; }}
QComboBox, QAbstractSpinBox {{ min-height: 24px; }}
Choice {{ background: {control}; border: 1px solid {border}; border-radius: 4px; padding: 1px 0 1px 6px; }}
Choice:hover {{ border-color: {muted}; }}
Choice:focus {{ border-color: {l1_on}; }}
Choice:disabled {{ background: transparent; border-color: {grid}; color: {faint}; }}
Choice::drop-down {{ border: none; width: 18px; }}
Choice QLineEdit {{ background: transparent; border: none; padding: 0; }}
QMenu {{ background: {panel}; border: 1px solid {border}; padding: 4px; }}
QMenu::item {{ padding: 4px 16px; }}
QMenu::item:selected {{ background: {blue}; color: white; }}
QMenu::item:disabled {{ color: {faint}; }}
QListView, QTableView, QTreeView {{ background: {panel}; border: none; alternate-background-color: {stripe}; }}
QListView#events {{ font-size: 12px; }}
QListView#logs::item {{ padding: 4px; border-bottom: 1px solid {grid}; }}
QListView#logs::item:selected {{ background: {blue}; color: white; }}
QHeaderView::section {{
    background: {panel}; color: {muted}; border: none; border-bottom: 1px solid {border}; padding: 3px;
}}
QProgressBar {{ background: {control}; border: none; border-radius: 3px; text-align: center; }}
QProgressBar::chunk {{ background: {blue}; border-radius: 3px; }}

QTabBar::tab {{ color: {muted}; padding: 4px 8px; font-size: 12px; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {text}; border-bottom-color: {l1_on}; }}
QTabBar::tab:hover, QTabBar::tab:focus {{ color: {l1_on}; }}
QTabBar#stages::tab {{ font-size: 14px; font-weight: bold; padding: 5px 0; border: none; }}
QTabBar#stages::tab:selected {{ background: {panel}; border-top-left-radius: 6px; border-top-right-radius: 6px; }}
QScrollBar {{ background: transparent; }}
QScrollBar:vertical {{ width: 8px; }}
QScrollBar:horizontal {{ height: 8px; }}
QScrollBar::handle {{ background: {border}; border-radius: 4px; min-height: 24px; min-width: 24px; }}
QScrollBar::handle:disabled {{ background: transparent; }}
QScrollBar::handle:vertical {{ min-width: 0; }}
QScrollBar::handle:horizontal {{ min-height: 0; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
"""


def current() -> Theme:
    """For whatever paints itself. A change arrives as `QEvent.Type.PaletteChange`."""
    app: QCoreApplication | None = QApplication.instance()
    return THEMES.get("" if app is None else app.property("theme"), DARK)


def apply(theme: Theme) -> None:
    app: QCoreApplication | None = QApplication.instance()
    if not isinstance(app, QApplication) or app.property("theme") == theme.name:
        return
    if not app.property("theme"):
        app.setStyle("Fusion")
    app.setProperty("theme", theme.name)
    faint = blend(theme.panel, theme.muted, 0.7).name()
    app.setStyleSheet("")  # Replacing one sheet by another restyles each widget once for every ancestor.
    app.setPalette(_palette(theme, faint))
    app.setStyleSheet(
        _STYLE.format(
            **vars(theme),
            faint=faint,
            stripe=blend(theme.panel, theme.grid, 0.5).name(),
            blue=BLUE,
            orange=ORANGE,
            vermilion=VERMILION,
            purple=PURPLE,
        )
    )


def blend(under: str, over: str, share: float) -> QColor:
    """An opaque mixture, which is cheaper to paint than a translucent colour."""
    a, b = QColor(under), QColor(over)
    pairs = ((a.red(), b.red()), (a.green(), b.green()), (a.blue(), b.blue()))
    return QColor(*(round(low + share * (high - low)) for low, high in pairs))


def _palette(theme: Theme, faint: str) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.control), QColor(theme.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    colours = dict.fromkeys(texts, theme.text) | {
        role.Base: theme.control,
        role.AlternateBase: theme.panel,
        role.ToolTipBase: theme.control,
        role.PlaceholderText: faint,
        role.Highlight: BLUE,
        role.HighlightedText: "white",
        role.Link: theme.l1_on,
    }
    for part, colour in colours.items():
        palette.setColor(part, QColor(colour))
    for part in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor(faint))
    return palette
