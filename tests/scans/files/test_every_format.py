"""What read_scan does alike in every format."""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scan_files import ANGLES, HEAD, WRITERS, Y, hdf5, mat73, read
from scipy.io import savemat

from l1book import ct
from l1book.scans.files import stored

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("y", [Y, Y.T, Y[:, :12]], ids=["angles first", "cells first", "square"])
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_values(tmp_path, name, y):
    WRITERS[name](tmp_path / name, np.ascontiguousarray(y))
    path = (tmp_path / name).rename(tmp_path / f"pièce à {name.upper()}")
    assert np.array_equal(read(str(path)), y if len(y) == 12 else y.T)


@pytest.mark.parametrize("fault", ["missing", "empty", "cut off", "another kind"])
@pytest.mark.parametrize("name", WRITERS)
def test_broken_files_are_refused_by_name(tmp_path, name, fault):
    WRITERS[name](path := tmp_path / name, Y)
    whole = path.read_bytes()
    path.unlink()
    if fault != "missing":
        kept = {"empty": b"", "cut off": whole[: min(len(whole) // 2, 400)]}
        path.write_bytes(kept.get(fault, b"%PDF-1.4\n" + bytes(range(256)) * 4))
    with pytest.raises(ValueError, match=name):
        read(path)


@pytest.mark.parametrize("name", WRITERS)
def test_a_bug_of_ours_is_never_blamed_on_the_file(tmp_path, name):
    """Make each of our functions fail in turn. The error must come out unchanged."""
    path = tmp_path / name
    WRITERS[name](path, Y[:, 7:12])
    folder = str(Path(stored.__file__).parent)
    bug = AttributeError("planted")

    def read_with_bug(faulty):
        called = set()

        def plant(frame, event, _):
            code = frame.f_code
            # Comprehensions and the guard itself are parts of the calls of a library.
            is_step = code.co_name not in ("<dictcomp>", "<genexpr>", "library_errors")
            if code.co_filename.startswith(folder) and is_step:
                called.add(code)
                if code is faulty:
                    raise bug

        tracer = sys.gettrace()
        sys.settrace(plant)
        try:
            read(path, axis=2, flat=10**5)
        finally:
            sys.settrace(tracer)
        return called

    functions = read_with_bug(None)
    assert len(functions) > 10
    for function in functions:
        with pytest.raises(AttributeError) as caught:
            read_with_bug(function)
        assert caught.value is bug


def test_the_error_of_a_library_is_blamed_on_the_file_and_kept_as_the_cause(tmp_path):
    (tmp_path / "y.tif").write_text("not a picture")
    with pytest.raises(ValueError, match="Cannot read .*y.tif: not a TIFF") as caught:
        read(tmp_path / "y.tif")
    assert isinstance(caught.value.__cause__, tifffile.TiffFileError)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    "options",
    [{"axes": "z:y"}, {"slice": -1}, {"flat": [1, 2]}, {"dark": 3}, {"angles": [np.nan] * 12}],
)
def test_a_bad_argument_is_not_blamed_on_the_file(tmp_path, options):
    np.save(tmp_path / "y.npy", Y)
    (name,) = options
    with pytest.raises(ValueError, match=f"^{name} "):
        read(tmp_path / "y.npy", **options)


def test_a_missing_library_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    hdf5(tmp_path / "y.h5", {"y": Y})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match="h5py"):
        read(tmp_path / "y.h5")


def test_values_that_are_not_real_are_refused_by_name(tmp_path):
    np.save(tmp_path / "y.npy", 1j * Y)
    with pytest.raises(ValueError, match="y.npy.*complex128, not real"):
        read(tmp_path / "y.npy")


def test_read_scan_has_a_second_path():
    assert ct.readers.read_scan is ct.read_scan


def test_an_unknown_extension_is_refused_with_lines_that_work(tmp_path):
    (tmp_path / "y.xlsx").write_text("1")
    with pytest.raises(ValueError, match="y.xlsx.*must end in") as caught:
        read(tmp_path / "y.xlsx")
    names = {"np": np, "l1book": sys.modules["l1book"], "angles": ANGLES}
    names |= {"counts": 9 * np.exp(-HEAD), "flat": 9}
    with warnings.catch_warnings(action="ignore"):  # so few angles do not fix the axis
        for line in str(caught.value).splitlines()[1:]:
            exec(line.strip(), names)
    assert np.allclose(names["scan"].sinogram, HEAD)


def test_an_array_is_sent_to_scan():
    with pytest.raises(TypeError, match="use Scan"):
        read(Y)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("name, save", [("y.npy", np.save), ("y.npz", np.savez)])
def test_pickles_are_never_loaded(tmp_path, name, save):
    save(tmp_path / name, np.full((12, 20), Trap(tmp_path / "sprung")))
    with pytest.raises(ValueError, match=name):
        read(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    "name, save", [("y.npz", lambda p, a: np.savez(p, **a)), ("y.mat", savemat), ("y.mat", mat73)]
)
def test_several_arrays_are_listed_and_stored_angles_are_used(tmp_path, name, save):
    save(tmp_path / name, {"before": Y, "after": Y // 2, "angles": ANGLES})
    with pytest.raises(ValueError, match="(?=.*before)(?=.*after).*variable="):
        read(tmp_path / name)
    with pytest.raises(ValueError, match="Unknown variable 'during'"):
        read(tmp_path / name, variable="during")
    scan = ct.read_scan(tmp_path / name, variable="after", axis=9, clockwise=True)
    assert np.array_equal(scan.sinogram, Y // 2) and np.array_equal(scan.angles, -ANGLES)


@pytest.mark.parametrize("shape", [(), (12, 20)])
def test_a_pickled_entry_does_not_stand_in_the_way(tmp_path, shape):
    np.savez(tmp_path / "y.npz", y=Y, settings=np.full(shape, Trap(tmp_path / "sprung")))
    assert np.array_equal(read(tmp_path / "y.npz", variable="y"), Y)
    if shape:
        with pytest.warns(UserWarning, match="settings holds pickled"):
            read(tmp_path / "y.npz")
    else:
        assert np.array_equal(read(tmp_path / "y.npz"), Y)
    assert not (tmp_path / "sprung").exists()


def test_a_damaged_archive_is_refused(tmp_path):
    path = tmp_path / "y.npz"
    np.savez(path, y=Y)
    path.write_bytes(path.read_bytes().replace(Y[3].tobytes(), Y[4].tobytes()))
    with pytest.raises(ValueError, match="y.npz.*CRC"):
        read(path)


def test_a_warning_points_at_the_caller(tmp_path):
    np.savetxt(tmp_path / "y.txt", np.column_stack([np.arange(12), HEAD]))
    with pytest.warns(UserWarning, match="labels") as caught:
        ct.read_scan(tmp_path / "y.txt", angles=ANGLES, axis=9.5)
    assert caught[0].filename == __file__
