"""LAS files for tests, written without lasio."""

import numpy as np

FOOT = 0.3048


def las_text(depth, curves, *, depth_unit="M", well="EKB .M 25 :", wrap=False, version="2.0"):
    """A file's text. `curves` holds values by "MNEMONIC.UNIT", and NaN is written as null."""
    lines = [
        *("~Version", f" VERS. {version} :", f" WRAP. {'YES' if wrap else 'NO'} :"),
        *("~Well", f" STRT.{depth_unit} {depth[0]} :", " NULL. -999.25 :", "~Parameter", well),
        *("~Curve", f" DEPT.{depth_unit} : depth", *(f" {name} :" for name in curves), "~ASCII"),
    ]
    for row in np.nan_to_num(np.column_stack([depth, *curves.values()]), nan=-999.25):
        lines.append(("\n" if wrap else " ").join(f"{value:.6f}" for value in row))
    return "\n".join(lines) + "\n"
