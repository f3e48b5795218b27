"""Numba's dispatcher, with less to compile where kernels call kernels.

Numba gives every function a wrapper for Python, optimises it and makes machine code of it, and then
does the last two again within each of its callers. Here a callee is only translated. It is
optimised once, as a part of the kernel that Python calls.
"""

import functools
import inspect
from typing import Any

from llvmlite.binding import create_new_function_pass_manager, create_new_module_pass_manager
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.ir_utils import build_definitions
from numba.core.lowering import Lower
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes


class _Code(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only tidy up. Numba would run LLVM's whole pipeline here, and again on the module."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_instruction_combine_pass()
                passes.add_simplify_cfg_pass()
                passes.add_refprune_pass()
                passes.run(function, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """Let LLVM drop the arguments that a callee never reads: a tuple of arrays has hundreds."""
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        passes = create_new_module_pass_manager()
        passes.add_dead_arg_elimination_pass()
        passes.run(self._final_module, self._codegen._pass_builder())
        super()._optimize_final_module()


class _Translation(_Code):
    """LLVM's form of a function, fit only to be linked into a caller."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Lower(Lower):  # type: ignore[misc]
    """Keeps a bare kernel's arguments off the stack.

    Numba copies a whole tuple of arrays at each use, and LLVM takes long to undo that.
    """

    def pre_lower(self) -> None:
        super().pre_lower()
        assigned = build_definitions(self.func_ir.blocks)
        names = () if self.context.enable_nrt else self.func_ir.arg_names
        self._held = dict.fromkeys(name for name in names if len(assigned[name]) == 1)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._held:
            self._held[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self._held[name] if name in self._held else super().loadvar(name)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:  # else there is no reference to release
            super().delvar(name)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    _name, lowering_class = "ctrlplace_lowering", _Lower


class _Compiler(Compiler):  # type: ignore[misc]
    code = _Code

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        needless = {NopythonRewrites}  # it only fuses array expressions
        if not any(map(inspect.iscode, self.state.func_id.code.co_consts)):
            needless.add(InlineClosureLikes)
        steps = ((step, name) for step, name in pipeline.passes if step not in needless)
        pipeline.passes = [(_Lowering if s is NativeLowering else s, name) for s, name in steps]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.code(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Translator(_Compiler):
    code = _Translation

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = self.state.flags.no_cpython_wrapper = True
        return super().compile_extra(function)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """Numba would compile once more for each constant that is passed."""
        return super().get_call_template(tuple(map(types.unliteral, args)), keywords)

    def add_overload(self, compiled: Any) -> None:
        key = object()  # in the place of the machine code's address
        self.targetctx.insert_user_function(key, compiled.fndesc, [compiled.library])
        self.overloads[tuple(compiled.signature.args)] = compiled._replace(entry_point=key)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)

    @functools.cached_property
    def _callee(self) -> _Callee:
        return _Callee(self.py_func, targetoptions=self.targetoptions, pipeline_class=_Translator)

    @property
    def _numba_type_(self) -> Any:
        """What another kernel sees under this one's name."""
        return types.Dispatcher(self._callee)
