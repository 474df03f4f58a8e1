import pytest

from gcs.safety.checks import link
from gcs.safety.hazards import Hazard
from gcs.safety.phases import FlightState
from hardware.ports import Alert, FlyingState, LinkCondition
from tests.gcs.safety.checks.stand import Stand, reported


def test_a_lost_link_gives_the_vehicles_message_and_then_times_out():
    lost = reported(link=LinkCondition.LOST, message="Out of range.")
    assert Stand(link.Link).settle().run(0.01, vehicle=lost).advice == "Out of range."
    stand = Stand(link.LinkTimeout).settle()
    assert stand.run(1.4, vehicle=lost) is None and stand.run(0.1) is None
    assert stand.run(1.4, vehicle=lost) is None and stand.run(0.2, vehicle=lost).hazard is Hazard.LINK_TIMEOUT


@pytest.mark.parametrize(
    ("report", "expected"),
    [
        ({"battery": 20}, (Hazard.BATTERY_LOW, 20, 20)),
        ({"battery": 7}, (Hazard.BATTERY_CRITICAL, 7, 10)),
        ({"alert": Alert.CRITICAL_BATTERY}, (Hazard.BATTERY_CRITICAL, None, None)),
    ],
)
def test_the_battery_goes_by_its_charge_or_by_the_vehicles_word(report, expected):
    stand = Stand(link.Battery).settle(vehicle=reported(battery=21))
    assert stand.run(0.01, vehicle=reported(**report))[1:4] == expected


def test_firmware_may_land_only_when_it_was_told_to():
    stand, landing = Stand(link.Firmware, "stock-sim").settle(), reported(flying=FlyingState.LANDING)
    assert stand.run(0.1, vehicle=landing, phase=FlightState.AUTO_LANDING) is None
    assert stand.run(0.1, vehicle=landing).hazard is Hazard.VEHICLE_LANDED
    assert stand.run(0.1, vehicle=reported(flying=FlyingState.EMERGENCY)).hazard is Hazard.VEHICLE_CUT_OUT


def test_a_stall_is_a_long_step_of_the_clock():
    stand = Stand(link.Stall).settle()
    stand.skip(0.25)
    assert stand.run(0.1) is None
    stand.skip(0.4)
    assert stand.run(0.1)[1:4] == (Hazard.LOOP_STALLED, pytest.approx(0.405), 0.3)
