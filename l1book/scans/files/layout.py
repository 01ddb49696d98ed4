"""Which axis of an array runs over the angles, which over the slices, and which over the cells.

They have the names of Data Exchange: theta, y and x. The caller's word counts first, then the
file's. Otherwise the number of angles tells which is theta, and y is taken to come before x.
"""

import re

from l1book.scans.files.stored import Stored, UnreadableFile, warn_caller, without

Order = tuple[str, ...]

USUAL_ORDER = ("theta", "y", "x")
TABLE_ORDER = ("theta", "x")
MEANING = "theta counts the angles, y the slices and x the cells"


def given_order(axes: str | None) -> Order | None:
    """Check the argument `axes`."""
    if axes is None:
        return None
    order = tuple(re.findall(r"\w+", str(axes)))
    if set(order) not in (set(USUAL_ORDER), set(TABLE_ORDER)) or len(set(order)) < len(order):
        raise ValueError(f'axes = {axes!r} is not like "y:theta:x" or "x:theta", where {MEANING}.')
    return order


def stated_order(array: Stored) -> Order | None:
    """Return the order that the file states, if its names can be understood."""
    names = [name.lower() for name in array.axes]
    roles = ["theta" if re.search("theta|angle", name) else name for name in names]
    if "y" not in roles:  # the rotation axis is often called z
        roles = ["y" if role == "z" else role for role in roles]
    expected = TABLE_ORDER if len(array.shape) == 2 else USUAL_ORDER
    if len(roles) != len(array.shape) or sorted(roles) != sorted(expected):
        return None
    return tuple(roles)


def order_of(data: Stored, count: int, given: Order | None, from_matlab: bool) -> Order:
    """Return the order of the axes of a sinogram or a stack with `count` angles."""
    shape = data.shape
    if 0 in shape:
        raise UnreadableFile(data.path, f"its array of shape {shape} is empty")
    if given == TABLE_ORDER or given == TABLE_ORDER[::-1]:
        if len(shape) == 3 and shape[0] == 1:  # a TIFF of one page
            given = ("y", *given)
    order = given or stated_order(data)
    if order is not None:
        if len(order) != len(shape) or shape[order.index("theta")] != count:
            cause = f"its shape {shape} is not {':'.join(order)} with {count} angles"
            raise UnreadableFile(
                data.path, f"{cause}; check angles, or pass axes=..., where {MEANING}"
            )
        return order
    if len(shape) not in (2, 3) or count not in shape:
        layout = "cells" if len(shape) == 2 else "slices × cells"
        cause = f"its shape {shape} is not {count} angles × {layout}; check angles"
        raise UnreadableFile(data.path, cause)
    if len(shape) == 2:
        return TABLE_ORDER if shape[0] == count else TABLE_ORDER[::-1]
    return _order_of_stack(data, count, from_matlab)


def _order_of_stack(data: Stored, count: int, from_matlab: bool) -> Order:
    """Go by the shape, and say so where it leaves a doubt."""
    position = data.shape.index(count)
    first, second = without(data.shape, position)
    usual = _with_theta(("y", "x"), position)
    other = _with_theta(("x", "y"), position)
    if first == 1:
        return usual
    if second == 1:
        return other

    # MATLAB users mostly put the slices last, and few stacks have more slices than cells.
    looks_reversed = first > second
    is_doubtful = from_matlab or (looks_reversed and position == 1)
    if not is_doubtful and data.shape[:2] == (count, count):
        other = ("y", "theta", "x")
        is_doubtful = True
    choice = f'pass axes="{":".join(usual)}" or axes="{":".join(other)}", where {MEANING}'
    doubt = f"its shape {data.shape} leaves the order of its axes ambiguous; {choice}"
    if position == 2 or (from_matlab and looks_reversed):
        raise UnreadableFile(data.path, doubt)
    if is_doubtful:
        warn_caller(f"{data.path} is read as {':'.join(usual)}, but {doubt}.")
    return usual


def _with_theta(others: Order, position: int) -> Order:
    return (*others[:position], "theta", *others[position:])


def in_usual_order(array: Stored, order: Order) -> Stored:
    """Return the array with those of the axes theta, y and x that it has, in this order."""
    return array.transposed([order.index(name) for name in USUAL_ORDER if name in order])
