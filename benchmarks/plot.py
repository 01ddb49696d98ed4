"""Draw the least gap so far against time, in one panel for each case."""

import math
from dataclasses import dataclass

from contest import DEFAULT, NEWTON, PYLOPS, RAMP, RESTARTED
from matplotlib.figure import Figure
from outcomes import Answer, Trial

LOOKS = {
    DEFAULT: ("#222222", "*"),
    RAMP: ("#888888", "x"),
    NEWTON: ("#D55E00", "o"),
    "skglm": ("#009E73", "D"),
    "celer": ("#CC79A7", "s"),
    "scikit-learn": ("#E69F00", "P"),
    PYLOPS: ("#56B4E9", "v"),
    RESTARTED: ("#0072B2", "^"),
}
# Inches.
PANEL_WIDTH = 5.5
PANEL_HEIGHT = 3.2
LEGEND_HEIGHT = 0.8
# An exact answer would stretch the axis, so no gap is drawn below this share of the goal.
FLOOR = 0.01


@dataclass(frozen=True)
class Panel:
    """One trial, with what the figure says of its case."""

    title: str
    goal: float
    trial: Trial


def records(answers: list[Answer]) -> list[Answer]:
    """Return the answers that are better than all before them."""
    best: list[Answer] = []
    for answer in answers:
        if not best or answer.gap < best[-1].gap:
            best.append(answer)
    return best


def draw(panels: list[Panel]) -> Figure:
    """Return the figure, with two panels to a row."""
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    size = (PANEL_WIDTH * columns, PANEL_HEIGHT * rows + LEGEND_HEIGHT)
    fig = Figure(figsize=size, layout="constrained")
    lines = {}
    for index, panel in enumerate(panels, 1):
        ax = fig.add_subplot(rows, columns, index)
        ax.set(xscale="log", yscale="log", xlabel="seconds", ylabel="relative duality gap")
        ax.set_title(panel.title)
        ax.axhline(panel.goal, color="grey", linestyle=":")
        for name, outcome in panel.trial.items():
            answers = records(outcome.answers)
            seconds = [answer.seconds for answer in answers]
            gaps = [max(answer.gap, FLOOR * panel.goal) for answer in answers]
            colour, marker = LOOKS[name]
            (line,) = ax.plot(seconds, gaps, color=colour, marker=marker, markersize=4)
            lines[name] = line  # one of each solver is enough for the legend
    fig.legend(lines.values(), lines, loc="outside lower center", ncols=2 * columns, frameon=False)
    return fig
