"""Compile LLVM's text form to machine code. That takes milliseconds, so nothing goes to disk."""

import ctypes
import sys
import threading
from functools import cache
from typing import Any

from frzoo.compiler.engines import CompilerError

# Kernels, and every other step of a tape, take two addresses and a count.
STEP = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
# On Windows, a function with over 4 kB of stack calls this first.
STACK_PROBE = "__chkstk"
_LOCK = threading.Lock()


@cache
def host_features() -> str:
    """Return the processor's features, such as "+avx2,-sse4a"; none where LLVM cannot tell."""
    try:
        from llvmlite import binding

        return binding.get_host_cpu_features().flatten()
    except Exception:  # any real fault shows when code is compiled
        return ""


def optimised(source: str, machine: Any) -> Any:
    """Return the module from which a machine's code is generated."""
    from llvmlite import binding

    module = binding.parse_assembly(source, binding.create_context())
    module.verify()
    passes = binding.create_new_module_pass_manager()
    passes.add_instruction_combine_pass()
    passes.add_aggressive_dce_pass()
    passes.run(
        module, binding.create_pass_builder(machine, binding.create_pipeline_tuning_options())
    )
    return module


@cache
def _engine(source: str) -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    if sys.platform == "win32":
        # LLVM ends the whole process over a symbol that it cannot find.
        probe = getattr(ctypes.WinDLL("ntdll"), STACK_PROBE)
        binding.add_symbol(STACK_PROBE, ctypes.cast(probe, ctypes.c_void_p).value)
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=binding.get_host_cpu_name(), features=host_features(), jit=True
    )
    # Raises where the system forbids executable memory. Running the code would crash instead.
    binding.check_jit_execution()
    engine = binding.create_mcjit_compiler(optimised(source, machine), machine)
    engine.finalize_object()
    return engine


def address_of(source: str, name: str) -> int:
    """Return where a function lies. The code lives as long as the process."""
    try:
        with _LOCK:
            return _engine(source).get_function_address(name)
    except Exception as error:
        raise CompilerError(f"{type(error).__name__}: {error}") from error


def compilations() -> int:
    """Count the sources compiled so far."""
    return _engine.cache_info().misses
