import pytest

from tests.gcs.logs.flights import flight_with_a_recovery, flight_with_every_request, write_log


@pytest.fixture(scope="session")
def sound(tmp_path_factory):
    """Ten seconds of made-up ticks."""
    return write_log(tmp_path_factory.mktemp("logs") / "sound.mcap")


@pytest.fixture(scope="session")
def flown(tmp_path_factory):
    return flight_with_every_request(tmp_path_factory.mktemp("logs"))


@pytest.fixture(scope="session")
def recovered(tmp_path_factory):
    return flight_with_a_recovery(tmp_path_factory.mktemp("logs"))
