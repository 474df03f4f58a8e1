import pytest

from gcs.flight.requests import Retune, TakeOff
from gcs.levels import level_of
from gcs.settings.model import Settings
from gcs.settings.store import load_settings, save_settings
from hardware.emulators.lab import Lab
from hardware.emulators.vicon_udp import free_udp_port
from hardware.mocap.sources import SOURCES, SourceKind
from hardware.ports import LinkCondition, PoseCondition
from hardware.sim.stock_plant import StockPlant, StockSimSettings
from tests.ui.window.pages.conftest import LOOPBACK
from ui.window.pages.connection import ConnectionPage

pytestmark = pytest.mark.realtime


def readings(page):
    return {line.cells[0]: line for line in page.readings.table.lines}


def test_it_dials_only_on_connect_and_offers_the_subjects_seen(lab, open_session, operator):
    session = open_session(LOOPBACK | {"vicon.subject": "Wrong"})
    page = operator.open(ConnectionPage, session)
    assert page.kind.text() == "SIMULATION" and not page.frame_check.isVisible()

    operator.fill(page.vehicle, {"vehicle": "mambo-wifi", "mambo.port": lab.mambo.port})
    stream = {"vicon.source": "udp", "vicon.udp_port": lab.vicon.port, "vicon.udp_rate_hz": lab.vicon.rate_hz}
    operator.fill(page.vicon, stream)
    later = session.latest.clock + 0.5
    operator.until(lambda: session.latest.clock > later)
    assert lab.mambo.connections == 0 and page.kind.text() == "SIMULATION"
    assert "real hardware" in page.connect_button.text()

    operator.press(page.connect_button)
    operator.until(lambda: page.subjects.names == ("mambo",))
    assert page.kind.text() == "REAL HARDWARE" and page.subjects.value() == "Wrong"
    assert "before the first flight" in page.frame_check.message.text()
    operator.until(lambda: readings(page).get("Poses", [()])[0] == ("Poses", "unknown subject", "never"))
    assert "Wrong" in page.frame_check.start.reason

    operator.fill(page.vicon, {"vicon.subject": "mambo"})
    operator.press(page.connect_button)
    lab.carry((0.5, -0.25, -0.75))
    operator.until(lambda: readings(page).get("Altitude", [[0, 0]])[0][1] == "0.75 m")
    operator.until(lambda: readings(page)["North, east"].cells[1] == "0.50, -0.25 m")
    operator.until(lambda: session.status.vehicle.link is LinkCondition.UP and "Battery" in readings(page))

    lab.vicon.faults.occluded = True
    operator.until(lambda: float(readings(page)["Altitude"].cells[2].split()[0]) > 0.6)
    assert readings(page)["Altitude"].tone == "warn"
    operator.reads(page.readings.trouble, "cannot see")

    operator.press(page.disconnect_button)
    operator.reads(page.kind, "SIMULATION")


def carry_it_round(lab, operator, session, check):
    operator.press(check.start)
    for step, move in enumerate(((0, 0, -0.6), (0.5, 0, 0), (0, 0.5, 0), (0, 0, -0.5), (-0.5, -0.5, 1.1)), 1):
        operator.reads(check.message, f"Step {step} of 5")
        seen = session.latest.clock + 0.15
        operator.until(lambda: session.latest.clock > seen)  # noqa: B023
        lab.carry(move)


def test_the_frame_check_finds_and_corrects_wrong_axes_and_marker_yaw(lab, open_session, operator):
    wrong = {"vicon.north": "+y", "vicon.east": "+x", "vicon.marker_yaw_deg": 90.0}
    session = open_session(lab.settings | wrong)
    page = operator.open(ConnectionPage, session)
    check = page.frame_check

    carry_it_round(lab, operator, session, check)
    operator.reads(check.message, "are the room's +x, -y and -z, but are set to +y, +x and -z")
    operator.press(check.correct)
    operator.reads(check.message, "The correction is in force")
    vicon = session.client.status.settings.vicon
    assert (vicon.north, vicon.east, vicon.down) == ("+x", "-y", "-z") and abs(vicon.marker_yaw_deg) <= 2
    assert page.room.values()["vicon.north"] == "+x"

    operator.until(lambda: session.status.tracking.condition is PoseCondition.TRACKING)
    operator.press(check.start)
    for _ in range(5):
        operator.press(check.next)
    assert "Carry the vehicle at least" in check.message.text()

    operator.until(lambda: not session.status.take_off_problems)
    operator.press(check.start)
    operator.until(lambda: "frame check is running" in str(session.status.take_off_problems))
    operator.press(check.cancel)
    operator.until(lambda: not session.status.take_off_problems)


def test_each_source_brings_its_own_fields_and_port(open_session, operator, monkeypatch):
    monkeypatch.setitem(SOURCES, "own", SourceKind("Our own", "nowhere:Source", port=4000))
    page = operator.open(ConnectionPage, open_session(LOOPBACK))
    operator.fill(page.vehicle, {"vehicle": "mambo-wifi"})
    for source, port in (("natnet", 1510), ("udp", None), ("qtm", 22223), ("own", 4000), ("datastream", 801)):
        operator.fill(page.vicon, {"vicon.source": source})
        assert page.vicon.values().get("vicon.port") == port and not page.connect_button.reason
    operator.fill(page.vicon, {"vicon.port": 802, "vicon.source": "natnet"})
    assert page.vicon.values()["vicon.port"] == 802


def test_a_crazyflie_waits_for_a_passed_frame_check_and_a_failed_one_takes_that_back(
    lab, open_session, operator
):
    pytest.importorskip("cflib")
    crazyflie = {"vehicle": "crazyflie", "crazyflie.uri": f"udp://127.0.0.1:{free_udp_port()}"}
    session = open_session(lab.settings | crazyflie)
    check = operator.open(ConnectionPage, session).frame_check

    def waits():
        return any(
            "frame check" in problem
            for problem in level_of(session.status.settings).take_off_problems(session.status.settings)
        )

    assert waits()
    carry_it_round(lab, operator, session, check)
    operator.until(lambda: not waits())
    operator.reads(check.message, "Save the profile")

    lab.plant.yaw = 1.5  # as when the body is defined anew in Tracker
    carry_it_round(lab, operator, session, check)
    operator.until(waits)
    operator.reads(check.message, "marker body is turned")
    assert check.correct.isVisible()


def test_scanning_lists_the_mambos_in_range(open_session, operator, monkeypatch):
    from hardware.emulators.mambo_ble import BleMambo
    from hardware.emulators.mambo_radio import Radio

    page = operator.open(ConnectionPage, open_session(LOOPBACK | {"mambo.scan_time": 1.0}))
    operator.fill(page.vehicle, {"vehicle": "mambo-ble"})
    plant = StockPlant(StockSimSettings())
    with Radio() as radio, BleMambo(plant, radio, "<b>Mambo_7</b>") as mambo:
        monkeypatch.setattr("hardware.mambo.discovery.BleBackend", lambda: radio.backend)
        lab, names = Lab(plant, mambo, None), page.found["mambo.ble_device"]
        try:
            operator.press(page.scan)
            assert page.scan.reason == "It is scanning."
            operator.until(lambda: names.names)
        finally:
            lab.close()
        assert names.names == ("<b>Mambo_7</b>",) and mambo.address in page.sightings.text()
        assert mambo.connections == 0

    operator.press(page.scan)  # The radio has gone.
    operator.reads(page.sightings, "Check that Bluetooth is on")


def test_profiles_bad_fields_and_flight(lab, open_session, operator, tmp_path):
    session = open_session(LOOPBACK)
    page = operator.open(ConnectionPage, session)
    session.send(Retune(changes={"paper.thrust_filter": 11.0}))
    operator.until(lambda: session.status.settings.paper.thrust_filter == 11.0)
    operator.fill(page.vehicle, {"vehicle": "mambo-wifi", "mambo.port": "many"})
    assert "mambo.port" in page.connect_button.reason and page.save.reason == page.connect_button.reason
    operator.fill(page.vehicle, {"mambo.port": lab.mambo.port})
    operator.fill(page.room, {"vicon.north": "-y"})
    assert "right-handed" in page.connect_button.reason
    operator.fill(page.room, {"vicon.north": "+x", "vicon.marker_yaw_deg": "12,5"})
    page.save_profile(tmp_path / "mine.toml")
    operator.reads(page.profile_note, "Saved")
    saved = load_settings(tmp_path / "mine.toml")
    assert (saved.vehicle, saved.vicon.marker_yaw_deg, saved.paper.thrust_filter) == ("mambo-wifi", 12.5, 11)

    (tmp_path / "bad.toml").write_text("[vicon]\nport = 0\n")
    page.load_profile(tmp_path / "bad.toml")
    operator.reads(page.profile_note, "vicon.port")
    save_settings(Settings().changed(lab.settings | {"vicon.subject": "other"}), tmp_path / "lab.toml")
    page.load_profile(tmp_path / "lab.toml")
    operator.reads(page.profile_note, "Loaded")
    assert page.vicon.values()["vicon.subject"] == "other" and session.settings_file.name == "lab.toml"

    operator.until(lambda: not session.status.take_off_problems)
    session.send(TakeOff())
    operator.until(lambda: page.connect_button.reason == "Land first.")
    assert lab.mambo.connections == 0
