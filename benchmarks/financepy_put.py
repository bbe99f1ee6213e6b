"""Times FinancePy on the same put. It runs in an environment of its own, as FinancePy pins numba."""

import json
import timeit

from financepy.models.equity_crr_tree import crr_tree_val
from financepy.models.equity_lsmc import BoundaryFitTypes, equity_lsmc
from financepy.utils.global_types import OptionTypes

PUT, FIT = OptionTypes.AMERICAN_PUT.value, BoundaryFitTypes.HERMITE_E.value
CALLS = {
    "tree": lambda: crr_tree_val(36.0, 0.06, 0.0, 0.2, 10_000, 1.0, PUT, 40.0, 1),
    "lsm": lambda: equity_lsmc(36.0, 0.06, 0.0, 0.2, 100_000, 50, 1.0, PUT, 40.0, 3, FIT, False, 1),
}
print(json.dumps({name: sorted(timeit.repeat(call, number=1, repeat=3))[1] for name, call in CALLS.items()}))
