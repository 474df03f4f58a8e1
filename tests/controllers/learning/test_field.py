import numpy as np
import pytest

from controllers.learning import field as module
from controllers.learning.field import MAP, Field
from controllers.learning.model import MAX_POINTS

STILL = np.zeros(3)


def bump(place):
    return np.exp(-(((place[0] - 0.3) / 0.25) ** 2) / 2)


@pytest.mark.parametrize("seed", range(3))
def test_it_is_the_posterior_of_a_gaussian_process(seed):
    """Against the textbook's formula, on places far enough apart for each to get a point."""
    chance, field, noise = np.random.default_rng(seed), Field(0.25, 1), 0.04
    places = np.array([(x, y, -1.0) for x in np.arange(0, 1.5, 0.3) for y in (0, 0.3)])
    places = (places + chance.uniform(-0.03, 0.03, places.shape))[chance.permutation(len(places))]
    velocities, values = chance.normal(size=places.shape), chance.normal(size=len(places))
    for place, velocity, value in zip(places, velocities, values, strict=True):
        field.learn(place, velocity, np.array([value]), noise)

    def prior(these, speeds):
        apart = (these[:, None] - places) / (0.25, 0.25, 0.25 * module.TALLNESS)
        near = np.exp(-0.5 * (apart**2).sum(axis=2))
        return near + module.STEADY_SPREAD**2 + module.SPEED_SPREAD**2 * speeds @ velocities.T

    whole = prior(places, velocities) + module.PASSING_SPREAD**2 + noise * np.eye(len(places))
    asked, speeds = chance.uniform((0, 0, -1.1), (1.2, 0.3, -0.9), (5, 3)), chance.normal(size=(5, 3))
    expected = prior(asked, speeds) @ np.linalg.solve(whole, values)
    assert [field.predict(*each)[0][0] for each in zip(asked, speeds, strict=True)] == pytest.approx(
        expected, abs=0.01
    )


def test_it_is_sure_only_where_it_has_been():
    field = Field(0.25, 1)
    for x in np.tile(np.linspace(-0.7, 0.7, 50), 2):
        field.learn(place := np.array([x, 0.0, -1.0]), STILL, np.array([bump(place)]), 0.01)
    mean, doubt = field.at_rest(np.array([[0.3, 0.0, -1.0], [-0.5, 0.0, -1.0], [0.3, 1.5, -1.0]]))
    assert mean[:2, 0] == pytest.approx([1.0, 0.0], abs=0.03)
    assert doubt[:2].max() < 0.25 and doubt[2] > 0.99


def test_a_long_wander_keeps_its_size_bounded_and_its_covariance_sound():
    chance, field, place = np.random.default_rng(0), Field(0.25, 1), np.array([0.0, 0.0, -1.0])
    for step in range(4000):
        place = (place + chance.normal(0, 0.08, 3)).clip((-3, -3, -2), (3, 3, -0.3))
        field.age(0.05, haste=5.0 * (step % 500 == 0))
        field.learn(place, STILL, np.array([np.sin(place[0])]), 0.01)
        assert len(field.places) <= MAX_POINTS
    assert len(field.places) == MAX_POINTS and field.mean.shape == (MAP + MAX_POINTS, 1)
    assert np.linalg.eigvalsh(field._covariance).min() > 0
    assert np.median(np.abs(field.at_rest(field.places)[0][:, 0] - np.sin(field.places[:, 0]))) < 0.1


def test_a_full_map_makes_room_for_a_new_path():
    field = Field(0.25, 1)
    for x in np.arange(0, 30, 0.05):
        field.age(0.05)
        field.learn(np.array([x, 5.0, -1.0]), STILL, np.zeros(1), 0.01)
    for x in np.tile(np.linspace(-0.7, 0.7, 80), 12):
        field.age(0.05, haste=0.02)
        field.learn(place := np.array([x, 0.0, -1.0]), STILL, np.array([bump(place)]), 0.01)
    value, novelty = field.predict(np.array([0.3, 0.0, -1.0]), STILL)
    assert value[0] == pytest.approx(1.0, abs=0.1) and novelty < 0.2
