"""Classic formulas, for quick estimates. The inversion does not use them.

Arguments may be arrays, in any consistent units. Times are two-way, and angles are in degrees.
"""

from svtbayes.formulas.moveout import interval_a4, interval_ellipses, long_spread_time, weak_a4
from svtbayes.formulas.reflection import linear_reflection

__all__ = ["interval_a4", "interval_ellipses", "linear_reflection", "long_spread_time", "weak_a4"]
