"""The numbers of a page, in one block of bytes."""

from typing import Any

import numpy as np

from auxauto._base.arrays import Floats


class Arrays:
    def __init__(self) -> None:
        self.data = bytearray()

    def add(self, values: Any, dtype: str) -> dict[str, Any]:
        self.data += bytes(-len(self.data) % 8)
        place = {"type": dtype, "at": len(self.data), "length": int(np.size(values))}
        with np.errstate(over="ignore"):
            self.data += np.ascontiguousarray(values, dtype=f"<{dtype}").tobytes()
        return place

    def add_rows(self, rows: Floats, dtype: str, is_signed: bool = False) -> dict[str, Any]:
        """Scale each row between its own least and greatest value, so that slight patterns survive.

        Signed rows keep 0 exact. The level after the last stands for a value that is not finite.
        """
        is_finite, last = np.isfinite(rows), 1 if dtype == "f4" else np.iinfo(dtype).max - 1
        low, high = (
            rows.min(axis=1, where=is_finite, initial=np.inf),
            rows.max(axis=1, where=is_finite, initial=-np.inf),
        )
        if is_signed:
            high = np.maximum(high, -low)
            low = -high
        fractions = (rows - low[:, None]) / np.where(high > low, high - low, 1)[:, None]
        levels = np.where(is_finite, fractions if dtype == "f4" else (fractions * last).round(), last + 1)
        return {
            "low": self.add(low, "f8"),
            "unit": self.add((high - low) / last, "f8"),
            "levels": self.add(levels, dtype),
            "last": last,
            "width": rows.shape[1],
        }
