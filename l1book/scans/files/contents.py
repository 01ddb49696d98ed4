"""Which of a file's arrays is the sinogram, and what the arrays beside it say about the scan.

Three conventions are known by their names. Data Exchange has ``exchange/data``, with ``theta``,
``data_white`` and ``data_dark`` beside it. The Helsinki Tomography Challenge has a struct with
``sinogram`` and ``parameters``. NXtomo has a file of its own here. In any other file the sinogram
is the only table.
"""

from dataclasses import replace
from pathlib import Path

from l1book.inputs import one_of
from l1book.scans.files import nxtomo
from l1book.scans.files.layout import USUAL_ORDER
from l1book.scans.files.stored import Arrays, Stored, UnreadableFile, warn_caller

EXCHANGE = "exchange/data"
FLAT_NAME = "data_white"
DARK_NAME = "data_dark"
HELSINKI_NAMES = {  # for the keywords of `Scan`
    "source_to_axis": "parameters/distanceSourceOrigin",
    "source_to_detector": "parameters/distanceSourceDetector",
    "spacing": "parameters/pixelSizePost",
}


def sinogram_name(path: Path, arrays: Arrays, variable: str | None) -> str:
    """Return the name of the sinogram or stack: `variable`, or else the only candidate."""
    candidates = [name for name, array in arrays.items() if array.long_axes >= 2 or array.fault]
    if not candidates:
        raise UnreadableFile(path, "it has no table")
    if variable:
        name = str(variable).lstrip("/")
        for candidate in candidates:
            if name.startswith(candidate + "/") and arrays[candidate].fault:
                name = candidate  # the whole group or struct cannot be read
        one_of(name, "variable", candidates)
    else:
        names = _by_convention(arrays, candidates) or _tables(path, arrays)
        if len({arrays[name] for name in names}) > 1:  # links give one array several names
            raise UnreadableFile(path, f"it holds {names}; pass one as variable=")
        name = names[0]
    if arrays[name].fault:
        raise UnreadableFile(path, arrays[name].fault)
    return name


def _by_convention(arrays: Arrays, candidates: list[str]) -> list[str]:
    named = [name for name in candidates if name == EXCHANGE or name.endswith("/sinogram")]
    frames = [name for name in candidates if nxtomo.is_frames(name, arrays)]
    at_detector = [name for name in frames if name.endswith(nxtomo.DETECTOR + "data")]
    return named or at_detector or frames


def _tables(path: Path, arrays: Arrays) -> list[str]:
    """Return the tables but for flat and dark fields. Any unreadable array might be one too."""
    fields = (FLAT_NAME, DARK_NAME)
    tables = [name for name, array in arrays.items() if array.long_axes >= 2]
    tables = [name for name in tables if name.rpartition("/")[2] not in fields]
    faults = [array.fault for array in arrays.values() if array.fault]
    if not tables:
        raise UnreadableFile(path, faults[0] if faults else "it has only flat or dark fields")
    if faults and len(tables) == 1:
        doubt = f"{tables[0]} is taken for the sinogram of {path}, but {faults[0]}"
        warn_caller(f"{doubt}. Pass variable=... to confirm it.")
    return tables


def with_implied_axes(name: str, data: Stored, count: int) -> Stored:
    """Data Exchange may leave out `axes` for the usual order. If that fits, there is no doubt."""
    if name == EXCHANGE and not data.axes and data.shape[0] == count:
        return replace(data, axes=USUAL_ORDER)
    return data


def field_name(path: Path, arrays: Arrays, argument: str) -> str:
    """Return the name of the array in a file that was given as the `argument` flat or dark."""
    usual = FLAT_NAME if argument == "flat" else DARK_NAME
    named = [name for name in arrays if name.rpartition("/")[2] in (argument, usual)]
    tables = [name for name, array in arrays.items() if array.long_axes >= 2]
    names = named or tables or list(arrays)
    if len({arrays[name] for name in names}) != 1 or nxtomo.is_frames(names[0], arrays):
        cause = f"none of {list(arrays)[:9]} is plainly the {argument} field; pass it as an array"
        raise UnreadableFile(path, cause)
    return names[0]


def seen_from(name: str, arrays: Arrays) -> Arrays:
    """Return all arrays, with those in the same group as `name` under their short names."""
    group, slash, _ = name.rpartition("/")
    prefix = group + slash
    inside = {other: array for other, array in arrays.items() if other.startswith(prefix)}
    outside = {other: array for other, array in arrays.items() if other not in inside}
    return outside | {other.removeprefix(prefix): array for other, array in inside.items()}


def helsinki_geometry(path: Path, beside: Arrays, cells: int) -> dict[str, float]:
    """Return the fan beam that a file of the Helsinki Tomography Challenge states."""
    geometry = {"axis": (cells - 1) / 2}  # these sinograms come centred
    for keyword, name in HELSINKI_NAMES.items():
        if name not in beside:
            raise UnreadableFile(path, f"it has no {name}")
        values = beside[name].read()
        if values.size != 1:
            raise UnreadableFile(path, f"its {name} is not one number")
        geometry[keyword] = values.item()
    return geometry
