"""MAT files of the Helsinki Tomography Challenge, and the size of structs."""

import numpy as np
import pytest
from scan_files import ANGLES, Y, mat73, read
from scipy.io import savemat

from l1book import ct
from l1book.scans.files import stored

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("version", [5, 7.3])
def test_helsinki_files_carry_their_geometry(tmp_path, version):
    stated = {"angles": ANGLES, "distanceSourceOrigin": 400.0, "distanceSourceDetector": 550}
    stated["pixelSizePost"], path = 0.2, tmp_path / "y.mat"
    if version == 5:
        savemat(path, {"CtDataLimited": {"type": "2d", "sinogram": Y, "parameters": stated}})
    else:
        fields = {"sinogram": Y} | {f"parameters/{name}": v for name, v in stated.items()}
        mat73(path, {f"CtDataLimited/{name}": v for name, v in fields.items()})
    scan = ct.read_scan(path)
    assert np.array_equal(scan.sinogram, Y[:, ::-1]) and np.array_equal(scan.angles, ANGLES + 180)
    assert (scan.source_to_axis, scan.source_to_detector, scan.spacing) == (400, 550, 0.2)
    assert scan.axis == 9.5 and ct.read_scan(path, axis=8).axis == 8


def test_a_helsinki_file_that_lacks_a_distance_is_refused(tmp_path):
    stated = {"angles": ANGLES, "distanceSourceOrigin": 400.0}
    savemat(tmp_path / "y.mat", {"CtDataLimited": {"sinogram": Y, "parameters": stated}})
    with pytest.raises(ValueError, match="y.mat.*has no parameters/distanceSourceDetector"):
        ct.read_scan(tmp_path / "y.mat")


@pytest.mark.parametrize("compressed", [False, True])
def test_a_struct_past_the_limit_does_not_stand_in_the_way(tmp_path, monkeypatch, compressed):
    path = tmp_path / "y.mat"
    large = {"name": "ab", "inner": {"volume": np.ones((40, 40), np.uint8)}}
    savemat(path, {"y": Y, "large": large, "small": {"y": Y + 1}}, do_compression=compressed)
    monkeypatch.setattr(stored, "MAX_VALUES", 1000)
    assert np.array_equal(read(path, variable="y"), Y)
    assert np.array_equal(read(path, variable="small/y"), Y + 1)
    with pytest.raises(ValueError, match="struct large is past the limit"):
        read(path, variable="large/inner/volume")
