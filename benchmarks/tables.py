"""Sum up the trials of each case as ranges of seconds, and the median and range of the lead."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass

from contest import DEFAULT, FAR_BEHIND, RAMP, fastest_peer
from outcomes import Outcome, Trial
from report import markdown

LEGEND = f"""\
A trial is one run on one seed. Each range is from the least to the greatest over the trials. A lead
is the fastest peer's time over ours within one trial, and is given as the median and the range.
"> 20 (1e-03)" is a run that met its cap, with its best gap. "[1 of 8]" counts the trials behind an
entry. Without --thorough, later trials leave out newton, and any peer that in the first met its cap
or took over {FAR_BEHIND} times as long as the fastest.
"""


@dataclass(frozen=True, order=True)
class Entry:
    """A number in a table. Its sign is "> " if a cap makes it only a bound."""

    value: float
    sign: str = ""


def span(entries: list[Entry], write: Callable[[float], str]) -> str:
    """Write the least and the greatest entry, or one of them if they read the same."""
    least = min(entries)
    greatest = max(entries)
    start = least.sign + write(least.value)
    end = greatest.sign + write(greatest.value)
    return start if start == end else f"{start}–{end}"


def count_note(count: int, trials: int) -> str:
    return f" [{count} of {trials}]" if count < trials else ""


def describe(outcomes: list[Outcome]) -> str:
    """Write the range of a solver's seconds, and how near it came if it missed the goal."""
    times = [Entry(each.seconds, "> " if each.status == "capped" else "") for each in outcomes]
    text = span(times, "{:.3g}".format)
    stalled = best_gaps(outcomes, "stalled")
    if stalled:
        text += f" (stalls at {stalled})"
    capped = best_gaps(outcomes, "capped")
    if capped:
        text += f" ({capped})"
    return text


def best_gaps(outcomes: list[Outcome], status: str) -> str:
    """Write the range of the best gaps with this status, and their count if some lack it."""
    gaps = [Entry(each.best_gap) for each in outcomes if each.status == status and each.best_gap]
    if not gaps:
        return ""
    text = span(gaps, "{:.0e}".format)
    if len(gaps) < len(outcomes):
        text += f" in {len(gaps)}"
    return text


def seconds_cell(name: str, trials: list[Trial]) -> str:
    outcomes = [trial[name] for trial in trials if name in trial]
    if not outcomes:
        return ""
    return describe(outcomes) + count_note(len(outcomes), len(trials))


def lead(name: str, trial: Trial) -> Entry | None:
    """Return the time of the fastest peer over that of one of ours, if ours reached the goal."""
    ours = trial.get(name)
    peer = fastest_peer(trial)
    if ours is None or peer is None or ours.status != "reached":
        return None
    return Entry(peer.seconds / ours.seconds, "> " if peer.status == "capped" else "")


def median(entries: list[Entry]) -> Entry:
    """Return the median. It is only a bound if an entry in the lower half is."""
    lower_half = sorted(entries)[: len(entries) // 2 + 1]
    sign = max(entry.sign for entry in lower_half)
    return Entry(statistics.median(entry.value for entry in entries), sign)


def lead_cell(name: str, trials: list[Trial]) -> str:
    leads = [lead(name, trial) for trial in trials]
    known = [entry for entry in leads if entry is not None]
    if not known:
        return ""
    write = "{:.3g}".format
    return f"{span([median(known)], write)}× ({span(known, write)})" + count_note(
        len(known), len(trials)
    )


def tables(results: dict[str, list[Trial]], names: list[str]) -> str:
    """Return the table of seconds, the table of leads and their legend, as Markdown."""
    seconds = []
    leads = []
    for key, trials in results.items():
        start = {"case": key, "trials": str(len(trials))}
        seconds.append(start | {name: seconds_cell(name, trials) for name in names})
        ours = [name for name in (DEFAULT, RAMP) if name in names]
        leads.append(start | {name: lead_cell(name, trials) for name in ours})
    return f"Seconds\n\n{markdown(seconds)}\nLead\n\n{markdown(leads)}\n{LEGEND}"
