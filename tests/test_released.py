"""Programs written against a release keep working: each name in released.txt keeps its calls."""

import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import l1book as lb
from l1book.methods import METHODS

Parameter = inspect.Parameter
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def released():
    """Yield the module, the name and the parameter list, if any, of each line of released.txt."""
    text = Path(__file__).with_name("released.txt").read_text(encoding="utf-8")
    for line in text.splitlines():
        if line.startswith("["):
            module = line.strip("[]")
        elif line and not line.startswith("#"):
            name, bracket, rest = line.partition("(")
            yield pytest.param(module, name, bracket + rest, id=f"{module}.{name}")


def look_up(module, name):
    """Return what a dotted name in a module stands for, be it only the field of a dataclass."""
    found = importlib.import_module(module)
    for part in name.split("."):
        fields = getattr(found, "__dataclass_fields__", {})
        found = fields[part] if part in fields else getattr(found, part)
    return found


def signature_of(parameters):
    """Return the signature that is written as, for example, ``(x, eps=0.0)``."""
    return inspect.signature(eval(f"lambda {parameters[1:-1]}: None", {"np": np}))


def positions(signature):
    """Return the names that positional arguments go to, in order."""
    kinds = (*POSITIONAL, Parameter.VAR_POSITIONAL)
    return [p.name for p in signature.parameters.values() if p.kind in kinds]


def keeps_default(was, now):
    """Say whether a call that leaves the parameter out still means the same."""
    if was.default is ...:
        return now.default is not Parameter.empty
    return was.default is Parameter.empty or now.default == was.default


def breaks(old, new):
    """Yield each way in which a call that fits the old signature could fail or change."""
    for name, was in old.parameters.items():
        now = new.parameters.get(name)
        if now is None:
            yield f"{name} is gone"
        elif now.kind != was.kind:
            yield f"{name} is of another kind"
        elif name in positions(old) and positions(new).index(name) != positions(old).index(name):
            yield f"{name} has moved"
        elif not keeps_default(was, now):
            yield f"{name} has lost its default"
    for name, now in new.parameters.items():
        required = now.default is Parameter.empty and now.kind not in VARIADIC
        if required and name not in old.parameters:
            yield f"{name} is new and required"


@pytest.mark.parametrize(("module", "name", "parameters"), list(released()))
def test_a_released_name_keeps_its_calls(module, name, parameters):
    found = look_up(module, name)
    if parameters:
        assert list(breaks(signature_of(parameters), inspect.signature(found))) == []
    else:
        assert not inspect.isfunction(found), "It was released as a value, not as a function."


def test_the_released_methods_keep_their_names():
    names = """active_newton conditional_gradient fista gradient_descent irgn irls ista landweber
        levenberg_marquardt newton semismooth_newton surrogate tigra generalised_krylov"""
    assert set(names.split()) <= set(METHODS)
    assert {"admm", "interior_point", "total_variation"} <= set(lb.methods.VARIATION_METHODS)


def test_moved_names_are_found_after_a_bare_import_and_are_not_shadowed_by_their_old_modules():
    program = """
import l1book as lb
assert "TotalVariation" in dir(lb) and "reconstruct" in dir(lb.ct)
lb.methods.pieces.armijo, lb.ct.examples.WALNUT, lb.methods.variation.interior_point
import l1book.ct.reconstruct, l1book.methods.admm
assert callable(lb.ct.reconstruct) and callable(lb.methods.admm)
from l1book.ct.scan import *
assert Scan is lb.ct.Scan
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_instances_keep_their_attributes():
    problem = lb.Problem(np.eye(2), [1, 2], alpha=1)
    scan = lb.ct.Scan(np.ones((2, 3)), [0, 90], axis=1)
    attributes = [
        (problem, "A y alpha delta p linear convex applications penalty"),
        (lb.Point(problem, np.zeros(2)), "problem x dual"),
        (lb.Functional(problem), "problem eps"),
        (scan, "name sinogram angles axis source_to_axis source_to_detector spacing"),
    ]
    for instance, names in attributes:
        assert set(names.split()) <= set(dir(instance))


OLD = "(A, y, alpha=1, *, p=1)"


@pytest.mark.parametrize(
    ("new", "complaint"),
    [
        ("(A, b, alpha=1, *, p=1)", "y is gone"),
        ("(A, y, alpha=1)", "p is gone"),
        ("(y, A, alpha=1, *, p=1)", "A has moved"),
        ("(A, y, delta=0, alpha=1, *, p=1)", "alpha has moved"),
        ("(A, y, *, alpha=1, p=1)", "alpha is of another kind"),
        ("(A, y, alpha=2, *, p=1)", "alpha has lost its default"),
        ("(A, y, alpha, *, p=1)", "alpha has lost its default"),
        ("(A, y, alpha=1, *, p=1, lower)", "lower is new and required"),
    ],
)
def test_a_break_is_noticed(new, complaint):
    assert complaint in breaks(signature_of(OLD), signature_of(new))


@pytest.mark.parametrize(
    "new", [OLD, "(A, y, alpha=1, delta=0, *, p=1)", "(A, y, alpha=1, *, lower=0, p=1, **more)"]
)
def test_a_new_optional_parameter_is_no_break(new):
    assert list(breaks(signature_of(OLD), signature_of(new))) == []


@pytest.mark.parametrize("name", ["minimise", "Problem.minimum", "Result.minimum"])
def test_a_missing_name_is_noticed(name):
    with pytest.raises(AttributeError):
        look_up("l1book", name)
