"""Angles, beside the sinogram or in a file of their own."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scan_files import ANGLES, HEAD, Y, hdf5, read
from scipy.io import savemat

from l1book import ct

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_missing_or_unfitting_angles_are_refused(tmp_path):
    np.save(tmp_path / "y.npy", Y)
    with pytest.raises(ValueError, match="pass angles="):
        ct.read_scan(tmp_path / "y.npy")
    with pytest.raises(ValueError, match=r"\(12, 20\).*13 angles"):
        read(tmp_path / "y.npy", angles=range(0, 130, 10))


HALVES = ANGLES + 0.5
ANGLE_FILES = {
    "column.txt": lambda path: np.savetxt(path, HALVES),
    "row.csv": lambda path: np.savetxt(path, [HALVES], "%g", ","),
    "header.csv": lambda path: np.savetxt(path, HALVES, "%g", header="θ", encoding="utf-16"),
    "quoted.csv": lambda path: path.write_text("".join(f'"{a:.0f},5"\n' for a in ANGLES)),
    "plain.npy": lambda path: np.save(path, HALVES),
    "imod.tlt": lambda path: np.savetxt(path, HALVES, "%7.2f"),
    "serialem.rawtlt": lambda path: np.savetxt(path, HALVES, "%7.2f"),
    "signs.txt": lambda path: np.savetxt(path, HALVES, "%g°", encoding="utf-8"),
    "windows.txt": lambda path: np.savetxt(path, HALVES, "%g °", encoding="cp1252"),
    "radians.txt": lambda path: np.savetxt(path, np.radians(HALVES), header="angle (rad)"),
    "series.csv": lambda path: pd.Series(HALVES, name="Angle [deg]").to_csv(path),
    "log.csv": lambda path: pd.DataFrame({"time": ANGLES**2, "theta": HALVES}).to_csv(path),
    "radians.mat": lambda path: savemat(path, {"anglesRad": np.radians(HALVES)}),
    "any name.mat": lambda path: savemat(path, {"phi": HALVES}),
    "several.npz": lambda path: np.savez(path, time=ANGLES, theta=HALVES),
}


@pytest.mark.parametrize("name", ANGLE_FILES)
def test_angles_may_have_a_file_of_their_own(tmp_path, name):
    np.save(tmp_path / "y.npy", Y)
    ANGLE_FILES[name](tmp_path / name)
    scan = ct.read_scan(tmp_path / "y.npy", angles=str(tmp_path / name), axis=9)
    assert np.allclose(scan.angles, HALVES, rtol=1e-14)


@pytest.mark.parametrize(
    "text, message",
    [
        ("0,5\n15,5\n30,5", "angles.txt.*decimals or columns"),
        ("1 0.5\n2 15.5\n3 30.5", "angles.txt.*no single row or column"),
        ("", "angles.txt.*no single row or column"),
        ("0\n15\nn/a\n45", "angles.txt.*line 3.*'n/a'"),
        ("0\n15\nnan\n45", "angles.txt.*angles has NaN.*1 in all"),
        ("0\n15\n30", r"\(12, 20\).*3 angles"),
    ],
)
def test_doubtful_files_of_angles_are_refused(tmp_path, text, message):
    np.save(tmp_path / "y.npy", Y)
    (tmp_path / "angles.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "y.npy", angles=tmp_path / "angles.txt")


def test_the_other_sense_of_rotation_turns_the_image_upside_down(tmp_path):
    np.save(tmp_path / "y.npy", HEAD)
    problem = ct.read_scan(tmp_path / "y.npy", angles=ANGLES, axis=9.5, clockwise=True).problem(20)
    head = ct.shepp_logan(20)
    assert np.allclose(problem.A @ head[::-1].ravel(), problem.y)
    assert not np.allclose(problem.A @ head.ravel(), problem.y, atol=0.1)


def test_decimal_settles_a_column_of_angles(tmp_path):
    np.save(tmp_path / "y.npy", Y)
    path = tmp_path / "angles.txt"
    path.write_text("".join(f"{angle:.0f},5\n" for angle in ANGLES))
    scan = ct.read_scan(tmp_path / "y.npy", angles=path, decimal=",", axis=9)
    assert np.array_equal(scan.angles, HALVES)


@pytest.mark.parametrize("name", ["anglesRad", "theta_rad", "Angles", "angle_deg", "tiltAngles"])
def test_the_name_of_an_array_may_state_the_unit(tmp_path, name):
    values = np.radians(ANGLES) if "rad" in name.lower() else ANGLES
    savemat(tmp_path / "y.mat", {"y": Y, name: values})
    assert np.allclose(ct.read_scan(tmp_path / "y.mat", axis=9).angles, ANGLES)


def test_two_arrays_of_angles_must_agree(tmp_path):
    np.savez(tmp_path / "y.npz", y=Y, anglesRad=np.radians(ANGLES), anglesDeg=HALVES)
    with pytest.raises(ValueError, match="anglesRad.*anglesDeg.*differ"):
        ct.read_scan(tmp_path / "y.npz")


def with_units(path, values, units):
    hdf5(path, {"y": Y, "theta": values})
    with h5py.File(path, "r+") as file:
        file["theta"].attrs["units"] = units
    return path


@pytest.mark.parametrize(
    "units, per_degree",
    [
        ("Degrees", 1),
        ("Grad", 1),
        ("°", 1),
        (np.bytes_(b"\xb0"), 1),
        (np.array([b"radians"]), np.pi / 180),
        ("mrad", np.pi / 0.18),
    ],
)
def test_stated_units_are_honoured(tmp_path, units, per_degree):
    path = with_units(tmp_path / "y.h5", per_degree * ANGLES, units)
    assert np.allclose(ct.read_scan(path, axis=9).angles, ANGLES)


@pytest.mark.parametrize("units", ["grad", "steps"])
def test_an_unknown_unit_is_refused_unless_angles_are_given(tmp_path, units):
    path = with_units(tmp_path / "y.h5", ANGLES, units)
    with pytest.raises(ValueError, match=f"y.h5.*unknown unit '{units}'; pass angles="):
        ct.read_scan(path)
    assert np.array_equal(read(path), Y)


@pytest.mark.parametrize("header", ["angle (milliradians)", "omega [mrad]", "angle (turns)"])
def test_a_unit_in_brackets_is_converted_or_refused(header, tmp_path):
    np.save(tmp_path / "y.npy", np.outer(np.ones(4), [0, 1, 2, 1, 0]))
    angles = np.array([0, 45, 90, 135])
    np.savetxt(tmp_path / "angles.txt", 1000 * np.radians(angles), header=header, comments="")
    if "turns" in header:
        with pytest.raises(ValueError, match="unknown unit 'turns'"):
            ct.read_scan(tmp_path / "y.npy", angles=tmp_path / "angles.txt", axis=2)
    else:
        scan = ct.read_scan(tmp_path / "y.npy", angles=tmp_path / "angles.txt", axis=2)
        assert np.allclose(scan.angles, angles)
