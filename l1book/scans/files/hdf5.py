"""HDF5, through h5py. Every dataset is listed, and only the part asked for is read.

A dataset may have its values in other files. If one of those is missing, HDF5 skips the link or
returns zeros, so we look for them ourselves.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from l1book.extras import require
from l1book.scans.files.stored import (
    Arrays,
    Stored,
    UnreadableFile,
    check_size,
    index_of,
    library_errors,
    unreadable,
)

if TYPE_CHECKING:
    from h5py import Dataset, Group

PREFIX_VARIABLES = ("HDF5_VDS_PREFIX", "HDF5_EXTFILE_PREFIX")  # more folders in which HDF5 looks
MAX_NESTING = 16  # of virtual datasets; as many as HDF5 follows of links


def arrays(path: Path, files: ExitStack) -> Arrays:
    """Return the datasets of all groups. Two names of one dataset get the same `Stored`."""
    require("h5py")
    import h5py

    with library_errors(path):
        file = files.enter_context(h5py.File(path, "r"))
    found: Arrays = {}
    offered = cache(partial(_stored, path))
    for name, dataset in _datasets(path, [file], ""):
        if dataset is None:
            target = _target(path, file, name)
            found[name] = unreadable(path, f"its {name} links to {target}, which is missing")
        else:
            found[name] = offered(dataset)
    return found


def _datasets(
    path: Path, trail: list["Group"], prefix: str
) -> Iterator[tuple[str, "Dataset | None"]]:
    """Yield all below the last group of the `trail`, through links too; None for a broken one."""
    import h5py

    group = trail[-1]
    with library_errors(path):
        members = list(group.items())
    for name, member in members:
        if member is None or isinstance(member, h5py.Dataset):
            yield f"{prefix}{name}", member
        elif isinstance(member, h5py.Group) and member not in trail:
            yield from _datasets(path, [*trail, member], f"{prefix}{name}/")


def _target(path: Path, file: "Group", name: str) -> str:
    """Say where a broken link leads."""
    import h5py

    with library_errors(path):
        link = file.get(name, getlink=True)
        if isinstance(link, h5py.SoftLink):
            link = file.get(link.path, link, getlink=True)
    if isinstance(link, h5py.ExternalLink):
        return f"{link.path} in {link.filename}"
    return getattr(link, "path", "an object")


def _stored(path: Path, dataset: "Dataset") -> Stored:
    def get(along: int | None, at: int) -> ArrayLike:
        _check_storage(path, dataset, MAX_NESTING)
        index = index_of(along, at)
        with library_errors(path):
            return dataset[index]

    with library_errors(path):
        shape = dataset.shape  # None for a dataset that holds nothing
        units = dataset.attrs.get("units", dataset.attrs.get("unit", ""))
        axes = dataset.attrs.get("axes", "")
    axis_names = re.findall(r"[^:,\s]+", _text(axes))
    return Stored(path, shape or (), get, _text(units), tuple(axis_names))


def _text(attribute: ArrayLike) -> str:
    """Return an attribute as text. It may be stored as bytes, or as an array of either."""
    words = []
    for word in np.ravel(attribute):
        # Old programs write the degree sign in Latin-1, which h5py hands on as a surrogate.
        encoded = word if isinstance(word, bytes) else str(word).encode(errors="surrogateescape")
        words.append(encoded.decode(errors="replace").replace("\ufffd", "°"))
    return ":".join(words)


def _check_storage(path: Path, dataset: "Dataset", nesting: int) -> None:
    """Refuse a dataset whose values cannot be found, or not be unpacked within the limit."""
    import h5py

    with library_errors(path):
        folder = Path(dataset.file.filename).parent
        settings = dataset.id.get_create_plist()
        filters = list(map(settings.get_filter, range(settings.get_nfilters())))
        raw_files = dataset.external or []
        sources = dataset.virtual_sources() if dataset.is_virtual else []
    if filters:
        check_size(path, math.prod(dataset.chunks))  # a chunk is unpacked whole
    for code, *_ in filters:
        if not h5py.h5z.filter_avail(code):
            cause = f"it is compressed by filter {code}; install hdf5plugin, and import it first"
            raise UnreadableFile(path, cause)
    for file_name, *_ in raw_files:
        _locate(path, file_name, folder)
    if nesting == 0:
        raise UnreadableFile(path, "its virtual datasets refer to each other")

    for file_name, name in sorted({(source.file_name, source.dset_name) for source in sources}):
        if "%b" in file_name + name:  # a series of open length, which ends where its files do
            continue
        own_file = file_name == "."
        location = dataset.file.filename if own_file else _locate(path, file_name, folder)
        with library_errors(Path(location)):
            file = h5py.File(location, "r")
        with file:
            with library_errors(Path(location)):
                source = file.get(name)
            if not isinstance(source, h5py.Dataset):
                raise UnreadableFile(
                    path, f"its values lie in {name} of {location}, which is missing"
                )
            _check_storage(path, source, nesting - 1)


def _locate(path: Path, file_name: str, folder: Path) -> Path:
    """Find a file that holds values for one in `folder`, where HDF5 would look for it."""
    stated = Path(file_name.replace("%%", "%"))
    relative = stated.name if stated.is_absolute() else stated
    places = [stated] if stated.is_absolute() else []
    for variable in PREFIX_VARIABLES:
        prefixes = os.environ.get(variable, "").replace("${ORIGIN}", str(folder))
        places += [Path(prefix, relative) for prefix in prefixes.split(os.pathsep) if prefix]
    for place in [*places, folder / relative, Path(relative)]:
        if place.is_file():
            return place
    raise UnreadableFile(path, f"its values lie in {file_name}, which is missing")
