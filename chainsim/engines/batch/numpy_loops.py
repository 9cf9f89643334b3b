"""The C functions behind numpy's `exp` and the like, for compiled code to call.

The C library and numpy round these differently, and numpy itself does from one processor to the
next. Calling numpy's own loops is what gives every back end the same bits.
"""

from ctypes import POINTER, Structure, c_byte, c_int, c_void_p

import numpy as np


class _Ufunc(Structure):
    """The start of `PyUFuncObject`, which is part of numpy's public C interface."""

    _fields_ = (
        ("header", c_byte * object.__basicsize__),
        *((name, c_int) for name in ("nin", "nout", "nargs", "identity")),
        *((name, POINTER(c_void_p)) for name in ("functions", "data")),
        ("ntypes", c_int),
    )


def loop_on_floats(ufunc: np.ufunc) -> tuple[int, int]:
    """Return the addresses of a ufunc's loop over float64, and of the data that the loop takes."""
    found, signature = _Ufunc.from_address(id(ufunc)), "d" * ufunc.nin + "->d"
    if (found.nin, found.nargs, found.ntypes) == (ufunc.nin, ufunc.nargs, ufunc.ntypes):
        place = ufunc.types.index(signature) if signature in ufunc.types else None
        if place is not None and found.functions and found.functions[place]:
            return found.functions[place], (found.data[place] if found.data else 0) or 0
    raise RuntimeError(f"this numpy does not show its loop for {ufunc.__name__}")
