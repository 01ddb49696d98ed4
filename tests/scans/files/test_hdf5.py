"""HDF5: Data Exchange, NXtomo, and values that lie in other files."""

import itertools

import h5py
import numpy as np
import pint
import pytest
from nxtomo import NXtomo
from scan_files import ANGLES, COUNTS, GAIN, HEAD, STACK, Y, hdf5, read

from l1book import ct

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("units, theta", [("deg", ANGLES), (np.bytes_("rad"), np.radians(ANGLES))])
def test_data_exchange(tmp_path, units, theta):
    arrays = {"data": COUNTS, "data_white": [45 + GAIN, 55 + GAIN], "theta": theta}
    arrays["data_dark"] = np.full((4, 3, 20), 50)
    hdf5(path := tmp_path / "y.h5", {f"exchange/{name}": a for name, a in arrays.items()})
    with h5py.File(path, "r+") as file:
        file["exchange/theta"].attrs["units"] = units
    scan = ct.read_scan(path, axis=9.5, slice=2)
    assert np.allclose(scan.sinogram, HEAD / 5) and np.allclose(scan.angles, ANGLES)


def exchange(path, order=(0, 1, 2), field_order=(0, 1, 2), **replaced):
    """Write Data Exchange, whose `axes` may be left out only for the default order."""
    stacks = {
        "data": (COUNTS, "theta", order),
        "data_white": (np.stack([45 + GAIN, 50 + GAIN, 55 + GAIN]), "theta_white", field_order),
        "data_dark": (np.full((20, 3, 20), 50), "theta_dark", field_order),
    }
    with h5py.File(path, "w") as file:
        file["exchange/theta"] = ANGLES
        for name, (stack, theta, axes) in stacks.items():
            file[f"exchange/{name}"] = replaced.get(name, stack.transpose(axes))
            if axes != (0, 1, 2):
                file[f"exchange/{name}"].attrs["axes"] = ":".join(
                    (theta, "y", "x")[k] for k in axes
                )
    return path


@pytest.mark.parametrize("field_order", [(0, 1, 2), (1, 0, 2), (0, 2, 1), (2, 1, 0)])
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_data_exchange_in_every_order(tmp_path, order, field_order):
    path = exchange(tmp_path / "y.h5", order, field_order)
    assert np.allclose(ct.read_scan(path, axis=9.5, slice=2).sinogram, HEAD / 5)


def test_data_exchange_with_as_many_slices_as_angles_is_in_no_doubt(tmp_path):
    hdf5(tmp_path / "y.h5", {"exchange/data": np.stack([Y + k for k in range(12)], axis=1)})
    assert np.array_equal(read(tmp_path / "y.h5"), Y + 6)


def test_a_variable_may_begin_with_a_slash(tmp_path):
    assert np.allclose(read(exchange(tmp_path / "y.hdf"), variable="/exchange/data"), HEAD / 5)


def test_stated_axes_must_fit_the_angles(tmp_path):
    path = exchange(tmp_path / "y.h5", order=(1, 0, 2))
    with pytest.raises(ValueError, match="not y:theta:x with 3 angles"):
        read(path, angles=[0, 60, 120])


@pytest.mark.parametrize("name", ["data", "data_white"])
def test_a_missing_external_file_is_named(tmp_path, name):
    values = COUNTS if name == "data" else [GAIN + 50]
    hdf5(tmp_path / "frames.h5", {"frames": values})
    path = exchange(tmp_path / "y.h5", **{name: h5py.ExternalLink("frames.h5", "frames")})
    assert np.allclose(read(path), HEAD / 5)
    (tmp_path / "frames.h5").unlink()
    with pytest.raises(ValueError, match="y.h5.*frames.h5, which is missing"):
        read(path)


def virtual(path, source):
    layout = h5py.VirtualLayout(STACK.shape, STACK.dtype)
    layout[:] = h5py.VirtualSource(source, "frames", STACK.shape)
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("frames", layout)


@pytest.mark.parametrize("fault", ["no file", "no dataset"])
@pytest.mark.parametrize("source", ["frames.h5", "/moved/away/frames.h5", "between.h5"])
def test_a_missing_virtual_source_is_named(tmp_path, source, fault):
    hdf5(tmp_path / "frames.h5", {"frames": STACK})
    virtual(tmp_path / "between.h5", "frames.h5")
    virtual(tmp_path / "y.h5", source)
    assert np.array_equal(read(tmp_path / "y.h5"), Y + 2)
    (tmp_path / "frames.h5").unlink()
    if fault == "no dataset":
        hdf5(tmp_path / "frames.h5", {"other": STACK})
    with pytest.raises(ValueError, match="y.h5.*frames.h5, which is missing"):
        read(tmp_path / "y.h5")


def test_a_missing_raw_file_is_named(tmp_path):
    with h5py.File(tmp_path / "y.h5", "w") as file:
        file.create_dataset("y", data=Y, external=str(tmp_path / "y.raw"))
    assert np.array_equal(read(tmp_path / "y.h5"), Y)
    (tmp_path / "y.raw").unlink()
    with pytest.raises(ValueError, match="y.raw, which is missing"):
        read(tmp_path / "y.h5")


def test_a_table_beside_a_broken_link_is_taken_with_a_warning(tmp_path):
    hdf5(tmp_path / "y.h5", {"y": Y, "raw": h5py.ExternalLink("gone.h5", "frames")})
    with pytest.warns(UserWarning, match="gone.h5.*variable="):
        assert np.array_equal(read(tmp_path / "y.h5"), Y)


def test_links_do_not_make_one_table_several(tmp_path):
    links = {"same": h5py.SoftLink("/group/y"), "group/loop": h5py.SoftLink("/group")}
    hdf5(tmp_path / "y.h5", {"group/y": Y} | links)
    assert np.array_equal(read(tmp_path / "y.h5"), Y)


# Darks, flats, the projections with a spoilt frame among them, flats, and a frame for alignment.
KEYS = np.array([2, 2, 1, *[0] * 6, 3, *[0] * 6, 1, -1])


def nxtomo(path, entry="entry0000", keys=KEYS):
    frames = np.full((keys.size, 3, 20), 50.0)
    frames[keys == 0] = COUNTS
    frames[keys == 1] = [45 + GAIN, 55 + GAIN]
    angles = np.zeros(keys.size)
    angles[keys == 0] = ANGLES
    scan = NXtomo()
    scan.instrument.detector.data = frames
    scan.instrument.detector.image_key_control = keys
    scan.sample.rotation_angle = angles * pint.get_application_registry().degree
    scan.save(str(path), entry)
    return path


@pytest.mark.parametrize("name", ["y.nx", "y.nxs", "y.h5"])
def test_nxtomo_needs_no_argument(tmp_path, name):
    scan = ct.read_scan(nxtomo(tmp_path / name), axis=9.5)
    assert np.allclose(scan.sinogram, HEAD / 5) and np.allclose(scan.angles, ANGLES)


def test_nxtomo_with_only_what_the_standard_requires_and_radians(tmp_path):
    path = nxtomo(tmp_path / "y.nxs", keys=KEYS[:-1])
    with h5py.File(path, "r+") as file:
        entry = file["entry0000"]
        del entry["data/image_key_control"], entry["instrument/detector/image_key_control"]
        rotation = entry["sample/rotation_angle"]
        rotation[:] = np.radians(rotation)
        rotation[0] = np.nan  # a dark frame has no angle
        rotation.attrs["units"] = "rad"
    scan = ct.read_scan(path, axis=9.5)
    assert np.allclose(scan.sinogram, HEAD / 5) and np.allclose(scan.angles, ANGLES)


def test_arguments_override_nxtomo(tmp_path):
    path = nxtomo(tmp_path / "y.nx")
    assert np.allclose(read(path, flat=2 * GAIN + 50), HEAD / 5 + np.log(2))
    scan = ct.read_scan(path, angles=10 * np.arange(KEYS.size), axis=9.5)
    assert np.array_equal(scan.angles, 10 * np.flatnonzero(KEYS == 0))


def test_one_of_several_entries_must_be_chosen(tmp_path):
    nxtomo(tmp_path / "y.nx", "first")
    path = nxtomo(tmp_path / "y.nx", "second", np.roll(KEYS, 1))
    with pytest.raises(ValueError, match="first/.*second/.*variable="):
        ct.read_scan(path)
    for variable in ("second/instrument/detector/data", "/second/data/data"):
        assert np.allclose(ct.read_scan(path, variable=variable, axis=9.5).sinogram, HEAD / 5)


def test_nxtomo_whose_frames_are_missing_is_refused(tmp_path):
    path = nxtomo(tmp_path / "y.nx")
    with h5py.File(path, "r+") as file:
        del file["entry0000/instrument/detector/data"]
        file["entry0000/instrument/detector/data"] = h5py.ExternalLink("pco.h5", "data")
    with pytest.raises(ValueError, match="pco.h5, which is missing"):
        ct.read_scan(path)
