"""Choose α, or the step at which to stop, from the data.

`holding_out.py` judges solutions by rows that they have not seen, and so chooses the last step.
`alpha.py` chooses α in that way or by the discrepancy, among the minimisers of `trials.py`.
"""

from l1book.choose.alpha import choose_alpha
from l1book.choose.holding_out import Choice, best_along, choose_stop, split

__all__ = ["Choice", "best_along", "choose_alpha", "choose_stop", "split"]
