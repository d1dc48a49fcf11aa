"""Compile the kernels that work in lanes, in a fraction of the time that numba would take.

Numba optimises each function twice and makes machine code of it, and then does both again inside every caller.
Here a helper is only translated. The kernel that Python calls is optimised once, with all its helpers, and
without the search for loops to vectorise or unroll: lanes and panels are that already.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from kalman.jit import Function, kernel


class _Translated(JITCodeLibrary):
    """LLVM code that waits to be linked into a kernel."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(JITCodeLibrary):
    """A kernel with its helpers."""

    _optimize_functions = _Translated._optimize_functions

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.slp_vectorization = False
        options.loop_unrolling = options.loop_interleaving = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _Pipeline(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _Whole(target.codegen(), "lanes")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


def lane_kernel(function: Function) -> Function:
    """A `kernel` that makes no arrays, and so needs no code to count references to them."""
    return kernel(function, _nrt=False, no_rewrites=True, pipeline_class=_Pipeline)


def helper(function: Function) -> Function:
    """A function that only a `lane_kernel` or another helper may call. It is cached as part of its callers."""
    return _register(function, "noinline")


def inlined_helper(function: Function) -> Function:
    """A helper so short that calling it would cost more than its work."""
    return _register(function, "alwaysinline")


def _register(function: Function, inlining: str) -> Function:
    versions: dict[tuple[Any, ...], Any] = {}

    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            kinds = tuple(map(types.unliteral, kinds))  # one version serves all constants
            if kinds not in versions:
                versions[kinds] = _translate(function, kinds, inlining)
            return versions[kinds].signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        version = versions[signature.args]
        context.add_linking_libs([version.library])
        return context.call_internal(builder, version.fndesc, signature, values)

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def _translate(function: Callable[..., Any], kinds: tuple[Any, ...], inlining: str) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt, flags.error_model = False, "numpy"
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _Translated(target.codegen(), function.__name__)
    version = compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library=library)
    library.get_function(version.fndesc.mangled_name).add_function_attribute(inlining)
    return version
