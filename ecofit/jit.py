"""The one way in which ecofit compiles a function, and the only use of numba's private parts."""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary, get_host_cpu_features
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from ecofit.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# The passes that fuse array expressions and inline closures, which code in plain loops has none of.
_IDLE_PASSES = ("nopython_rewrites", "inline_closure_likes")
UNCOUNTED: dict[str, Any] = {"_nrt": False}  # options for what allocates nothing: see `uncounted`
RARE_SWEEPS = 100_000  # new objects between two sweeps of the garbage collector; its default is 700


def jit(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` that frees the GIL, divides like NumPy and caches on disk where it can."""

    def decorate(function: Function) -> Any:
        # numba names its cache after the function and checks that function's file alone, so it
        # would miss a change to a callee, a record type or an option in another file.
        function.__qualname__ += "_" + source_digest(function.__module__)
        return _cached(_dispatcher(function, _Compiler, options), function)

    return decorate


def uncached(function: Function) -> Function:
    """As `jit`, for a function outside ecofit that calls one of its `inner` ones."""
    return _dispatcher(function, _Compiler, {})


def _dispatcher(function: Callable[..., Any], compiler: type, options: dict[str, Any]) -> Any:
    """numba would compile a callee anew for each constant that it is given, such as 0 or True."""
    dispatcher = numba.njit(pipeline_class=compiler, **_OPTIONS | options)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return dispatcher


def unchecked(function: Any, *example: Any) -> Callable[..., Any]:
    """A `jit` function for arguments of just these types, without the cost of checking them."""
    return function.compile(tuple(map(numba.typeof, example)))


def code_address(function: Any, *example: Any) -> int:
    """Where the machine code of a `jit` function lies, for arguments of just these types."""
    unchecked(function, *example)
    compiled = function.overloads[tuple(map(numba.typeof, example))]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def ask(_: Any, address: Any, arguments: Any) -> Any:
    """Call the predicate at a `code_address` on a tuple of arguments, and pass on any exception.

    A call by name would link a copy of the callee into the caller, and compile all of it again.
    """

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        calls, kinds = context.call_conv, (numba.boolean, tuple(arguments))
        callee = builder.inttoptr(given[0], calls.get_function_type(*kinds).as_pointer())
        values = [builder.extract_value(given[1], k) for k in range(len(arguments))]
        status, answer = calls.call_function(builder, callee, *kinds, values)
        with builder.if_then(status.is_error, likely=False):
            calls.return_status_propagate(builder, status)
        return answer

    return numba.boolean(address, arguments), generate


@intrinsic
def borrowed(_: Any, array: Any) -> Any:
    """A view that must not outlive the array, and so needs none of its atomic reference counts."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), generate


def c_function(function: Callable[..., None], signature: Any, **options: Any) -> Any:
    """`numba.cfunc`, with the same cache as `jit`."""
    compiled = CFunc(function, (signature.args, signature.return_type), {}, options, _Compiler)
    _cached(compiled, function).compile()
    return compiled


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    # Machines that share a home folder could otherwise write unlike code to one file at once.
    function.__qualname__ += "_" + _processor()
    with suppress(RuntimeError, OSError):  # no folder is writable, or there is no source file
        compiled._cache = _ForgivingCache(function)
    return compiled


@cache
def _processor() -> str:
    description = llvm.get_host_cpu_name() + get_host_cpu_features()
    return hashlib.sha256(description.encode()).hexdigest()[:4]


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so a damaged one is discarded and a full one is done without."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # numba would also import all that only compiling needs
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # saving reads the index, which a full disk leaves damaged
            super().save_overload(signature, compiled)


def inner(function: Function, **options: Any) -> Function:
    """Compile a function that only compiled code may call. Having no wrappers, it is quicker."""
    return _dispatcher(function, _LinkOnlyCompiler, {"no_cpython_wrapper": True} | options)


def uncounted(function: Function) -> Function:
    """As `inner`, for a function that allocates nothing and returns no array.

    It can do without numba's reference counts, which are atomic and cost more than a short
    routine's arithmetic.
    """
    return inner(function, **UNCOUNTED)


class _LinkOnlyLibrary(JITCodeLibrary):
    """Code that is only ever linked into its callers.

    numba links each function with all its callees, optimises the lot and makes machine code of it,
    so a callee ten calls deep is compiled ten times. This leaves all that to the outermost call.
    """

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to tell

    def finalize(self) -> None:
        self._finalized = True


class _OutermostLibrary(JITCodeLibrary):
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        """LLVM links only what is already called, so each library must come after its callers."""
        callees_first: dict[Any, None] = {}

        def visit(libraries: list[Any]) -> None:
            for library in libraries:
                if library not in callees_first and isinstance(library, _LinkOnlyLibrary):
                    visit(library._linking_libraries)
                callees_first[library] = None

        visit(self._linking_libraries)
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()


class _Compiler(Compiler):
    library_class: type = _OutermostLibrary

    def compile_extra(self, function: Any) -> Any:
        codegen, usual = self.state.targetctx.codegen(), gc.get_threshold()
        self.state.library = self.library_class(codegen, function.__qualname__)
        self.state.library.enable_object_caching()
        # Compiling makes millions of objects, and frequent sweeps would take a tenth of its time.
        gc.set_threshold(max(usual[0], RARE_SWEEPS) if usual[0] else 0)
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*usual)


class _LinkOnlyCompiler(_Compiler):
    library_class = _LinkOnlyLibrary

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


@contextmanager
def around_compiling(context: Callable[[], AbstractContextManager[Any]]) -> Iterator[None]:
    """Within this block, each function that is not in the cache is compiled inside `context`."""

    class Listener(event.Listener):
        depth = 0  # callees are compiled while their caller is

        def on_start(self, _: Any) -> None:
            if self.depth == 0:
                entered.enter_context(context())
            self.depth += 1

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                entered.close()

    with ExitStack() as entered, event.install_listener("numba:compile", Listener()):
        yield
