"""Counts, with their flat and dark fields."""

import warnings

import numpy as np
import pytest
import tifffile
from PIL import Image
from scan_files import COUNTS, GAIN, HEAD, WRITERS, read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_a_stored_flat_field_that_lacks_the_slice_is_refused(tmp_path):
    np.savez(tmp_path / "y.npz", data=COUNTS, data_white=[GAIN[:2]] * 4)
    with pytest.raises(
        ValueError, match=r"y.npz.*flat field of shape \(4, 2, 20\) does not fit 3 slices"
    ):
        read(tmp_path / "y.npz", variable="data", slice=2)


@pytest.mark.parametrize("flat", [GAIN[1], GAIN[1, :, None], [GAIN[1]] * 7, GAIN, [GAIN] * 2])
def test_flats_of_every_shape(tmp_path, flat):
    np.save(tmp_path / "y.npy", COUNTS)
    assert np.allclose(read(tmp_path / "y.npy", flat=np.add(flat, 50), dark=50), HEAD / 5)


def test_unsigned_counts_at_or_below_the_dark_field_and_dead_cells(tmp_path):
    counts, flat = (100 + 50_000 * np.exp(-HEAD / 5)).astype(np.uint16), np.full(20, 50_100)
    counts[2, 5], counts[3, 9], flat[14] = 100, 7, 103
    np.save(path := tmp_path / "y.npy", counts)
    with pytest.warns(UserWarning, match="14 of 240 rays"):
        y = read(path, flat=flat, dark=np.uint16(100))
    assert np.isfinite(y).all() and np.allclose(y[4:, :14], HEAD[4:, :14] / 5, atol=1e-4)
    with pytest.warns(UserWarning, match="flat="):
        read(path)
    with pytest.raises(ValueError, match="pass flat="):
        read(path, dark=100)
    with pytest.raises(ValueError, match=r"flat has shape \(19,\).*20 cells"):
        read(path, flat=flat[1:])


@pytest.mark.parametrize("frames", [(), (1,), (6,)])
@pytest.mark.parametrize("name", ["plain.npy", "float.tiff", "plain.h5", "five.mat"])
def test_fields_may_be_files(tmp_path, name, frames):
    np.save(tmp_path / "y.npy", COUNTS)
    flat = tmp_path / f"flat {name}"
    WRITERS[name](flat, np.broadcast_to(GAIN + 50, (*frames, 3, 20)))
    np.savetxt(tmp_path / "dark.txt", np.full(20, 50))
    y = read(tmp_path / "y.npy", flat=str(flat), dark=tmp_path / "dark.txt", slice=2)
    assert np.allclose(y, HEAD / 5)


def test_beside_a_single_sinogram_the_rows_of_a_picture_are_frames(tmp_path):
    tifffile.imwrite(tmp_path / "y.tif", COUNTS[:, 0])
    tifffile.imwrite(tmp_path / "flat.tif", [GAIN[0] + 45, GAIN[0] + 55])
    assert np.allclose(read(tmp_path / "y.tif", flat=tmp_path / "flat.tif", dark=50), HEAD / 5)


@pytest.mark.parametrize("name", ["flat.tif", "flat.png"])
def test_a_picture_of_another_height_is_no_flat_field_for_a_stack(tmp_path, name):
    np.save(tmp_path / "y.npy", COUNTS)
    Image.fromarray(GAIN[:2].astype(np.uint16)).save(tmp_path / name)
    with pytest.raises(ValueError, match=f"{name}.*does not fit 3 slices"):
        read(tmp_path / "y.npy", flat=tmp_path / name)


def test_axes_holds_for_the_fields_too(tmp_path):
    square = slice(8, 11)
    np.save(tmp_path / "y.npy", COUNTS[..., square].swapaxes(1, 2))
    flat = GAIN[:, square].T + 50
    with warnings.catch_warnings(action="ignore"):  # three cells cut the object off
        y = read(tmp_path / "y.npy", axes="theta:x:y", flat=flat, dark=50, axis=1)
    assert np.allclose(y, HEAD[:, square] / 5)


def test_a_missing_field_is_blamed_on_its_own_file(tmp_path):
    np.save(tmp_path / "y.npy", COUNTS)
    with pytest.raises(ValueError, match="flat.tif: there is no such file"):
        read(tmp_path / "y.npy", flat=tmp_path / "flat.tif")
