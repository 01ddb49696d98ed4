"""MRC tilt series, as mrcfile writes them."""

import os
import struct
import warnings

import mrcfile
import numpy as np
import pytest
from scan_files import ANGLES, STACK, Y, mrc, read

from l1book import ct

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("dtype", ["u2", "f4", ">f4"])
@pytest.mark.parametrize("name, angles", [("y.mrc", "y.tlt"), ("y.st", "y.rawtlt")])
def test_a_tilt_series_finds_its_angles(tmp_path, name, angles, dtype):
    with mrcfile.new(tmp_path / name, STACK.astype(dtype)) as file:
        file.set_extended_header(np.ones(99, "i4"))
    np.savetxt(tmp_path / angles, ANGLES - 80, "%7.2f")
    scan = ct.read_scan(tmp_path / name, axis=9.5, slice=3)
    assert np.array_equal(scan.sinogram, Y + 3) and np.array_equal(scan.angles, ANGLES - 80)


def test_without_a_file_of_angles_they_are_asked_for(tmp_path):
    mrc(tmp_path / "y.mrc", STACK)
    with pytest.raises(ValueError, match="y.mrc.*pass angles="):
        ct.read_scan(tmp_path / "y.mrc")


def test_the_header_gives_the_order_of_the_axes(tmp_path):
    mrc(tmp_path / "y.mrc", STACK.swapaxes(1, 2), mapc=2, mapr=1)
    assert np.array_equal(read(tmp_path / "y.mrc"), Y + 2)


def test_a_header_from_before_the_standard(tmp_path):
    mrc(tmp_path / "y.mrc", STACK, map=b"", machst=0, mapc=0, mapr=0, maps=0, nversion=0)
    assert np.array_equal(read(tmp_path / "y.mrc"), Y + 2)


@pytest.mark.parametrize("flags, dtype", [(0, np.uint8), (1, np.int8)])
def test_imod_says_whether_bytes_have_a_sign(tmp_path, flags, dtype):
    stack = (STACK // 300).astype(np.int8)
    mrc(tmp_path / "y.mrc", stack)
    with open(tmp_path / "y.mrc", "r+b") as file:
        file.seek(152)
        file.write(b"IMOD" + struct.pack("<i", flags))
    with warnings.catch_warnings(action="ignore"):  # with a sign, the object is darker than air
        assert np.array_equal(read(tmp_path / "y.mrc"), stack[:, 2].view(dtype))


def test_a_tilt_axis_that_is_not_upright_is_reported(tmp_path):
    with mrcfile.new(tmp_path / "y.mrc", STACK) as file:
        file.add_label("    Tilt axis angle = 85.3, binning = 1  spot = 8  camera = 0")
    with pytest.warns(UserWarning, match="85.3° from the vertical"):
        read(tmp_path / "y.mrc")


@pytest.mark.parametrize("kept", [0, 500, 2000])
def test_a_cut_off_file_is_refused(tmp_path, kept):
    mrc(tmp_path / "y.mrc", STACK)
    os.truncate(tmp_path / "y.mrc", kept)
    with pytest.raises(ValueError, match="Cannot read .*y.mrc"):
        read(tmp_path / "y.mrc")


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / "y.mrc").write_bytes(b"%PDF-1.4\n" + bytes(range(256)) * 9)
    with pytest.raises(ValueError, match="Cannot read .*y.mrc"):
        read(tmp_path / "y.mrc")
