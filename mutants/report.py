"""Count the verdicts, and list what needs attention."""

from collections import Counter
from dataclasses import dataclass

from mutants.listed import BEFORE_REASON
from mutants.printed import IN_PRINT
from mutants.verdicts import Verdict


@dataclass
class Outcome:
    """The verdicts on a chapter, and the entries of its list that excuse no miss."""

    chapter: str
    verdicts: dict[str, Verdict]
    stale: list[str]


def outcome(
    chapter: str, verdicts: dict[str, Verdict], listed: dict[str, str], all_names: list[str]
) -> Outcome:
    """Apply the list of harmless survivors to the verdicts, which may be those of a sample."""
    verdicts = dict(verdicts)
    stale = []
    for name in listed:
        if verdicts.get(name) is Verdict.MISSED:
            verdicts[name] = Verdict.LISTED
        elif name in verdicts:
            stale.append(f"{name}{BEFORE_REASON}{verdicts[name]}")
        elif name not in all_names:
            stale.append(f"{name}{BEFORE_REASON}no such mutant")
    return Outcome(chapter, verdicts, stale)


def tally(outcomes: list[Outcome], in_print: bool | None = None) -> Counter[Verdict]:
    """Return how often each verdict was given: in all, or to changes of the LaTeX or the code."""
    verdicts = [pair for found in outcomes for pair in found.verdicts.items()]
    return Counter(verdict for name, verdict in verdicts if in_print in (None, IN_PRINT in name))


def score(counts: Counter[Verdict]) -> float | None:
    """Return caught / (caught + missed), or None if there is neither."""
    false = counts[Verdict.CAUGHT] + counts[Verdict.MISSED]
    return counts[Verdict.CAUGHT] / false if false else None


def report(outcomes: list[Outcome]) -> str:
    """Return the misses, the stale entries and a table of the counts."""
    lines = []
    for found in outcomes:
        misses = [name for name, verdict in found.verdicts.items() if verdict is Verdict.MISSED]
        if misses:
            lines += [f"# Missed in {found.chapter}", *misses, ""]
        if found.stale:
            lines += [f"# Stale in mutants/harmless/{found.chapter}.txt", *found.stale, ""]

    rows = [["chapter", *Verdict, "score"]]
    rows += [_row(found.chapter, tally([found])) for found in outcomes if found.verdicts]
    total = tally(outcomes)
    rows.append(_row("in code", tally(outcomes, in_print=False)))
    rows.append(_row("in print", tally(outcomes, in_print=True)))
    rows.append(_row("all", total))
    width = max(len(row[0]) for row in rows)
    for name, *cells in rows:
        lines.append(name.ljust(width) + "".join(cell.rjust(10) for cell in cells))

    if total[Verdict.LISTED]:
        unexcused = total + Counter({Verdict.MISSED: total[Verdict.LISTED]})
        lines.append(
            f"\nSurvivors that are harmless only by a model-labelled reason: "
            f"{total[Verdict.LISTED]}. Counted as misses, they give {_percent(unexcused)}."
        )
    return "\n".join(lines) + "\n"


def _row(name: str, counts: Counter[Verdict]) -> list[str]:
    return [name, *(str(counts[verdict]) for verdict in Verdict), _percent(counts)]


def _percent(counts: Counter[Verdict]) -> str:
    share = score(counts)
    return "none" if share is None else f"{share:.1%}"
