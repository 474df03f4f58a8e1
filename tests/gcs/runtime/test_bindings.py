import pytest

from gcs.runtime.bindings import Binding, Thumbs

CHORD = "back start"


def commands(*spells):
    """Each spell is buttons, and the seconds for which they are down. The pad is plugged in at the first."""
    thumbs, given, step = Thumbs(0.0), [], 0
    for buttons, seconds in spells:
        for _ in range(round(seconds * 20)):
            given += thumbs.commands(frozenset(buttons.split()), step / 20)
            step += 1
    return given


def test_a_press_acts_once_and_a_direction_repeats():
    assert commands(("", 1), ("leftshoulder", 3), ("", 0.05), ("leftshoulder", 0.05)) == [Binding.L1] * 2
    assert commands(("", 1), ("dpup", 0.4)) == [Binding.NORTH]
    assert 5 <= len(commands(("", 1), ("dpup lefty-", 2))) <= 7


def test_start_goes_on_only_by_itself():
    assert commands(("", 1), ("start", 2)) == [Binding.GO_ON]
    assert commands(("", 1), ("start x", 1)) == [Binding.HOLD]
    assert commands(("", 1), (CHORD, 2), ("start", 1)) == [Binding.TAKE_OFF]


def test_the_chord_takes_off_once():
    assert commands(("", 1), ("back", 0.2), (CHORD, 5)) == [Binding.TAKE_OFF]


@pytest.mark.parametrize(
    "spells",
    [
        [(CHORD, 10)],
        [("", 0.2), (CHORD, 10)],
        [("back", 1), (CHORD, 10)],
        [("", 1), (CHORD, 0.9), ("back", 0.05), (CHORD, 0.9)],
        [("", 1), (f"{CHORD} y", 10)],
        [("", 1), (f"{CHORD} b", 10)],
    ],
    ids=["down when plugged in", "reported late", "half of it stuck", "too brief", "sat on", "with STOP"],
)
def test_nothing_less_takes_off(spells):
    assert Binding.TAKE_OFF not in commands(*spells)


def test_of_what_is_down_when_it_is_plugged_in_only_stop_counts():
    assert commands(("a x y leftshoulder rightshoulder lefty- righty+", 5)) == []
    assert commands(("b a", 5)) == [Binding.STOP]
    assert commands(("a", 1), ("", 0.05), ("a", 0.05)) == [Binding.LAND]


def test_the_gravest_button_alone_counts():
    assert commands(("", 1), ("a b x rightshoulder dpup", 2)) == [Binding.STOP]
    assert commands(("", 1), ("a x rightshoulder dpup", 2), ("a b", 1)) == [Binding.LAND, Binding.STOP]
    assert commands(("", 1), ("y x rightshoulder dpup", 2), ("y a", 1)) == [Binding.RECOVER, Binding.LAND]
    assert commands(("", 1), ("y a", 1), ("", 1), ("y b", 1)) == [Binding.LAND, Binding.STOP]
