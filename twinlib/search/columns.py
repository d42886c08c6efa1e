"""Lists of results as named arrays, which pandas and Astropy take and a CSV file keeps."""

from collections.abc import Sequence

import numpy as np

from .._numerics.checks import Array
from ..curve import Curve

_RATES = {"spherical": ("dr_dt", "dtheta_dt", "dphi_dt"), "cartesian": ("dx_dt", "dy_dt", "dz_dt")}


def columns_of(paths: Sequence[Curve | None], chart: str, **kinds: type) -> dict[str, Array]:
    """The named attributes, and then the initial velocity. A path that is None gives NaN."""
    columns: dict[str, Array] = {
        name: np.array([getattr(path, name, np.nan) for path in paths], kind)
        for name, kind in kinds.items()
    }
    rates = [path.initial_velocity if path else [np.nan] * 3 for path in paths]
    return columns | dict(zip(_RATES[chart], np.reshape(rates, (-1, 3)).T, strict=True))
