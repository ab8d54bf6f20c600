"""Compile LLVM's text form to machine code. That takes milliseconds, so nothing goes to disk."""

import ctypes
import threading
from functools import cache
from typing import Any

from llvmlite import binding

# Kernels, and every other step of a tape, take two addresses and a count.
STEP = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
_LOCK = threading.Lock()


@cache
def _engine(source: str) -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=binding.get_host_cpu_name(),
        features=binding.get_host_cpu_features().flatten(),
        jit=True,
    )
    module = binding.parse_assembly(source, binding.create_context())
    module.verify()
    passes = binding.create_new_module_pass_manager()
    passes.add_instruction_combine_pass()
    passes.add_aggressive_dce_pass()
    passes.run(
        module, binding.create_pass_builder(machine, binding.create_pipeline_tuning_options())
    )
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine


def address_of(source: str, name: str) -> int:
    """Return where a function lies. The code lives as long as the process."""
    with _LOCK:
        return _engine(source).get_function_address(name)


def compilations() -> int:
    """Count the sources compiled so far."""
    return _engine.cache_info().misses
