import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controllers.geometry import LEVEL, ZERO
from controllers.records import GRAVITY, NO_CHANNELS, PERIOD, State
from gcs.errors import InputError
from gcs.files.toml import validated
from gcs.injection.injector import CompiledInjection, Injector
from gcs.injection.preview import preview
from gcs.injection.shapes import SHAPES, Shaped, usual_amplitude
from gcs.injection.spec import CHANNELS, Injection
from gcs.settings.model import Settings
from gcs.settings.store import annotated_toml, load_settings, save_settings
from tests.cli import run

SETTINGS = {vehicle: Settings(vehicle=vehicle) for vehicle in ("sim", "stock-sim", "crazyflie-sim")}


def shown(channel, vehicle="sim", **numbers):
    shaped = Shaped(**SHAPES[numbers["shape"]] | {"amplitude": usual_amplitude(channel)} | numbers)
    return preview(channel, shaped.expression(channel), shaped.lasts, SETTINGS[vehicle])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("channel", "low", "high"), [("roll", -1e-3, 1e-3), ("yaw_gain", 0.8, 1.2), ("delay", 0, 0.01)]
)
def test_every_shape_reaches_its_amplitude_and_keeps_within_it(shape, channel, low, high):
    seen = shown(channel, "stock-sim", shape=shape)
    assert low - 1e-12 <= min(seen.values) and high - 0.1 * (high - low) < max(seen.values) <= high + 1e-12
    assert not seen.warnings


def test_the_frequencies_are_those_asked_for():
    def upward_crossings(**numbers):
        values = np.array(shown("pitch", **numbers).values)
        return PERIOD * np.flatnonzero((values[:-1] <= 1e-9) & (values[1:] > 1e-9))

    assert np.diff(upward_crossings(shape="sine", frequency=2)) == pytest.approx(0.5, abs=0.006)
    assert np.diff(upward_crossings(shape="pulse", frequency=0.5)) == pytest.approx(2, abs=0.006)
    falling = np.diff(upward_crossings(shape="chirp", frequency=4, end_frequency=1, duration=30))
    assert 1 / falling[[0, -1]] == pytest.approx((4, 1), rel=0.15)
    assert shown("pitch", shape="pulse", width=0.3).span == 0.3
    assert shown("pitch", shape="noise", seed=1).values != shown("pitch", shape="noise", seed=2).values


@given(
    st.sampled_from(sorted(SETTINGS)),
    st.sampled_from(["thrust", "roll", "yaw", "delay"]),
    st.floats(-0.9, 0.9),
    st.integers(0, 3),
)
def test_the_preview_warns_of_the_cap_exactly_when_it_would_bite(vehicle, channel, size, decades):
    text = repr(abs(size) / 10**decades if channel == "delay" else size / 10**decades)
    injector = Injector(SETTINGS[vehicle], capped=True)
    injector.start(CompiledInjection.of(Injection(**{channel: text})), 0.0)
    capped = injector.apply(NO_CHANNELS, State.of(ZERO, ZERO, LEVEL), 0.0).capped
    assert bool(preview(channel, text, 0.01, SETTINGS[vehicle]).warnings) == capped


@pytest.mark.parametrize(
    ("vehicle", "channel", "text", "words"),
    [
        ("sim", "pitch", "0.001*sin(t)", "1 mN·m (paper: 0.001 N·m), 2.9 % of the cap"),
        ("sim", "thrust", f"{-0.0075 * GRAVITY}", "0.074 N, "),
        ("stock-sim", "roll", "0.001", " m/s² (paper: 0.001 N·m), 33 % of the cap"),
        ("stock-sim", "thrust", "0.15", " m/s² (paper: 0.15 N)"),
        ("stock-sim", "thrust_gain", "1.6", "cut to the cap: × 0.524 to 1.48"),
        ("stock-sim", "roll", "0.001*sin(2*pi*30*t)", "too fast for this vehicle"),
        ("crazyflie-sim", "pitch", "0.001", "0.53 rad/s (paper: 0.001 N·m)"),
        ("crazyflie-sim", "delay", "0.015", "15 ms, "),
        ("sim", "delay", "0.01*sin(t)", "below zero"),
        ("sim", "roll", "0.001*sqrt(2 - t)", "not a number at 2"),
        ("sim", "roll", "0.001*z", "At the hover point: 1 mN·m"),
    ],
)
def test_it_speaks_in_the_units_of_the_plot_with_the_papers_beside_them(vehicle, channel, text, words):
    seen = preview(channel, text, None, SETTINGS[vehicle])
    assert words in " ".join((seen.size, *seen.warnings))


def test_a_long_signal_is_sampled_to_its_end_and_nothing_breaks_the_preview():
    assert preview("roll", "0.05*step(t - 100)*sin(2*pi*t)", 2030, SETTINGS["sim"]).warnings
    no_caps = Settings().changed({"safety.sim_caps": [0, 0], "safety.sim_delay_cap": 0})
    for channel in CHANNELS:
        for text in ("0", "1/0", "1e300*(t - 1)"):
            assert preview(channel, text, 0.1, no_caps, scale=5).size


@pytest.mark.parametrize(
    ("numbers", "cause"),
    [
        ({"shape": "chirp", "frequency": 1, "end_frequency": 2}, "needs its duration"),
        ({"shape": "pulse", "width": 2, "frequency": 1}, "no gap"),
        ({"shape": "sine", "frequency": 100}, "frequency = 100"),
    ],
)
def test_numbers_that_make_no_signal_are_refused(numbers, cause):
    with pytest.raises(InputError, match=cause):
        validated(Shaped, {"amplitude": 1} | numbers, "shape")


GUST = {"name": 'Gust "A"', "pitch": "0.001", "delay": "0.005", "duration": 1.5}


@pytest.mark.parametrize(
    "before",
    [
        "",
        "button = []\nseed = 3\n",
        "# mine\nseed = 3\n[[Button]]\nName = 'x'\nROLL = 1\n[log]\nfolder = 'a'\n",
    ],
)
@pytest.mark.parametrize("buttons", [[], [GUST, {"name": "b", "yaw": "0"}]])
def test_buttons_survive_saving_and_printing(tmp_path, before, buttons):
    (file := tmp_path / "lab.toml").write_text(before)
    settings = load_settings(file, {"button": buttons, "controller": "extended"})
    save_settings(settings, file)
    assert load_settings(file) == settings
    file.write_text(annotated_toml(settings), encoding="utf-8")
    assert load_settings(file) == settings


@pytest.mark.parametrize(
    ("buttons", "cause"),
    [
        ([GUST, GUST], "two buttons"),
        ([{"name": "a"}], "injects nothing"),
        ([GUST | {"pitch": "q"}], "unknown name"),
    ],
)
def test_a_bad_button_is_named(buttons, cause):
    with pytest.raises(InputError, match=cause):
        load_settings(None, {"button": buttons})


def test_the_command_line_flies_a_button_and_gives_the_margin(tmp_path):
    save_settings(load_settings(None, {"button": [GUST]}), file := tmp_path / "lab.toml")
    done = run("fly", "--config", file, "--inject", 'gust "a"', "--duration", 1)
    assert done.returncode == 0 and "Predicted margin: L1 on 23 ms" in done.stderr
