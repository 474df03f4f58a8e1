"""The only way in which a failed test is run again: on evidence that the computer stalled while it ran.

A flight with the default limits rightly aborts when the computer pauses. One try must still pass, and each
one that is set aside is named among the run's warnings.
"""

import threading
import time
from contextlib import contextmanager

import pytest
from _pytest.runner import runtestprotocol

STALL = 0.05  # s that a thread which sleeps for 10 ms must be kept waiting
TRIES = 3


def pytest_addoption(parser):
    parser.addoption("--again-if-stalled", action="store_true", help="treat every test as marked so")


def pytest_configure(config):
    config.addinivalue_line("markers", "again_if_stalled: goes again if it fails while the computer stalls")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    if not (item.get_closest_marker("again_if_stalled") or item.config.getoption("again_if_stalled")):
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    for tries_left in reversed(range(TRIES)):
        with watching() as stalls:
            reports = runtestprotocol(item, log=False, nextitem=nextitem)
        failure = next((report for report in reports if report.failed), None)
        if not (failure and stalls and tries_left):
            break
        why = getattr(failure.longrepr, "reprcrash", failure.longrepr)
        item.warn(pytest.PytestWarning(f"Run again after a stall of {max(stalls):.2f} s: {why!s:.500}"))
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True


@contextmanager
def watching():
    """Gives a list that fills with the length of each stall, s."""
    over, stalls = threading.Event(), []

    def watch():
        last = time.perf_counter()
        while not over.wait(0.01):
            before, last = last, time.perf_counter()
            if last - before > STALL:
                stalls.append(last - before)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield stalls
    finally:
        over.set()
