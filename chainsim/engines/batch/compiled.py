"""Running code as machine code. It is made in memory, so nothing is written to disk."""

from ctypes import CFUNCTYPE, c_int64, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainsim.engines.batch.llvm_ir import WIDTH, module_text
from chainsim.engines.batch.program import Code
from chainsim.errors import import_extra
from chainsim.model.quantity import Array

_SIGNATURE = CFUNCTYPE(None, c_void_p, c_int64, *[c_void_p] * 3, c_int64, c_int64, c_void_p)
_ALIGNMENT = 64


class Compiled:
    multiple = WIDTH
    least_lanes = 8 * WIDTH
    frees_the_lock = True

    def __init__(self, code: Code) -> None:
        llvm: Any = import_extra("llvmlite.binding", "fast", "The compiled batch engine")
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot list them on every system.
            features = ""
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=llvm.get_host_cpu_name(), features=features, opt=1, jit=True
        )
        text, self._workspace = module_text(code)
        module = llvm.parse_assembly(text, llvm.create_context())
        self._owner = llvm.create_mcjit_compiler(module, machine)
        self._owner.finalize_object()
        self._function = _SIGNATURE(self._owner.get_function_address("advance"))

    def advance(
        self, memory: Array, table: Array, offsets: NDArray[np.int64], trace: Array, step: int = 1
    ) -> None:
        """Do what `Interpreted.advance` does, on contiguous arrays."""
        lanes, periods = memory.shape[1], len(trace)
        assert periods and lanes and not lanes % WIDTH and offsets.dtype == np.int64
        assert all(array.flags.c_contiguous for array in (memory, table, offsets, trace))
        work = np.empty(self._workspace * WIDTH + _ALIGNMENT // 8)
        aligned = work.ctypes.data + -work.ctypes.data % _ALIGNMENT
        addresses = (array.ctypes.data for array in (table, offsets, trace))
        self._function(memory.ctypes.data, lanes, *addresses, periods, step, aligned)
