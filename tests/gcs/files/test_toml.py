import re
from typing import Literal

import pytest
from pydantic import Field

from controllers.parameters import Number, Parameters, Triple
from gcs.errors import InputError
from gcs.files.toml import read_toml, validated


class Wind(Parameters):
    velocity: Triple = (0.0, 0.0, 0.0)
    gust_period: Number = Field(1.0, gt=0)


class Step(Parameters):
    duration: Number
    l1: Literal["on", "off"] = "on"
    wind: Wind | None = None


class Card(Parameters):
    title: str = ""
    wind: Wind = Wind()
    steps: tuple[Step, ...] = ()
    named: dict[str, Wind] = Field(default_factory=dict)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "card.toml").write_bytes(text.encode(encoding))
        return validated(Card, read_toml(tmp_path / "card.toml"), "card.toml")

    return load


def test_keys_and_choices_match_in_any_case_at_any_depth(load):
    card = load(
        'Title = "Éole"\r\n[Named.Calm]\r\nGust-Period = 3\r\n'
        '[[STEPS]]\r\nDuration = 2\r\nL1 = "Off"\r\nWind.Velocity = [1, 2, 3]\r\n',
        "utf-16",
    )
    step = Step(duration=2, l1="off", wind=Wind(velocity=(1, 2, 3)))
    assert card == Card(title="Éole", named={"Calm": Wind(gust_period=3)}, steps=(step,))


def test_a_legacy_code_page_is_harmless_only_in_comments(load):
    assert load("# 20 °C\ntitle = 'a'", "cp1252").title == "a"
    with pytest.raises(InputError, match=r"line 1.*save it as UTF-8"):
        load("title = 'Éole'", "cp1252")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[wind]\ngust_period = 0,5", "line 2: cannot read 'gust_period = 0,5': write decimals with a point"),
        ("title = “a”", "straight quotes"),
        ("My test card\ntitle = 'a'", "line 1: cannot read 'My test card': a title or a comment must start"),
        (
            "# mine\n---\nwind:\n  gust_period: 2\n  note: a=b",
            "card.toml: this is YAML, but settings and cards are TOML",
        ),
        ("title = 'a'\ngust_period: 2", "line 2: cannot read 'gust_period: 2': write key = value"),
        ("[wind]\ngust_period: 2", "line 2: cannot read 'gust_period: 2': write key = value"),
        ("title = calm", "put text in quotes"),
        ("title = 'a'\ntitle = 'b'", "line 2: cannot read \"title = 'b'\": this is already set"),
        ("title = 'a'\nTitle = 'b'", "title is given twice"),
        ("[wind]\ngust_perod = 1", "unknown key wind.gust_perod; did you mean wind.gust_period?"),
        ("gust_period = 1", "did you mean wind.gust_period"),
        ("[wind]\nduration = 1", "did you mean steps.duration?"),
        ("[wind]\nzzz = 1", "the keys here are velocity, gust_period"),
        ("[[steps]]\nduraton = 1", "did you mean steps[1].duration?"),
        ("[[steps]]\nduration = 1\n[[steps]]", "card.toml: steps[2].duration is missing"),
        ("[[steps]]\nduration = true", "steps[1].duration = true: should be a number"),
        ("[[steps]]\nduration = 1\nwind.gust_period = 0", "steps[1].wind.gust_period = 0: should be greater"),
        ("wind.gust_period = nan", "finite"),
        ("wind.velocity = [1, 2]", "wind.velocity = [1, 2]: the list has too few items"),
        ("wind.velocity = [0,5, 1, 2]", "at most 3 items"),
        ("wind = 3", "should be a section"),
        ("a = " + "[" * 20 + "]" * 20, "16 levels"),
        ("a = " + "[" * 5000, "16 levels"),
        ("a." * 50_000 + "a = 1", "16 levels"),
        ("a = " + "9" * 5000, "too many digits"),
        ("#" * 300_000, "larger than the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_name_place_and_cause(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text)


def test_a_swarms_settings_are_named_as_yaml(real_data):
    with pytest.raises(InputError, match="this is YAML, but settings and cards are TOML"):
        read_toml(real_data("inputs/swarm-settings.yaml"))
