"""PNG and TIFF: the same values, however they are stored."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from scan_files import HEAD, STACK, Y, read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P"])
def test_eight_bit_pictures_are_not_rescaled(tmp_path, mode):
    Image.fromarray((Y // 300).astype(np.uint8)).convert(mode).save(tmp_path / "y.png")
    assert np.array_equal(read(tmp_path / "y.png"), Y // 300)


def test_colour_is_refused(tmp_path):
    Image.fromarray(np.dstack([Y, 0 * Y, Y]).astype(np.uint8)).save(tmp_path / "y.png")
    with pytest.raises(ValueError, match="y.png.*colour"):
        read(tmp_path / "y.png")


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits", "zstd"])
@pytest.mark.parametrize("storage", ["grey", "white is zero", "rgb", "planar", "tiled", "big"])
def test_a_tiff_stack_in_any_storage(tmp_path, storage, compression):
    stack, options = {
        "grey": (STACK, {}),
        "white is zero": (STACK, {"photometric": "miniswhite"}),
        "rgb": (np.stack([STACK] * 3, -1), {"photometric": "rgb"}),
        "planar": (np.stack([STACK] * 3, 1), {"photometric": "rgb", "planarconfig": "separate"}),
        "tiled": (STACK, {"tile": (16, 16)}),
        "big": (STACK, {"bigtiff": True, "byteorder": ">"}),
    }[storage]
    tifffile.imwrite(tmp_path / "y.tif", stack, compression=compression, **options)
    assert np.array_equal(read(tmp_path / "y.tif", slice=1), Y + 1)


def test_a_float_predictor(tmp_path):
    tifffile.imwrite(tmp_path / "y.tif", HEAD.astype("f4"), compression="lzw", predictor=True)
    assert np.array_equal(read(tmp_path / "y.tif"), HEAD.astype("f4"))


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_an_orientation_is_reported_and_not_applied(tmp_path, compression):
    upside_down = (274, "H", 1, 3)
    tifffile.imwrite(tmp_path / "y.tif", Y, compression=compression, extratags=[upside_down])
    with pytest.warns(UserWarning, match="turned or mirrored"):
        assert np.array_equal(read(tmp_path / "y.tif"), Y)


@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize("widening", [256, 257])
def test_a_grey_palette_is_looked_up(tmp_path, widening, compression):
    greys = (Y // 300).astype(np.uint8)
    palette = np.tile(widening * np.arange(256, dtype=np.uint16)[::-1], (3, 1))
    tifffile.imwrite(tmp_path / "y.tif", 255 - greys, colormap=palette, compression=compression)
    assert np.array_equal(read(tmp_path / "y.tif"), greys)


def test_a_coloured_palette_is_refused_unless_it_is_for_display_in_imagej(tmp_path):
    greys = (Y // 300).astype(np.uint8)
    fire = np.outer([256, 100, 0], np.arange(256)).astype(np.uint16)
    tifffile.imwrite(tmp_path / "y.tif", greys, colormap=fire, imagej=True)
    assert np.array_equal(read(tmp_path / "y.tif"), greys)
    tifffile.imwrite(tmp_path / "y.tif", greys, colormap=fire)
    with pytest.raises(ValueError, match="colour"):
        read(tmp_path / "y.tif")


@pytest.mark.parametrize("one_directory", [False, True])
@pytest.mark.parametrize("stack", [STACK, STACK.swapaxes(0, 1)], ids=["projections", "sinograms"])
def test_imagej_stacks(tmp_path, stack, one_directory):
    path = tmp_path / "y.tif"
    tifffile.imwrite(path, stack, imagej=True, truncate=one_directory, byteorder=">")
    assert np.array_equal(read(path, slice=4), Y + 4)


@pytest.mark.parametrize("options", [{}, {"truncate": True}, {"imagej": True, "truncate": True}])
def test_a_cut_off_tiff_stack_is_refused(tmp_path, options):
    tifffile.imwrite(path := tmp_path / "y.tif", np.stack([Y] * 9), **options)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(ValueError, match="y.tif"):
        read(path)


def test_a_stack_that_breaks_off_between_pages_is_refused(tmp_path):
    path = tmp_path / "y.tif"
    for _ in range(4):
        size = path.stat().st_size if path.exists() else 0
        tifffile.imwrite(path, Y, append=True, metadata=None)
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(ValueError, match="y.tif.*pages are missing"):
        read(path)


@pytest.mark.parametrize("first", [False, True])
def test_a_thumbnail_is_left_out(tmp_path, first):
    pages = [(Y, 0), (Y[::2, ::2], tifffile.FILETYPE.REDUCEDIMAGE)]
    with tifffile.TiffWriter(tmp_path / "y.tif") as file:
        for page, kind in pages[::-1] if first else pages:
            file.write(page, subfiletype=kind)
    assert np.array_equal(read(tmp_path / "y.tif"), Y)


def test_a_smaller_page_that_is_not_marked_is_left_out_with_a_warning(tmp_path):
    for page in (Y, Y[:6, :10]):
        tifffile.imwrite(tmp_path / "y.tif", page, append=True)
    with pytest.warns(UserWarning, match=r"page 1 has shape \(6, 10\)"):
        assert np.array_equal(read(tmp_path / "y.tif"), Y)
