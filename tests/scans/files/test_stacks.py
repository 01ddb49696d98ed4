"""Stacks: which slice is read, and along which axis."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scan_files import STACK, WRITERS, Y, read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STACKS = ["plain.npy", "fortran.npy", "plain.h5", "grey.tif", "plain.npz"]
MATLAB = ["five.mat", "seven.mat"]
ORDERS = list(itertools.permutations(range(3)))


def names(order):
    return ":".join(("theta", "y", "x")[axis] for axis in order)


@pytest.mark.parametrize("along", [0, 1])
@pytest.mark.parametrize("name", STACKS)
def test_a_stack_gives_its_middle_slice_or_the_one_asked_for(tmp_path, name, along):
    WRITERS[name](path := tmp_path / name, np.stack([Y + k for k in range(5)], along))
    assert np.array_equal(read(path), Y + 2) and np.array_equal(read(path, slice=4), Y + 4)
    with pytest.raises(ValueError, match="slice = 5.*0 to 4"):
        read(path, slice=5)


@pytest.mark.parametrize("order", ORDERS, ids=names)
@pytest.mark.parametrize("name", STACKS + MATLAB)
def test_axes_gives_any_order(tmp_path, name, order):
    WRITERS[name](tmp_path / name, np.ascontiguousarray(STACK.transpose(order)))
    assert np.array_equal(read(tmp_path / name, axes=names(order), slice=1), Y + 1)


@pytest.mark.parametrize("name", ["plain.npy", "grey.tif"])
def test_axes_settles_a_square_sinogram(tmp_path, name):
    WRITERS[name](tmp_path / name, Y[:, :12].T)
    assert np.array_equal(read(tmp_path / name, axes="x:theta"), Y[:, :12])


@pytest.mark.parametrize("order", [(2, 0, 1), (0, 2, 1), (1, 2, 0)], ids=names)
@pytest.mark.parametrize("name", MATLAB)
def test_a_matlab_stack_is_never_cut_across_the_detector(tmp_path, name, order):
    WRITERS[name](tmp_path / name, STACK.transpose(order))
    with pytest.raises(ValueError, match=f'ambiguous.*axes="{names(order)}"'):
        read(tmp_path / name)


@pytest.mark.parametrize(
    "name, stack",
    [
        ("five.mat", STACK),
        ("seven.mat", STACK.swapaxes(0, 1)),
        ("plain.npy", np.stack([Y + 2] * 30)),
        ("plain.npy", np.stack([Y + 2] * 12, axis=1)),
    ],
)
def test_the_usual_order_is_taken_with_a_warning_where_it_is_in_doubt(tmp_path, name, stack):
    WRITERS[name](tmp_path / name, stack)
    with pytest.warns(UserWarning, match="is read as.*ambiguous.*axes="):
        assert np.array_equal(read(tmp_path / name), Y + 2)


@pytest.mark.parametrize("order", ORDERS, ids=names)
def test_an_axis_of_length_one_counts_the_slices(tmp_path, order):
    np.save(tmp_path / "y.npy", Y[:, None].transpose(order))
    assert np.array_equal(read(tmp_path / "y.npy"), Y)


@pytest.mark.parametrize("name", [*STACKS[:4], "seven.mat"])
def test_a_stack_is_not_loaded(tmp_path, name):
    stack = np.repeat(Y[:, None], 20_000, axis=1)
    WRITERS[name](tmp_path / name, stack)
    read(tmp_path / name, axes="theta:y:x")  # so that imports are not measured
    tracemalloc.start()
    y = read(tmp_path / name, axes="theta:y:x")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert np.array_equal(y, Y) and peak < stack.nbytes / 4


def test_a_stack_of_no_slices_is_refused(tmp_path):
    np.save(tmp_path / "y.npy", STACK[:, :0])
    with pytest.raises(ValueError, match="y.npy.*empty"):
        read(tmp_path / "y.npy")
