"""pandas Series as signals."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd


def signal_entry(entry: Any, file: Path) -> Any:
    """A scenario's entry for a signal that is a Series, or has one as its `values` or `file`.

    The Series is written to `file`. Any other entry is returned as it is.
    """
    keys = dict(entry) if isinstance(entry, Mapping) else {"values": entry}
    holder = next((key for key in ("values", "file") if isinstance(keys.get(key), pd.Series)), None)
    if holder is None:
        return entry
    series = keys.pop(holder)
    index = series.index
    table = pd.DataFrame({"value": series.to_numpy(dtype=float, na_value=float("nan"))})
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        table.insert(0, "time", [moment.isoformat() for moment in index])
    elif isinstance(index, pd.TimedeltaIndex):
        table.insert(0, "time (s)", index.total_seconds())
    elif pd.api.types.is_integer_dtype(index) and (index[1:] - index[:-1] == 1).all():
        keys.setdefault("every", "sample_time")
    else:
        table.insert(0, "time", index)
    table.to_csv(file, index=False, na_rep="NaN")
    return {"file": str(file), "column": "value", "decimal": "point"} | keys
