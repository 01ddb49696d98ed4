"""`read_scan`: open the file, find its sinogram, read one slice, and make a `Scan` of it.

The angles, the flat and dark fields and the geometry each come from the caller if given, and from
the file otherwise.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, Unpack, cast

from numpy.typing import ArrayLike

from l1book.inputs import Vector, one_of, vector, whole
from l1book.scans.files import contents, layout, matlab, mrc, nxtomo, sources, text
from l1book.scans.files.angles import stated_angles, without_angle_column
from l1book.scans.files.counts import Cut, Field, attenuation
from l1book.scans.files.sources import Source, files_of, is_source, open_arrays, open_files
from l1book.scans.files.stored import Arrays, Stored, UnreadableFile
from l1book.scans.scan import Geometry, Scan, by_angle


def read_scan(
    path: Source,
    *,
    angles: ArrayLike | str | Path | None = None,
    axis: float | None = None,
    flat: ArrayLike | Source | None = None,
    dark: ArrayLike | Source | None = None,
    clockwise: bool = False,
    variable: str | None = None,
    slice: int | None = None,
    axes: str | None = None,
    decimal: str | None = None,
    **geometry: Unpack[Geometry],
) -> Scan:
    """Read a `Scan` from a file, or from a folder, pattern or list of projections.

    The formats are HDF5 (with NXtomo and Data Exchange), MAT, MRC, .npy, .npz, TIFF, PNG and text.
    `angles` (or a file of them), `axis` and `geometry` are as for `Scan`, and override the file.
    `clockwise` negates the angles. `flat` and `dark` (numbers, frames or files) are the counts with
    no object and with no beam, and turn counts I into −log((I − dark)/(flat − dark)).
    `variable` picks one of several arrays, and `slice` one of a stack, by default the middle.
    Where a file leaves it open, `axes` gives the order of angles, slices and cells, such as
    ``"theta:y:x"``, and `decimal` the decimal mark of text, ``"."`` or ``","``.
    """
    if not is_source(path):
        raise TypeError("path must name a file, a folder or several files. For an array, use Scan.")
    one_of(decimal, "decimal", (None, ".", ","))
    given_order = layout.given_order(axes)
    flat_files = files_of(flat) if is_source(flat) else []
    dark_files = files_of(dark) if is_source(dark) else []
    paths = files_of(path, others=flat_files + dark_files)
    is_series = len(paths) > 1
    path = paths[0].parent if is_series else paths[0]
    file_format = None if is_series else sources.format_of(path)
    options: dict[str, Any] = {"name": path.absolute().stem}

    with ExitStack() as files:
        arrays = open_files(paths, files, decimal)
        name = contents.sinogram_name(path, arrays, variable)
        beside = contents.seen_from(name, arrays)
        entry = nxtomo.entry(name, arrays) if nxtomo.is_frames(name, arrays) else None
        if angles is None and file_format is mrc.arrays:
            angles = mrc.angle_file(path)
        theta = _angles(angles, path, beside, entry, files, decimal)

        data = entry.projections if entry else arrays[name]
        data = contents.with_implied_axes(name, data, theta.size)
        order = layout.order_of(data, theta.size, given_order, file_format is matlab.arrays)
        sinogram, at, slices = _one_slice(layout.in_usual_order(data, order), slice)
        if file_format is text.arrays:
            sinogram = without_angle_column(sinogram, theta)

        own_flat = entry.flat if entry else beside.get(contents.FLAT_NAME)
        own_dark = entry.dark if entry else beside.get(contents.DARK_NAME)
        flat_field = _field(flat, flat_files, own_flat, "flat", files, decimal)
        dark_field = _field(dark, dark_files, own_dark, "dark", files, decimal)
        cut = Cut(at, slices, sinogram.shape, order, order_is_given=axes is not None)
        sinogram = attenuation(sinogram, flat_field, dark_field, cut)

        if contents.HELSINKI_NAMES["source_to_axis"] in beside:
            options |= contents.helsinki_geometry(path, beside, cells=sinogram.shape[1])
            # At 0° this scanner has its source below the image, and `fan_beam` has it above.
            sinogram = sinogram[:, ::-1]
            theta = theta + 180

    if clockwise:
        theta = -theta
    given = {"axis": axis, **geometry}
    options |= {key: value for key, value in given.items() if value is not None}
    return Scan(sinogram, theta, **options)


def _angles(
    given: ArrayLike | str | Path | None,
    path: Path,
    beside: Arrays,
    entry: nxtomo.Entry | None,
    files: ExitStack,
    decimal: str | None,
) -> Vector:
    """Return in degrees an angle for each projection."""
    if given is None:
        return entry.angles() if entry else stated_angles(path, beside)
    if isinstance(given, str | Path):
        angle_file = Path(given).expanduser()
        angles = stated_angles(angle_file, open_arrays(angle_file, files, decimal))
    else:
        angles = vector(given, "angles")
    if entry and angles.size == entry.is_projection.size:  # one for each frame of any kind
        return angles[entry.is_projection]
    return angles


def _one_slice(data: Stored, wanted: int | None) -> tuple[Vector, int, int]:
    """Return a sinogram, its number, and the number of slices. `data` is in the usual order."""
    is_stack = len(data.shape) == 3
    slices = data.shape[1] if is_stack else 1
    at = slices // 2 if wanted is None else whole(wanted, "slice", 0)
    if at >= slices:
        cause = f"slice = {at}, but its slices are numbered 0 to {slices - 1}"
        raise UnreadableFile(data.path, cause)
    values = data.read(along=1 if is_stack else None, at=at)
    return by_angle(values, data.shape[0]), at, slices


def _field(
    given: ArrayLike | Source | None,
    paths: list[Path],
    own: Stored | None,
    argument: str,
    files: ExitStack,
    decimal: str | None,
) -> Field:
    """Return the flat or dark field: from the caller's files or numbers, or else the scan's own."""
    if paths:
        arrays = open_files(paths, files, decimal)
        return arrays[contents.field_name(paths[0], arrays, argument)]
    return own if given is None else cast(ArrayLike, given)
