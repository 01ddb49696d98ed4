"""The rotation axis, on exact line integrals through objects that the estimator has never met."""

import numpy as np
import pytest

from l1book import ct

pytestmark = pytest.mark.filterwarnings("error")


def discs(seed, angles, cells, axis, depth=None, noise=0.005):
    """Return a noisy scan of six random discs, on a background, with its axis left to be found."""
    rng, s = np.random.default_rng(seed), np.arange(cells) - axis
    tilt = np.arctan(s / depth) if depth else 0
    theta, y = np.radians(angles)[:, None] + tilt, 0
    for x0, y0, radius in cells * rng.uniform([-0.17, -0.17, 0.03], [0.17, 0.17, 0.13], (6, 3)):
        miss = s * np.cos(tilt) - x0 * np.cos(theta) - y0 * np.sin(theta)
        y = y + np.sqrt(np.maximum(radius**2 - miss**2, 0))
    y = y + y.max() * (0.03 + noise * rng.standard_normal(y.shape))
    fan = {"source_to_axis": depth / 2, "source_to_detector": depth, "spacing": 1} if depth else {}
    return ct.Scan(y, angles, **fan)


ANGLES = {
    "half turn": np.arange(180.0),
    "half turn with both ends": np.linspace(0, 180, 61),
    "30 angles": np.arange(30) * 6.0 - 90,
    "full turn": np.arange(90) * 4.0,
    "clockwise, odd count": np.arange(75) * -4.8 + 17,
    "through 360": (np.arange(90) * 2.0 + 300) % 360,
    "golden angle": np.arange(100) * 111.246 % 180,
    "1500 angles": np.arange(1500) * 0.12,
}


@pytest.mark.parametrize("cells, axis", [(128, 63.5), (128, 70.2), (201, 83.0), (201, 100.7)])
@pytest.mark.parametrize("angles", ANGLES)
def test_parallel_beam(angles, cells, axis):
    for seed in range(2):
        assert discs(seed, ANGLES[angles], cells, axis).axis == pytest.approx(axis, abs=0.5)


@pytest.mark.parametrize("cells, axis, depth", [(160, 88.4, 250), (161, 71.0, 700)])
@pytest.mark.parametrize("step, count", [(3, 120), (-8, 45), (2, 115)])
def test_fan_beam(step, count, cells, axis, depth):
    for seed in range(3):
        scan = discs(seed, step * np.arange(count), cells, axis, depth)
        assert scan.axis == pytest.approx(axis, abs=0.5)


@pytest.mark.parametrize("offset", [-4.3, 0, 2.5])
def test_axis_has_the_sign_of_the_offset_of_the_ray_matrix(offset):
    y = ct.parallel_beam(40, range(0, 180, 2), 60, offset=offset) @ ct.shepp_logan(40).ravel()
    scan = ct.Scan(y.reshape(90, 60), range(0, 180, 2))
    assert scan.axis == pytest.approx(29.5 - offset, abs=0.5)


@pytest.mark.parametrize("angles", [[0.0], [0, 45, 90, 135], np.arange(60.0), np.arange(140.0)])
def test_few_or_limited_angles_are_said_to_be_too_few(angles):
    with pytest.warns(UserWarning, match="axis cannot be found.*pass axis="):
        scan = discs(0, np.array(angles), 128, 70)
    assert 0 <= scan.axis <= 127


def test_an_axis_drowned_in_noise_is_not_trusted():
    with pytest.warns(UserWarning, match="axis cannot be found"):
        discs(0, ANGLES["30 angles"], 128, 70, noise=0.5)


def test_an_empty_sinogram_has_its_axis_in_the_middle():
    with pytest.warns(UserWarning, match="axis cannot be found"):
        assert ct.Scan(np.zeros((90, 41)), range(0, 180, 2)).axis == 20
