"""A progress bar for people, which leaves nothing behind in a log or a built page."""

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import TypeAlias

from tqdm import tqdm

DELAY = 2  # seconds; a run that ends sooner needs no bar

# Whether to show a bar; or the bar of a larger task, which its parts are to move.
Progress: TypeAlias = bool | tqdm | None


def progress_bar(name: str, progress: Progress) -> AbstractContextManager[tqdm]:
    """Return a bar. With ``progress=None`` it shows after two seconds, if somebody is watching."""
    if isinstance(progress, tqdm):
        return nullcontext(progress)
    delay = 0 if progress else DELAY
    shown = _somebody_is_watching() if progress is None else progress
    layout = "{desc}: step {n}{postfix}"
    return tqdm(desc=name, delay=delay, leave=False, bar_format=layout, disable=not shown)


def _somebody_is_watching() -> bool:
    """Say whether the output goes to a terminal, or to a notebook that a person runs."""
    in_terminal = bool(sys.stderr and sys.stderr.isatty())
    if "IPython" not in sys.modules:
        return in_terminal
    shell = sys.modules["IPython"].get_ipython()
    if not hasattr(shell, "kernel"):
        return in_terminal
    # A notebook that a person runs can ask for input; one that a build runs cannot.
    request = shell.kernel.get_parent()
    return request.get("content", {}).get("allow_stdin", in_terminal)
