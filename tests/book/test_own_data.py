"""Put a reader's own data into the first cell of the notebook to copy, and run it."""

import ast
from pathlib import Path

import h5py
import nbformat
import numpy as np
import pytest
import tifffile
from book_execution import kernels
from nbclient.exceptions import CellExecutionError
from numpy.linalg import norm
from scipy import ndimage, sparse
from scipy.io import savemat

import l1book as lb

pytestmark = pytest.mark.slow

NOTEBOOK = Path(__file__).parents[2] / "chapters" / "16_your_own_data.ipynb"
HEAD = lb.ct.shepp_logan(96).reshape(32, 3, 32, 3).mean(axis=(1, 3))


def edited(source, settings):
    """Return a cell with the assignments to the names in `settings` replaced by those texts."""
    lines, left = [], dict(settings)
    for statement in ast.parse(source).body:
        name = ast.unparse(statement.targets[0]) if isinstance(statement, ast.Assign) else None
        lines.append(f"{name} = {left.pop(name)}" if name in left else ast.unparse(statement))
    assert not left, f"The first cell does not set {list(left)}."
    return "\n".join(lines)


@pytest.fixture
def run(tmp_path, tmp_path_factory):
    """Run in `tmp_path` with no example scans, and return the text and the count of figures."""
    outside = str(tmp_path_factory.mktemp("outside"))

    def run(preamble="", whole=False, afterwards="", **settings):
        notebook = nbformat.read(NOTEBOOK, 4)
        first = next(cell for cell in notebook.cells if cell.cell_type == "code")
        first.source = f"{preamble}\n{edited(first.source, settings)}"
        if not whole:
            sources = [cell.source for cell in notebook.cells]
            end = next(k for k, text in enumerate(sources) if "## Reading the pictures" in text)
            del notebook.cells[end:]
        notebook.cells.append(nbformat.v4.new_code_cell(afterwards))
        kernels.run(notebook, tmp_path, {"L1BOOK_DATA": outside})
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert [output.text for output in outputs if output.get("name") == "stderr"] == []
        figures = sum("image/png" in output.get("data", {}) for output in outputs)
        return "".join(output.get("text", "") for output in outputs), figures

    return run


def error(path, truth):
    saved = np.load(path)
    assert saved.shape == truth.shape
    return norm(saved - truth) / norm(truth)


def test_a_mat_file_and_a_fan_beam_in_counts_run_to_the_end(run, tmp_path):
    rng, truth = np.random.default_rng(1), np.zeros(200)
    truth[rng.choice(200, 6, replace=False)] = 1e4 * rng.uniform(1, 2, 6) * [1, -1, 1, -1, 1, 1]
    A = 1e-7 * sparse.random_array((120, 200), density=0.2, rng=rng, data_sampler=rng.normal)
    savemat(tmp_path / "mine.mat", {"A": A, "b": lb.add_noise(A @ truth, 0.02, 1)[0][:, None]})

    angles, fan = np.arange(0, 360, 6), {"source_to_axis": 150, "source_to_detector": 300}
    rays = lb.ct.fan_beam(96, -angles, 96, spacing=2, offset=-4, **fan)
    counts = rng.poisson(50_000 * np.exp(-rays @ lb.ct.shepp_logan(96).ravel() / 30))
    tifffile.imwrite(tmp_path / "tête 1.tif", counts.reshape(60, 96).T.astype(np.uint16))
    np.savetxt(tmp_path / "angles.txt", angles, header="angle in degrees", comments="")

    text, _ = run(
        "from scipy.io import loadmat\nmat = loadmat('mine.mat')",
        whole=True,
        afterwards="save('x', x, 'late'), save('image', image, 'late')",
        A="mat['A']",
        y="mat['b']",
        scan_file="'tête 1.tif'",
        scan_options=dict(fan, spacing=2, angles="angles.txt", flat=50_000, clockwise=True),
        size=32,
        max_angles=30,
        folder="'my results/today'",
    )
    assert "fan beam, 60 angles, 96 cells" in text and "We use 30 of the angles" in text
    assert error(tmp_path / "my results/today/x.npy", truth) < 0.05
    assert error(tmp_path / "my results/today/image.npy", HEAD / 10) < 0.2
    for name in ("x.npy", "image.npy"):  # the rest of the notebook leaves the results alone
        assert error(tmp_path / "late" / name, np.load(tmp_path / "my results/today" / name)) == 0


def test_a_pylops_operator_with_a_known_delta_overwrites_nothing(run, tmp_path):
    stars, kernel = np.zeros((20, 30)), np.outer([1, 3, 4, 3, 1], [1, 3, 4, 3, 1]) / 144
    stars[[4, 9, 15, 12], [5, 22, 8, 14]] = [3, 1, 2, 2]
    blurred = ndimage.convolve(stars, kernel, mode="constant")
    photo, delta = lb.add_noise(blurred, 0.03, seed=1)
    np.savez(tmp_path / "photo.npz", photo=photo, kernel=kernel)
    (tmp_path / "x.npy").write_text("a year's work")

    text, figures = run(
        "import numpy, pylops\nfile = numpy.load('photo.npz')",
        A="pylops.signalprocessing.Convolve2D((20, 30), file['kernel'], offset=(2, 2))",
        y="file['photo'].ravel()",
        delta=delta,
        shape="A.dims",
        scan_file=None,
        folder="'.'",
    )
    assert (tmp_path / "x.npy").read_text() == "a year's work" and "x-2.npy" in text
    assert error(tmp_path / "x-2.npy", stars) < 0.1
    fitted = ndimage.convolve(np.load(tmp_path / "x-2.npy"), kernel, mode="constant")
    assert 1.1 / 1.02 <= norm(fitted - photo) / delta <= 1.1
    assert figures == 1 and not (tmp_path / "image.npy").exists()


def test_a_given_alpha_and_a_data_exchange_file_with_sparse_pixels(run, tmp_path):
    angles = np.arange(0, 180, 4.0)
    rays = lb.ct.parallel_beam(96, angles, 96, offset=1.5) @ lb.ct.shepp_logan(96).ravel() / 30
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file["exchange/data"] = 900 * np.exp(-rays.reshape(45, 1, 96))
        file["exchange/data_white"], file["exchange/theta"] = np.full((2, 1, 96), 900), angles

    text, figures = run(
        "from pathlib import Path",
        A="scipy.sparse.linalg.LinearOperator((3, 3), np.copy, np.copy)",
        y=[1, -0.2, 3],
        alpha=1,
        scan_file="Path('scan.h5')",
        scan_options={"axis": 46},
        size=32,
        max_angles=None,
        sparsity="'pixels'",
        folder="Path('out')",
    )
    assert np.load(tmp_path / "out/x.npy") == pytest.approx([0.5, 0, 2.5], abs=1e-3)
    assert error(tmp_path / "out/image.npy", HEAD / 10) < 0.25
    assert "We use 45 of the angles" in text and "number of steps = " in text and figures == 2


def test_without_its_example_it_simulates_one_and_saves_nothing(run, tmp_path):
    text, figures = run(A=None, size=32)
    assert "This tooth is simulated" in text and figures == 1
    assert 'Not saved. Set folder, or run save("image", image, "results")' in text
    assert not any(tmp_path.iterdir())


def test_a_sinogram_in_memory_can_be_saved_afterwards(run, tmp_path):
    run(
        "import l1book\nrays = l1book.ct.parallel_beam(96, range(0, 180, 6), 96)",
        afterwards='save("image", image, "results")',
        A=None,
        scan_file="(rays @ lb.ct.shepp_logan(96).ravel()).reshape(30, 96) / 3",
        scan_options="dict(angles=range(0, 180, 6), axis=47.5)",
        size=32,
    )
    assert error(tmp_path / "results/image.npy", HEAD) < 0.25


def test_a_wrong_shape_is_refused_before_the_solve(run):
    with pytest.raises(CellExecutionError, match=r"shape = \(20, 20\), but x has 300 entries"):
        run(shape=(20, 20))


def test_data_that_do_not_fit_stop_the_notebook_with_the_cause(run, tmp_path):
    with pytest.raises(CellExecutionError, match=r"y has shape \(2,\) and A has shape \(3, 3\)"):
        run(A="np.eye(3)", y=[1, 2], folder="'.'")
    assert not any(tmp_path.iterdir())
