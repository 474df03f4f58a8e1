import pytest

from gcs.errors import InputError
from gcs.experiments.card import MAX_STEPS, flyable_card, load_card, shipped_cards
from gcs.settings.model import Settings
from tests.cli import run

CARD = """\
format = 1
title = "Früh: 5° of tilt"

[[step]]
name = "Waves"
path = { file = "circle", scale = 0.5 }
settle = 1.5
duration = 4
l1 = "on"
inject = [{ preset = "case-2.2", scale = 0.5 }, { pitch = "0.001*sin(t)", start = 2 }]
set = { stock.filter = 3.0 }
max_rmse = 0.2

[[step]]
l1 = false
"""
STOCK = Settings(vehicle="stock-sim")


@pytest.fixture
def read(tmp_path):
    def read(content, settings=STOCK):
        (tmp_path / "card.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return flyable_card(tmp_path / "card.toml", settings)[0]

    return read


def test_a_card_says_what_it_means(read):
    card = read(CARD)
    waves, plain = card.step
    assert card.title == "Früh: 5° of tilt"
    assert (waves.path.shape, waves.path.scale, waves.settle, waves.duration) == ("circle", 0.5, 1.5, 4)
    assert [(each.name, each.scale, each.start) for each in waves.inject] == [
        ("case-2.2", 0.125, 0),  # of the quarter that suits stock firmware
        ("custom 2", 1, 2),
    ]
    assert waves.gain_changes(STOCK) == {"stock.filter": 3.0} and waves.max_rmse == 0.2
    assert (plain.name, plain.path.shape, plain.l1, plain.duration) == ("Step 2", "hover", "off", None)
    assert read(CARD, Settings()).step[0].inject[0].scale == 0.5


@pytest.mark.parametrize(
    "saved",
    [
        CARD.encode("utf-8-sig"),
        CARD.encode("utf-16"),
        CARD.encode("utf-16-be"),
        CARD.replace("\n", "\r\n"),
        CARD.replace("\n", "\r"),
        CARD.replace("\n", "  \n\n").rstrip(),
        "# Tuesday's tests\n" + CARD,
        CARD.replace("[[step]]", "[[Step]]").replace("max_rmse", "Max-RMSE").replace('"on"', '"ON"'),
        CARD.replace("preset", "Preset").replace('file = "circle"', 'FILE = "Circle"'),
    ],
    ids=range(9),
)
def test_it_reads_the_same_however_it_was_saved(read, saved):
    assert read(saved) == read(CARD)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CARD.encode("cp1252"), "line 2.*UTF-8"),
        (CARD.replace("1.5", "1,5"), "line 7.*point, not a comma"),
        ("Tuesday\n" + CARD, "line 1.*must start with #"),
        (CARD.replace("format = 1", "format = 2\nnovelty = 1"), "newer l1gcs"),
        ("", "empty|step is missing"),
        ("step = []", "step"),
        ("step = [3]", r"step\[1\]"),
        ("[[step]]\nduraton = 3", r"did you mean step\[1\].duration"),
        ("[[step]]\nl1 = 1", r"step\[1\].l1"),
        ("[[step]]\nl1 = 'on'\nL1 = 'off'", "given twice"),
        ("[[step]]\nduration = 0", "duration"),
        ("[[step]]\nduration = 3601", "3600"),
        ("[[step]]\nmax_rmse = nan", "finite"),
        ("[[step]]\n[[step]]\npath = 'figure9'", "step 2: .*did you mean figure8"),
        ("[[step]]\npath = 'gone.csv'", "step 1: .*gone.csv"),
        ("[[step]]\npath = { file = 'circle', scale = [1] }", "step 1: path: scale"),
        ("[[step]]\npath = { file = 'circle', name_or_file = 'x' }", "unknown key"),
        ("[[step]]\ninject = 'case-1.9'", "step 1: no preset"),
        ("[[step]]\ninject = { roll = 'sine(t)' }", r"inject\[1\].roll.*sine"),
        ("[[step]]\ninject = 'slung-4g'", "step 1: cannot inject slung-4g: .*only `sim`"),
        ("[[step]]\nset = { stock.filtre = 3.0 }", "step 1: .*did you mean stock.filter"),
        ("[[step]]\nset = { safety.max_error = 9.0 }", "step 1: safety cannot change"),
        ("[[step]]\ndetune = { position = 5.0 }", "step 1: .*altitude_gain"),
        ("[[step]]\ninject = [" + "'wind'," * 17 + "]", "at most 16"),
    ],
)
def test_a_fault_is_named(read, content, cause):
    with pytest.raises(InputError, match=rf"card\.toml.*({cause})"):
        read(content)


def test_cards_past_the_limits_are_refused_before_any_path_is_read(read):
    assert len(read("[[step]]\n" * MAX_STEPS).step) == MAX_STEPS
    with pytest.raises(InputError, match="at most 200"):
        read("[[step]]\npath = 'gone.csv'\n" * (MAX_STEPS + 1))
    with pytest.raises(InputError, match="limit"):
        read("[[step]]\n" * 100_000)


def test_a_path_file_is_found_beside_the_card_and_fitted_once(read, tmp_path):
    (tmp_path / "line.csv").write_text("t,x,y,z\n0,0,0,1\n4,0,1,1\n")
    first, second, turned = read(
        "[[step]]\npath = 'line.csv'\n" * 2 + "[[step]]\npath = { file = 'line.csv', frame = 'ned' }"
    ).step
    assert first.path.name == "line.csv" and second.path is first.path and turned.path != first.path


def test_a_card_says_once_how_each_path_file_was_read(tmp_path):
    (tmp_path / "line.csv").write_text("t,x,y,z,red\n0,0,0,1,9\n1,0,0.1,1,9\n")
    (tmp_path / "card.toml").write_text("[[step]]\npath = 'line.csv'\nl1 = 'on'\n" * 2)
    said = run("fly", "--card", tmp_path / "card.toml").stderr
    assert said.count("Read line.csv as 2 timed waypoints") == said.count("Ignored column red") == 1


def test_detuning_scales_the_gains_of_whichever_controller_flies(read):
    (step,) = read("[step]\nset = { Paper.KP = [1.0, 1.0, 2.0] }\ndetune = { position = 0.5 }").step
    assert step.gain_changes(Settings())["paper.kp"] == [0.5, 0.5, 1.0]
    assert step.gain_changes(STOCK)["stock.position_gain"] == STOCK.stock.position_gain / 2


@pytest.mark.parametrize("name", shipped_cards())
def test_every_shipped_card_is_whole_in_sim(name):
    assert flyable_card(name, Settings()) == (load_card(name, Settings()), [])


def test_a_shipped_card_leaves_out_what_a_real_vehicle_cannot_do():
    real = Settings(vehicle="mambo-ble")
    card, notes = flyable_card("paper-experiment-1", real)
    assert notes and all("Left out on mambo-ble" in note for note in notes)
    assert len(card.step) + len(notes) == len(load_card("paper-experiment-1", real).step)
    with pytest.raises(InputError, match="no step can be flown"):
        flyable_card("paper-slung-weights", real)
    with pytest.raises(InputError, match="The shipped cards are baselines, learning, paper-"):
        load_card("paper", real)
