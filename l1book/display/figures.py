"""Figures in the style of the book. They are made without pyplot, so none shows by itself."""

import math
from base64 import b64encode
from collections.abc import Mapping
from io import BytesIO
from typing import Any, overload
from zlib import crc32

import matplotlib
import numpy as np
from IPython.display import Markdown, display
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

# Okabe and Ito's colours and some of Tol's, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222"]
_BLUE, _VERMILION, _GREEN, _PURPLE, _ORANGE, _SKY_BLUE, _BLACK = COLOURS
_LOOKS = {
    "ista": (_SKY_BLUE, "v", "ISTA"),
    "fista": (_BLUE, "^", "FISTA"),
    "gradient_descent": (_ORANGE, "s", "gradient descent"),
    "levenberg_marquardt": (_GREEN, "D", "Levenberg–Marquardt"),
    "newton": (_VERMILION, "o", "Newton"),
    "landweber": ("#999933", "<", "Landweber"),
    "tigra": ("#882255", ">", "TIGRA"),
    "irgn": ("#994F00", "d", "IRGN"),
    "irls": (_PURPLE, "P", "IRLS"),
    "generalised_krylov": ("#004D40", "H", "generalised Krylov"),
    "surrogate": ("#888888", "X", "surrogate"),
    "conditional_gradient": ("#332288", "p", "conditional gradient"),
    "semismooth_newton": ("#AA4499", "h", "semismooth Newton"),
    "active_newton": (_BLACK, "*", "active Newton"),
}
_SPARE_COLOURS = ["#CC3311", "#44AA99", "#6699CC", "#997700", "#117733"]
_SPARE_MARKERS = "x+12"  # four beside five colours, which makes twenty pairs

PAGE_PIXELS = 750  # the width at which a figure is displayed
# Lengths in inches.
_PAGE_WIDTH = 7.5
_IMAGES_WIDTH = 6.7  # the page less a colour bar
_TALLEST_IMAGE = 3  # so that a single image does not fill the screen
_TITLE_LINE = 0.2


def look(method: str, **changes: object) -> dict[str, Any]:
    """Return a method's colour, marker and label, as keywords for ``ax.plot``.

    A method that the book does not know gets a spare colour and marker, always the same.
    """
    spare = crc32(method.encode())
    colour = _SPARE_COLOURS[spare % len(_SPARE_COLOURS)]
    marker = _SPARE_MARKERS[spare % len(_SPARE_MARKERS)]
    colour, marker, label = _LOOKS.get(method, (colour, marker, method))
    return {"color": _visible(colour), "marker": marker, "label": label, **changes}


def _background() -> str:
    """Return the colour for which the reader's style has chosen that of the labels."""
    return matplotlib.rcParams["axes.facecolor"]


def _visible(colour: str) -> str:
    """Return a colour, or on a dark background that colour mixed half and half with white."""
    dark = np.mean(to_rgb(_background())) < 0.5
    return to_hex((1 + np.array(to_rgb(colour))) / 2) if dark else colour


def _set_style() -> None:
    colours = [_visible(colour) for colour in COLOURS]
    matplotlib.rc("axes", prop_cycle=f"cycler(color={colours})", titlesize="medium")
    matplotlib.rc("axes.spines", top=False, right=False)
    matplotlib.rc("legend", frameon=False, fontsize="small")
    matplotlib.rc("lines", markersize=4.5)


@overload
def figure(*, height: float = ...) -> tuple[Figure, Axes]: ...
@overload
def figure(
    rows: int = ..., columns: int = ..., height: float = ..., **options: Any
) -> tuple[Figure, Axes | NDArray[np.object_]]: ...
def figure(
    rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any
) -> tuple[Figure, Axes | NDArray[np.object_]]:
    """Return ``(fig, axes)`` as wide as the page and `height` inches high, like ``subplots``."""
    _set_style()
    fig = Figure(figsize=(_PAGE_WIDTH, height), layout="constrained", facecolor=_background())
    return fig, fig.subplots(rows, columns, **options)


def images(
    pictures: Mapping[str, ArrayLike],
    columns: int = 3,
    limits: tuple[float, float] | None = None,
    label: str = "",
) -> Figure:
    """Draw images under their titles in one grey scale, by default that of the first."""
    columns = min(columns, len(pictures))
    rows = math.ceil(len(pictures) / columns)
    title_lines = max(len(title.split("\n")) for title in pictures)
    image_height = min(_IMAGES_WIDTH / columns, _TALLEST_IMAGE)
    row_height = image_height + _TITLE_LINE * (title_lines + 1)  # one line more parts the rows
    fig, _ = figure(rows, columns, rows * row_height)
    axes = fig.axes

    if limits is None:
        first = np.asanyarray(next(iter(pictures.values())))
        limits = (first.min(), first.max())
    low, high = limits
    for ax in axes:
        ax.set_axis_off()
    for ax, (title, picture) in zip(axes, pictures.items(), strict=False):
        drawn = ax.imshow(picture, cmap="gray", vmin=low, vmax=high, interpolation="nearest")
        ax.set_title(title, fontsize="medium" if columns < 4 else "small")
    # The bar grows longer with the rows, and its aspect keeps it from growing wider.
    fig.colorbar(drawn, ax=axes, shrink=0.7, aspect=20 * rows, pad=0.02, label=label)
    return fig


def png(fig: Figure, dpi: int = 150) -> bytes:
    """Return a figure as the bytes of a PNG file."""
    file = BytesIO()
    fig.savefig(file, format="png", dpi=dpi, facecolor="auto")
    return file.getvalue()


def as_text(picture: bytes) -> str:
    """Return a file in base 64, as notebooks and pages embed it."""
    return b64encode(picture).decode()


def one_line(caption: str) -> str:
    """Return a caption without the line breaks and indents that it has in a cell."""
    return " ".join(caption.split())


def first_sentence(caption: str) -> str:
    """Return the part of a caption that serves as alternative text."""
    return caption.partition(". ")[0]


def show(fig: Figure, caption: str) -> None:
    """Display a figure and its caption, whose first sentence is the alternative text."""
    caption = one_line(caption)
    alt = first_sentence(caption)
    # IPython's own Image would do, but in version 7, which Colab has, it takes no such text.
    forms = {"image/png": as_text(png(fig)), "text/plain": alt}
    display(forms, raw=True, metadata={"image/png": {"width": PAGE_PIXELS, "alt": alt}})
    display(Markdown(caption))
