"""NumPy, imported on first use.

NumPy comes with the optional `calibration` extra, and a VCOM search whose meter is a shell command
must run without it. So `np` here is a stand-in that imports NumPy when an attribute is first read,
and raises `HardwareError` if it is missing. Use it only inside functions, never at import time.
mypy sees the real module, and `Array` as its array type.
"""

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
