"""Large files are refused, or read a slice at a time, before memory is taken."""

import subprocess
import sys
import zipfile

import h5py
import mrcfile
import numpy as np
import pytest
import tifffile
from PIL import Image
from scan_files import WRITERS, Y, read
from scipy.io import savemat

from l1book.scans.files import stored

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_has_the_limit_of_size(tmp_path, monkeypatch, name):
    WRITERS[name](tmp_path / name, Y)
    monkeypatch.setattr(stored, "MAX_VALUES", 50)
    with pytest.raises(ValueError, match="past the limit"):
        read(tmp_path / name)


def test_a_huge_array_is_refused_from_its_header(tmp_path):
    with h5py.File(tmp_path / "y.h5", "w") as file:
        file.create_dataset("y", (12, 10**11), float, chunks=(1, 1000))
    with pytest.raises(ValueError, match="past the limit"):
        read(tmp_path / "y.h5")


# Reads each file in a process that may take 100 MB beyond its imports. Only Linux enforces that.
CAPPED = """
import sys, warnings
import h5py, imagecodecs, mrcfile, numpy, PIL.Image, tifffile
from l1book import ct

if sys.platform == "linux":
    import resource
    taken = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (taken + 10**8, taken + 10**8))
warnings.simplefilter("ignore")
for path in sys.argv[1:]:
    try:
        print(ct.read_scan(path, angles=numpy.arange(12) * 15, axis=9).sinogram.shape)
    except ValueError as error:
        print(error)
"""
WIDE = (12, 10**7)  # one sinogram past the limit
DEEP = (12, 4000, 4000)  # a stack past it, of small sinograms


def read_under_cap(folder):
    paths = sorted(folder.iterdir())
    run = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return dict(zip([path.name for path in paths], run.stdout.splitlines(), strict=True))


def write_zeros(folder, shape):
    """Write bytes of zero in several formats, as holes in the file where that is possible."""
    np.lib.format.open_memmap(folder / "y.npy", "w+", np.uint8, shape)
    with zipfile.ZipFile(folder / "y.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(folder / "y.npy", "y.npy")
    with h5py.File(folder / "y.h5", "w") as file:
        file.create_dataset("y", shape, np.uint8)
    tifffile.imwrite(folder / "y.tif", shape=shape, dtype=np.uint8)
    mrcfile.new_mmap(folder / "y.mrc", (12, 1, shape[1]) if len(shape) == 2 else shape).close()


@pytest.mark.slow
def test_refusals_come_before_the_memory_is_taken(tmp_path):
    write_zeros(tmp_path, WIDE)
    zeros = np.zeros(WIDE, np.uint8)
    # SciPy unpacks 128 kB to list a variable. If that is all zeros, it alone exceeds the cap.
    zeros[:, :20_000] = np.random.default_rng(0).integers(256, size=(12, 20_000))
    savemat(tmp_path / "struct.mat", {"scan": {"y": zeros}}, do_compression=True)
    savemat(tmp_path / "array.mat", {"y": zeros}, do_compression=True)
    Image.new("1", WIDE[::-1]).save(tmp_path / "y.png")
    (tmp_path / "y.csv").write_bytes((b"," * WIDE[1] + b"\n") * WIDE[0])
    with h5py.File(tmp_path / "chunk.h5", "w") as file:
        file.create_dataset("y", DEEP, np.uint8, chunks=DEEP, compression="gzip")
    answers = read_under_cap(tmp_path)
    assert all("past the limit" in answer for answer in answers.values()), answers


@pytest.mark.slow
def test_one_slice_of_a_large_stack_takes_little_memory(tmp_path):
    write_zeros(tmp_path, DEEP)
    (tmp_path / "folder").mkdir()
    for number in range(12):
        tifffile.imwrite(tmp_path / "folder" / f"{number}.tif", shape=DEEP[1:], dtype=np.uint8)
    with h5py.File(tmp_path / "y.nx", "w") as file:
        file.create_dataset("entry/instrument/detector/data", DEEP, np.uint8)
        file["entry/instrument/detector/image_key"] = np.zeros(12, int)
    assert set(read_under_cap(tmp_path).values()) == {"(12, 4000)"}
