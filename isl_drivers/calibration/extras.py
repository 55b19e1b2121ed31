"""NumPy, imported on first use, so that a search with a command for its meter runs without it."""

from typing import TYPE_CHECKING, Any

from isl_drivers.messages import EXTRA, require

__all__ = ["Array", "np"]

if TYPE_CHECKING:
    import numpy as np

    Array = np.typing.NDArray[Any]
else:

    class _NumPy:
        def __getattr__(self, name: str) -> object:
            return getattr(require("numpy", EXTRA), name)

    np, Array = _NumPy(), Any
