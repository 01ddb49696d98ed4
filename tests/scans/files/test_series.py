"""A folder, pattern or list of projections."""

import os

import numpy as np
import pytest
import tifffile
from scan_files import ANGLES, COUNTS, GAIN, HEAD, STACK, WRITERS, Y, read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def projections(folder, stack=STACK, name="p_{}.tif", numbers=range(1, 99), write=tifffile.imwrite):
    paths = [folder / name.format(number) for number in numbers[: len(stack)]]
    for path, picture in zip(paths, stack, strict=True):
        write(path, picture)
    return paths


@pytest.mark.parametrize("name", ["grey.tif", "lzw.tif", "imagej.tif", "grey.png"])
def test_a_folder_a_pattern_and_a_list_are_read_in_natural_order(tmp_path, name):
    folder = tmp_path / "scan [1]"
    folder.mkdir()
    paths = projections(folder, name="p-{} " + name, write=WRITERS[name])
    (folder / "log.txt").write_text("80 kV")
    (folder / f"._p-1 {name}").write_text("left by macOS")
    for source in (folder, f"{tmp_path}/scan*/p-*", paths, tuple(map(str, paths))):
        assert np.array_equal(read(source, slice=1), Y + 1)


def test_a_list_keeps_its_order_unless_that_is_alphabetical(tmp_path):
    paths = projections(tmp_path)
    with pytest.warns(UserWarning, match="alphabetically"):
        assert np.array_equal(read(sorted(paths)), Y + 2)
    with pytest.warns(UserWarning, match="as listed"):
        assert np.array_equal(read(paths[::-1]), Y[::-1] + 2)


@pytest.mark.parametrize("numbers", [range(-6, 6), np.arange(12) / 4])
def test_names_with_signs_or_decimals_need_a_list(tmp_path, numbers):
    paths = projections(tmp_path, numbers=numbers)
    with pytest.raises(ValueError, match="order.*pass a list"):
        read(tmp_path)
    assert np.array_equal(read(paths), Y + 2)


def test_fields_and_angles_may_lie_among_the_projections(tmp_path):
    projections(tmp_path, COUNTS)
    flats = projections(tmp_path, [GAIN + 45, GAIN + 55], "flat_{}.tif")
    tifffile.imwrite(tmp_path / "dark.tif", np.full((3, 20), 50))
    np.savetxt(tmp_path / "angles.txt", ANGLES)
    files = {"angles": tmp_path / "angles.txt", "dark": tmp_path / "dark.tif"}
    for flat in (tmp_path / "flat_*.tif", flats):
        assert np.allclose(read(tmp_path, flat=flat, **files), HEAD / 5)
    with pytest.raises(ValueError, match=r"several series.*flat_\*.tif.*pattern"):
        read(tmp_path)


def test_a_folder_of_sinograms_needs_axes(tmp_path):
    projections(tmp_path, STACK.swapaxes(0, 1))
    with pytest.raises(ValueError, match=r"\(5, 12, 20\).*12 angles.*axes="):
        read(tmp_path)
    assert np.array_equal(read(tmp_path, axes="y:theta:x"), Y + 2)


@pytest.mark.parametrize("fault", ["shape", "pages", "cut off"])
def test_a_bad_projection_is_named(tmp_path, fault):
    path = projections(tmp_path)[6]
    if fault == "cut off":
        os.truncate(path, path.stat().st_size - 9)
    else:
        tifffile.imwrite(path, Y if fault == "shape" else STACK)
    with pytest.raises(ValueError, match="Cannot read .*p_7.tif"):
        read(tmp_path)


def test_an_empty_folder_or_pattern_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no TIFF or PNG"):
        read(tmp_path)
    with pytest.raises(ValueError, match="no such file"):
        read(tmp_path / "*.tif")
