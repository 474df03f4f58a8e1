import os

import pytest

from gcs.errors import InputError
from gcs.settings.model import Settings
from gcs.settings.store import annotated_toml, load_settings, parse_assignments, save_settings

CLEAN = (
    '# Lab 2\nvehicle = "stock-sim"\n\n[sim]\nwind = [2, 0, 0]  # the fan\n\n[safety.fence]\nceiling = 2.2\n'
)
EXPECTED = Settings().changed({"vehicle": "stock-sim", "sim.wind": [2, 0, 0], "safety.fence.ceiling": 2.2})


@pytest.fixture
def file(tmp_path):
    return tmp_path / "settings.toml"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n\r\n").encode(),
        CLEAN.upper().encode(),
        CLEAN.replace("Lab", "Labor für Flüge").encode("cp1252"),
    ],
)
def test_a_file_as_people_save_it_reads_and_saves_like_a_clean_one(file, data):
    file.write_bytes(data)
    assert load_settings(file) == EXPECTED
    edited = EXPECTED.changed(
        {"sim.wind": [1, 0, 0], "seed": 4, "stock.model.gain": 1.1, "safety.max_error": 0.5}
    )
    save_settings(edited, file)
    assert load_settings(file) == edited
    assert "# the fan" in file.read_text().lower()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[sim]\nwnid = [2, 0, 0]", "wind"),
        ("[saftey]\nmax_error = 1", "safety"),
        ('vehicle = "mambo-wify"', "did you mean mambo-wifi"),
        ("[sim]\ndrag = 0,3", "line 2"),
        ("[sim]\ndrag = nan", "sim.drag"),
        ("[sim]\nwind = [2, 0]", "sim.wind"),
        ("[paper]\nthrust_filter = 1e6", "paper.thrust_filter"),
        ("My settings\nseed = 1", "title or a comment"),
        ("format = 99", "newer l1gcs"),
        ("[guidance]\nhover_altitude = 2.45", "ceiling"),
    ],
)
def test_a_fault_names_the_file_and_the_cause(file, text, cause):
    file.write_text(text)
    with pytest.raises(InputError, match=cause) as raised:
        load_settings(file)
    assert str(file) in str(raised.value)


def test_saving_writes_only_the_version_and_the_changes(file):
    save_settings(Settings().changed({"sim.drag": 0.1}), file)
    assert file.read_text().split() == ["format", "=", "1", "[sim]", "drag", "=", "0.1"]
    save_settings(Settings(), file)
    assert load_settings(file) == Settings()


def test_a_file_that_cannot_be_read_is_not_saved_over(file):
    file.write_text("format = 99")
    with pytest.raises(InputError, match="Not saved"):
        save_settings(Settings(), file)
    assert file.read_text() == "format = 99"


def test_a_save_that_fails_leaves_the_old_file(file, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    file.write_text(CLEAN)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        save_settings(Settings(), file)
    assert file.read_text() == CLEAN and list(file.parent.iterdir()) == [file]


def test_the_annotated_listing_reads_back_the_same(file):
    settings = EXPECTED.changed({"vicon.subject": 'a "quoted" # name'})
    file.write_text(annotated_toml(settings), encoding="utf-8")
    assert load_settings(file) == settings


def test_the_keys_that_scripts_use():
    assignments = [
        *("sim.ideal_sensors=true", "sim.wind=[2,0,0]", "sim.delay=0.02", "sim.drag=0", "sim.thrust_scale=1"),
        *("sim.moment_bias=[0,0,0]", "stock_sim.gain=1", "stock_sim.delay=0.1", "stock_sim.lag=0.1"),
        *("stock_sim.drag=0.3", "vicon.host=127.0.0.1", "vicon.subject=mambo 2"),
    ]
    settings = load_settings(None, parse_assignments(assignments))
    assert (settings.sim.ideal_sensors, settings.sim.wind, settings.stock_sim.lag) == (True, (2, 0, 0), 0.1)
    assert settings.vicon.subject == "mambo 2"


def test_a_host_may_bring_its_port(file):
    file.write_text('[vicon]\nhost = " tracker-pc:802 "\n[mambo]\nhost = "127.0.0.1:5000"\n')
    settings = load_settings(file)
    assert (settings.vicon.host, settings.vicon.port) == ("tracker-pc", 802)
    assert (settings.mambo.host, settings.mambo.port) == ("127.0.0.1", 5000)
    assert load_settings(None, {"vicon.host": " 127.0.0.1\t"}).vicon.host == "127.0.0.1"
    for change in ({"vicon.port": 801}, {"mambo.host": "127.0.0.2"}):
        save_settings(settings := settings.changed(change), file)
        assert load_settings(file) == settings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vicon.host": "tcp://tracker"}, "give a computer's name or IPv4 address"),
        ({"vicon.host": "tracker:"}, "perhaps with a port"),
        ({"vicon.host": "tracker:70000"}, "65535"),
        ({"vicon.host": "tracker:802", "vicon.port": 803}, "host gives the port 802, but port is 803"),
    ],
)
def test_a_bad_host_is_explained_in_words(changes, message):
    with pytest.raises(InputError, match=message):
        load_settings(None, changes)


def test_each_source_has_its_usual_port_unless_another_is_given(tmp_path):
    natnet = load_settings(None, {"vicon.source": "NatNet", "vicon.subject": 7})
    assert (natnet.vicon.port, natnet.vicon.subject) == (1510, "7")
    ports = [natnet.changed({"vicon.source": source}).vicon.port for source in ("qtm", "datastream")]
    assert ports == [22223, 801]
    assert natnet.changed({"vicon.host": "pc:1600"}).changed({"vicon.source": "qtm"}).vicon.port == 1600
    assert natnet.changed({"vicon.host": "pc:1600", "vicon.port": 1510}).vicon.port == 1600
    (file := tmp_path / "whole.toml").write_text(
        annotated_toml(Settings()).replace('"datastream"', '"qtm"'), "utf-8"
    )
    assert load_settings(file).vicon.port == 22223
    save_settings(load_settings(file).changed({"vicon.source": "natnet"}), file)
    assert load_settings(file).vicon.port == 1510


def test_the_section_may_be_called_mocap_and_keeps_that_name_when_saved(tmp_path):
    (file := tmp_path / "lab.toml").write_text('[MoCap]\nsource = "qtm"\nhost = "pc:22300"\n')
    settings = load_settings(file, {"mocap.subject": "cf1", "vicon.host": "other"})
    assert (settings.vicon.source, settings.vicon.port, settings.vicon.subject) == ("qtm", 22300, "cf1")
    save_settings(settings, file)
    assert load_settings(file) == settings and "vicon" not in file.read_text()
    file.write_text('[mocap]\nsource = "qtm"\n[vicon]\nhost = "pc"\n')
    with pytest.raises(InputError, match="given twice"):
        load_settings(file)


def test_log_variables_are_a_list_or_one_text_and_are_bounded():
    for given in (["acc.x", "acc.y", "acc.x"], "acc.x, acc.y"):
        assert load_settings(None, {"crazyflie.log": given}).crazyflie.log == ("acc.x", "acc.y")
    for bad, saying in ((["acc"], "group.name"), ([1], "group.name"), ([f"a.v{n}" for n in range(25)], "24")):
        with pytest.raises(InputError, match=saying):
            load_settings(None, {"crazyflie.log": bad})


def test_a_uri_as_a_swarms_files_give_it(real_data):
    assert load_settings(real_data("inputs/uri-with-0x.toml")).crazyflie.uri == "radio://0/60/2M/E7E7E7E702"
