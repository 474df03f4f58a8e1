import random

import pytest

from controllers.records import Channels
from hardware.mambo.pacing import Pacer


def transmitted(offers, until_ms):
    """Runs a 20 Hz pacer through offers by millisecond, and gives what it sends by millisecond."""
    pacer, sent = Pacer(20, 0.0), {}
    for ms in range(until_ms):
        now = ms / 1000
        if ms in offers:
            pacer.offer(offers[ms], now)
        if now >= pacer.due:
            sent[ms] = pacer.take(now)
    return sent


def numbered(times):
    return {ms: Channels(thrust=ms) for ms in times}


def test_a_caller_that_keeps_the_rate_is_passed_through_untouched():
    jitter = random.Random(1)
    offers = numbered(20 + 50 * n + jitter.randint(-8, 8) for n in range(200))
    assert transmitted(offers, 10_000) == {0: None} | offers


def test_a_fast_caller_gets_the_rate_and_always_its_newest():
    sent = transmitted(numbered(range(0, 10_000, 5)), 10_000)
    assert 199 <= len(sent) <= 202
    assert sent == numbered(sent)


def test_neutral_cannot_be_used_to_beat_the_rate():
    offers = {ms: None if ms % 10 else Channels(thrust=1) for ms in range(0, 10_000, 5)}
    steering = [command for command in transmitted(offers, 10_000).values() if command]
    assert 100 <= len(steering) <= 202


@pytest.mark.parametrize("phase", range(5, 50, 10))
def test_a_burst_leaves_no_lasting_delay(phase):
    steady = numbered(range(500 + phase, 2000, 50))
    sent = transmitted(numbered(range(0, 500, 5)) | steady, 2000)
    assert all(sent.get(ms) == command for ms, command in steady.items() if ms > 650)


def test_a_quiet_caller_is_repeated_and_then_replaced_by_neutral():
    command = Channels(roll=0.1)
    sent = transmitted({0: command}, 320)
    assert list(sent) == pytest.approx([0, 75, 125, 175, 200, 250, 300], abs=1)
    assert list(sent.values()) == [command] * 4 + [None] * 3


def test_neutral_goes_at_once_even_with_the_bucket_empty():
    sent = transmitted(numbered(range(5)) | {5: None}, 10)
    assert list(sent) == [0, 1, 5]
    assert sent[5] is None
