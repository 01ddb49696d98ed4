"""Three measured scans, downloaded on first use, and simulated stand-ins for them.

The files come from fixed commits on GitHub, and count only if their checksums are right. Where a
file cannot be had, the book still runs: `example_scan` says so, and returns exact line integrals
through a few ellipses, with noise.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

from l1book.ct.phantom import ELLIPSES, Ellipse
from l1book.extras import require
from l1book.inputs import Vector, one_of
from l1book.problem import add_noise
from l1book.scans.files import read_scan
from l1book.scans.scan import Scan

ADDRESSES = {
    "tooth": "tomopy/tomopy/2c94ed18a06f7908b018c6f8e43d320f8a8488f2/source/tomopy/data/tooth.h5",
    "walnut": "kbredies/gratopy/2429d104f9a729cf3d583f0a9bb4b11c37117ff6/tests/walnut_sinogram.png",
    "disc": "EricOldgren/KEX---CT-reconstruction/cc90019a6325f1b2ec07b471e1d02ade9040a64d/"
    "data/HTC2022/TrainingData/htc2022_ta_full.mat",
}
SHA256 = {
    "tooth": "ab1d9bd073b7fb1beae4defa991c2a2626605c5cf1f4be0d0203656bc47b6489",
    "walnut": "e97b3567bdc7d382866fb8a9c29784d45fc2a54f21d93f09916b6f3750c23435",
    "disc": "6147e43df9766427a9db56351e1dc650196f77b0ba5f93277164381dd340f026",
}
TIMEOUT = 3  # seconds of silence; short, so that a reader who is offline soon gets the stand-in

# The walnut's file is a bare picture, so its geometry is stated here. Lengths are in mm.
WALNUT: dict[str, Any] = {
    "angles": -3.0 * np.arange(120),
    "source_to_axis": 110,
    "source_to_detector": 300,
    "spacing": 0.35,
}

SIMULATED_CELLS = 328  # as many as the walnut has
SIMULATED_AXIS = 157.0  # off centre, as it is in a real scanner
SIMULATED_ANGLES = np.arange(181) * 180 / 181  # for a parallel beam; as many as the tooth has
SIMULATED_NOISE = 0.01  # relative; about the misfit that least squares leaves on the real scans
BODIES = {
    "tooth": Ellipse(value=1, a=0.65, b=0.5, x0=0.05, y0=0, tilt=20),
    "disc": Ellipse(value=1, a=0.85, b=0.85, x0=0, y0=0, tilt=0),
}
HOLES = [
    Ellipse(value=-1, a=0.06, b=0.12, x0=0.45 * cosdg(t), y0=0.3 * sindg(t), tilt=2 * t)
    for t in range(0, 300, 60)
]


def example_file(name: str) -> Path:
    """Download "tooth", "walnut" or "disc" once, or find it in L1BOOK_DATA; else raise OSError."""
    one_of(name, "name", ADDRESSES)
    folder = os.environ.get("L1BOOK_DATA")
    if not folder:
        return _download(f"https://raw.githubusercontent.com/{ADDRESSES[name]}", SHA256[name])
    path = Path(folder).expanduser() / Path(ADDRESSES[name]).name
    if not path.is_file():
        raise FileNotFoundError(f"{path.name} is not in the folder that L1BOOK_DATA names.")
    return path


def example_scan(name: str) -> Scan:
    """Return the scan in `example_file` or, failing that, say why and return a simulated one."""
    try:
        path = example_file(name)
        geometry = WALNUT if name == "walnut" else {}
        return read_scan(path, name=name, **geometry)
    except (OSError, ModuleNotFoundError) as error:
        print(f"{error} This {name} is simulated.")
        return _simulate(name)


def _download(url: str, sha256: str, cache: Path | None = None) -> Path:
    """Return the file from the cache, which it enters only once its checksum is right."""
    require("pooch")
    import pooch

    file = Path(url).name
    cache = cache or pooch.os_cache("l1book")
    downloader = pooch.HTTPDownloader(timeout=TIMEOUT)
    pooch.get_logger().setLevel("WARNING")  # or it announces each download on standard error
    try:
        path = pooch.retrieve(url, sha256, fname=file, path=cache, downloader=downloader)
    except (OSError, ValueError) as error:
        raise OSError(f"{file} could not be downloaded ({type(error).__name__}).") from error
    return Path(path)


def _simulate(name: str) -> Scan:
    """Return the phantom in the walnut's fan beam, or a body with holes in a parallel beam."""
    from_axis = np.arange(SIMULATED_CELLS) - SIMULATED_AXIS
    half_width = SIMULATED_CELLS / 2  # the unit of length of the ellipses
    label = f"simulated {name}"
    if name == "walnut":
        # A ray of the fan that is tilted by γ is a ray of the parallel beam at the angle θ + γ.
        gamma = np.arctan(from_axis * WALNUT["spacing"] / WALNUT["source_to_detector"])
        s = from_axis * np.cos(gamma) / half_width
        theta = WALNUT["angles"][:, None] + np.degrees(gamma)
        return Scan(_measure(ELLIPSES, s, theta), name=label, **WALNUT)
    s = from_axis / half_width
    theta = SIMULATED_ANGLES[:, None]
    return Scan(_measure([BODIES[name], *HOLES], s, theta), SIMULATED_ANGLES, name=label)


def _measure(ellipses: list[Ellipse], s: Vector, theta: Vector) -> Vector:
    """Return the integrals along the lines x cos θ + y sin θ = s, with noise."""
    y = np.zeros(np.broadcast_shapes(s.shape, theta.shape))
    for value, a, b, x0, y0, tilt in ellipses:
        # The shadow of the ellipse reaches w to either side of the shadow of its centre.
        w_squared = (a * cosdg(theta - tilt)) ** 2 + (b * sindg(theta - tilt)) ** 2
        from_centre = s - x0 * cosdg(theta) - y0 * sindg(theta)
        root = np.sqrt(np.maximum(w_squared - from_centre**2, 0))
        y += 2 * value * a * b / w_squared * root
    noisy, _ = add_noise(y, SIMULATED_NOISE, seed=0)
    return noisy
