"""A check that cannot fail is worth nothing, so most of these make one fail."""

import re
import warnings

import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import l1book as lb
from l1book import display
from l1book.display import check, expected_warnings, figure, images, look, slider, sliders, trace
from l1book.methods import METHODS

H = np.geomspace(1e-4, 1e-1, 5)


@pytest.mark.parametrize(
    "failing",
    [
        lambda: check.at_most([1, 2 + 1e-9], 2, "claim"),
        lambda: check.at_most(1e-30, 0, "claim"),
        lambda: check.at_most([], 1, "claim"),
        lambda: check.at_most([0, np.nan], 1, "claim"),
        lambda: check.at_most(0, np.inf, "claim"),
        lambda: check.at_most(np.zeros((3, 1)), np.ones(3), "claim"),
        lambda: check.close([1, 1e-20], [1, 2e-20], "claim"),
        lambda: check.close(np.nan, np.nan, "claim"),
        lambda: check.that([True, False], "claim"),
        lambda: check.that([], "claim"),
        lambda: check.that(0.5, "claim"),
        lambda: check.rate(H, H, 2, "claim"),
        lambda: check.rate(H, H**3, 2, "claim"),
        lambda: check.rate(H, H, 2, "claim", or_more=True),
        lambda: check.rate(H, 0 * H, 2, "claim"),
        lambda: check.rate(H[:2], H[:2], 1, "claim"),
        lambda: check.taylor(np.exp, [1, 1.001], "claim"),
        lambda: check.taylor(np.exp, [1, 1, 0.9], "claim"),
    ],
)
def test_false_empty_and_nan_claims_fail(failing, capsys):
    with pytest.raises(AssertionError, match="claim"):
        failing()
    assert "✓" not in capsys.readouterr().out


def test_a_failure_shows_the_offending_input():
    x = np.array([[1, 2], [30, 40], [3, 4]])
    with pytest.raises(AssertionError, match=r"70 > 10 at the input array\(\[30, 40\]\)"):
        check.at_most(x.sum(axis=1), 10, "claim", inputs=x)


def test_true_claims_report_their_margin(capsys):
    check.at_most([1, 3], [4, 4], "claim")
    check.rate(H, H**3, 2, "claim", or_more=True)
    check.taylor(np.exp, [1, 1, 1], "claim")
    assert re.search(r"0\.75 of the bound\n.*slope 3\.00.*\n.*slope 3\.00", capsys.readouterr().out)


def test_trial_vectors_are_tiny_huge_sparse_and_on_the_seam():
    x = abs(check.trial_vectors(0.1, 8))
    assert 0 < x.max(axis=1).min() < 1e-6 and x.max() > 1e4
    assert (x == 0.1).any() and set(np.count_nonzero(x, axis=1)) >= {1, 8}


def test_each_method_has_its_own_colour_and_marker():
    for key in ("color", "marker"):
        assert len({look(method)[key] for method in METHODS}) == len(METHODS)


def test_compared_images_share_a_grey_scale():
    fig = images({"first": np.eye(2), "second": 5 * np.eye(2)})
    assert [ax.images[0].get_clim() for ax in fig.axes[:2]] == [(0, 1), (0, 1)]


def draw_line(height):
    fig, ax = figure()
    ax.plot([0, 1], [0, height])
    return fig


def test_moving_the_widget_swaps_the_frame():
    frames = [b"first", b"second"]
    control, picture = sliders._widget(frames, ["1", "2"], 0, "height").children
    assert picture.value == frames[0]
    control.value = 1
    assert picture.value == frames[1]


def test_a_slider_comes_as_widget_html_and_still(monkeypatch):
    shown = []
    monkeypatch.setattr(sliders, "display", lambda thing, **_: shown.append(thing))
    slider(draw_line, [1, 2, 3], "a < b", "A line. It rises.", start=3)
    forms, caption = shown
    frames = re.findall(r'base64,([^"]+)" alt="A line', forms["text/html"])
    assert len(set(frames)) == 3 and forms["image/png"] == frames[2]
    assert "application/vnd.jupyter.widget-view+json" in forms
    assert "a &lt; b" in forms["text/html"] and caption.data == "A line. It rises."


def test_expected_warnings_become_output_and_numerical_ones_stay_errors(capsys):
    with expected_warnings():
        lb.solve(lb.Problem(np.eye(2), [1, 2], 1), "ista", step=0.1, max_iter=1)
    assert capsys.readouterr().out.startswith("ConvergenceWarning: ista did not converge")
    with pytest.raises(RuntimeWarning), expected_warnings():
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)


def test_trace_returns_the_start_and_each_step():
    iterates = trace(lb.Problem([[1]], [3], 2), "ista", 3, step=0.5)
    assert iterates.ravel().tolist() == [0, 1, 1.5, 1.75]


def test_a_method_that_the_book_does_not_know_has_a_look_of_its_own():
    mine = display.look("my_method")
    assert mine == display.look("my_method") and mine["label"] == "my_method"
    assert mine["marker"] not in {display.look(method)["marker"] for method in METHODS}


@pytest.mark.parametrize("style", ["default", "dark_background"])
def test_labels_and_lines_stand_out_from_the_background(style):
    with matplotlib.style.context(style):
        fig, ax = display.figure()
        colours = [ax.set_xlabel("x").get_color(), display.look("active_newton")["color"]]
    for colour in colours:
        assert abs(np.mean(to_rgb(colour)) - np.mean(to_rgb(fig.get_facecolor()))) > 0.5
