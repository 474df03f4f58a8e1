import itertools

import pytest

from gcs.flight.states import TRANSITIONS, FlightState, Trigger, next_state

# Written out again by hand, so that a slip in the table cannot hide in the test. Columns follow `Trigger`.
EXPECTED = """
             TAKE_OFF AIRBORNE ARRIVED HOLD    FLY_PATH BRAKE  GO_BLIND RECOVER LAND    AUTO_LAND TOUCHDOWN CUT  RESET
LANDED       LAUNCH   .        .       .       .        .      .        .       .       AUTO      .         STOP .
LAUNCHING    .        CLIMB    .       .       .        .      .        .       AUTO    AUTO      LANDED    STOP .
CLIMBING     .        .        HOLD    HOLD    .        SAFE   BLIND    .       LANDING AUTO      .         STOP .
HOLDING      .        .        .       HOLD    TRACK    SAFE   BLIND    .       LANDING AUTO      .         STOP .
TRACKING     .        .        HOLD    HOLD    TRACK    SAFE   BLIND    .       LANDING AUTO      .         STOP .
SAFE_HOLD    .        .        .       HOLD    .        .      BLIND    .       LANDING AUTO      .         STOP .
BLIND_HOVER  .        .        .       .       .        .      .        SAFE    AUTO    AUTO      .         STOP .
LANDING      .        .        .       .       .        .      AUTO     .       .       AUTO      LANDED    STOP .
AUTO_LANDING .        .        .       .       .        .      .        .       .       .         LANDED    STOP .
STOPPED      .        .        .       .       .        .      .        .       .       .         .         STOP LANDED
"""
HEADER, *ROWS = (line.split() for line in EXPECTED.strip().splitlines())


@pytest.mark.parametrize("state", FlightState)
def test_every_cell_of_the_table(state):
    assert [trigger.name for trigger in Trigger] == HEADER
    (row,) = (row[1:] for row in ROWS if row[0] == state.name)
    for trigger, cell in zip(Trigger, row, strict=True):
        expected = next((each for each in FlightState if each.name.startswith(cell)), None)
        assert next_state(state, trigger) is expected, trigger


def reachable(start, without=()):
    seen, frontier = {start}, [start]
    while frontier:
        exits = TRANSITIONS[frontier.pop()]
        new = {state for trigger, state in exits.items() if trigger not in without} - seen
        seen |= new
        frontier += new
    return seen


def test_every_state_can_be_reached_and_can_land_without_a_cut():
    assert reachable(FlightState.LANDED) == set(FlightState)
    assert all(FlightState.LANDED in reachable(state, without=[Trigger.CUT]) for state in FlightState)


def test_nothing_but_the_operator_resumes_an_interrupted_flight():
    operators = (Trigger.TAKE_OFF, Trigger.HOLD, Trigger.FLY_PATH, Trigger.RESET)
    interrupted = (FlightState.SAFE_HOLD, FlightState.BLIND_HOVER, FlightState.LANDING, FlightState.STOPPED)
    for start, resumed in itertools.product(
        interrupted, (FlightState.HOLDING, FlightState.TRACKING, FlightState.LAUNCHING)
    ):
        assert resumed not in reachable(start, without=operators)
