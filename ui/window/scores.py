"""The running RMSE, with L1 off beside L1 on."""

from gcs.flight.scores import SETTLING, Score
from gcs.looks import is_l1
from ui.window.strip import Reading, Readout
from ui.window.widgets import Label, Panel, row, set_tip, set_tone

LAPS_SHOWN = 7


class ScorePanel(Panel):
    def __init__(self) -> None:
        self.off, self.on = Readout("RMSE, L1 off", 130, 20), Readout("RMSE, L1 on", 130, 20)
        self.ratio = Label()
        self.ratio.setObjectName("ratio")
        self.laps = Label()
        self.laps.setObjectName("laps")
        self.laps.hide()
        set_tip(self.laps, "The RMSE of each whole lap of this flight.")
        super().__init__(row(self.off, self.on), self.ratio, self.laps, margin=2)
        self.body.setSpacing(0)
        set_tip(
            self,
            "Root mean square of the tracking error. Both start again when the path, the injections or the gains "
            f"change, and the {SETTLING:g} s after a change or a switch of L1 are left out.",
        )
        self.show_scores(Score(), Score())

    def show_laps(self, laps: tuple[int, tuple[float, ...]] | None) -> None:
        """As in `Frame`. The list is there only while the controller learns."""
        self.laps.setVisible(laps is not None)
        count, errors = laps or (0, ())
        shown = [f"{100 * each:.{int(each < 1)}f}" for each in errors[-LAPS_SHOWN:]]
        which = f"Laps {count - len(shown) + 1} to {count}" if shown[1:] else "Each lap"
        self.laps.setText(f"{which}, cm\n{'  '.join(shown) or '–'}")

    def show_scores(self, off: Score, on: Score, arm: str = "") -> None:
        """`arm` is the name of the one that is flying, unless that is plain L1."""
        switch = arm.removesuffix(" on").removesuffix(" off") or "L1"
        for readout, score, name in ((self.off, off, "off"), (self.on, on, "on")):
            look = "warn" if name == "off" else "l1_on" if is_l1(switch) else "text"
            caption = f"RMSE {name}, {score.seconds:.0f} s"
            readout.read(
                Reading(caption=f"RMSE, {'switch' if arm else switch} {name}")
                if score.rmse is None
                else Reading(f"{100 * score.rmse:.1f} cm", look, caption)
            )
        if off.rmse and on.rmse:
            better = on.rmse <= off.rmse
            factor = off.rmse / on.rmse if better else on.rmse / off.rmse
            self.ratio.setText(f"{factor:.1f} × {'smaller' if better else 'larger'} with {switch:.14}")
            set_tone(self.ratio, "" if better else "bad")
        else:
            self.ratio.setText(f"Flying {arm:.26}" if arm == switch else f"Fly with {switch:.14} off and on")
            set_tone(self.ratio, "muted")
