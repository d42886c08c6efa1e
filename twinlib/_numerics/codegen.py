"""Print SymPy formulas as straight-line code for Python, NumPy, Numba, JavaScript and shaders.

``sympy.lambdify`` is not enough here: it cannot name intermediate results, and the same text
has to serve as the body of a compiled loop.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.special
import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

from .checks import Array
from .expressions import FUNCTIONS, Distance, Exp, Floor, Logistic, Nearness, Power, Sign, Softplus

_ON_FLOATS = {name: getattr(math, name) for name in FUNCTIONS}
_ON_FLOATS["where"] = lambda test, yes, no: yes if test else no
# In a Piecewise, a piece that is not in force may take the root of a negative number at every call.
_ON_FLOATS["sqrt"] = lambda x: math.sqrt(x) if x >= 0 else math.nan
_ON_ARRAYS = {name: getattr(np, name, None) for name in (*FUNCTIONS, "where")}
_ON_ARRAYS["erf"] = scipy.special.erf


class _Inverse(sp.Function):
    """1/x, in a form that SymPy will not merge back into other powers."""


class _Root(sp.Function):
    """√x, likewise."""


class _Python(PythonCodePrinter):
    """Prints code that Python, NumPy and Numba can all run. Every result is bracketed."""

    templates = {
        _Inverse: "(1.0/({0}))",
        _Root: "sqrt({0})",
        Distance: "sqrt({0})",
        Nearness: "where({0} > 0, 1.0/sqrt(({0}) + 1e-300), 0.0)",
        Exp: "exp({0})",
        Floor: "(1.0*floor({0}))",
        Logistic: "(1.0/(1.0 + exp({0})))",
        Power: "pow({0}, {1})",
        Softplus: "(0.5*(({0}) + abs({0})) + log(1.0 + exp(-abs({0}))))",
        Sign: "where({0} > 0, 1.0, where({0} < 0, -1.0, 0.0))",
        sp.sech: "(1.0/cosh({0}))",
        sp.Abs: "abs({0})",
        sp.Not: "(({0}) == 0)",  # ~True is −2
    }
    connectives = {sp.And: " & ", sp.Or: " | ", sp.Xor: " ^ "}
    choice, nothing = "where({0}, {1}, {2})", "nan"

    def __init__(self) -> None:
        super().__init__({"fully_qualified_modules": False})

    def _print(self, part: Any, **settings: Any) -> str:
        if type(part) in self.templates:
            return self.templates[type(part)].format(*map(self._print, part.args))
        if type(part) in self.connectives:
            return self.connectives[type(part)].join(f"({self._print(p)})" for p in part.args)
        if isinstance(part, sp.ITE | sp.Implies | sp.Equivalent):
            return self._print(part.to_nnf())
        if isinstance(part, sp.Number | sp.NumberSymbol):
            return str(part) if part.is_Integer and abs(part) < 2**31 else repr(float(part))
        return super()._print(part, **settings)

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        base, exponent = (self._print(part) for part in power.args)
        if power.exp == 2 and power.base.is_Symbol:
            return f"({base}*{base})"  # several times faster in plain Python
        return f"({base})**{exponent}" if power.exp.is_Integer else f"pow({base}, {exponent})"

    def _print_Piecewise(self, pieces: sp.Piecewise) -> str:
        text = self.nothing
        for value, test in reversed(pieces.args):
            value = f"1.0*({self._print(value)})"
            text = value if test == sp.true else self.choice.format(self._print(test), value, text)
        return text


class JavaScript(_Python):
    """The same, for a browser. The code's surroundings must supply ``erf``."""

    templates = _Python.templates | {Sign: "sign({0})", Nearness: "({0} > 0 ? 1/sqrt({0}) : 0)"}
    choice, nothing = "({0} ? {1} : {2})", "NaN"

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        base, exponent = (self._print(part) for part in power.args)
        if power.exp in (2, 3, 4):  # a general power is slow, and −x**2 is an error
            return f"({'*'.join([f'({base})'] * int(exponent))})"
        return f"pow({base}, {exponent})"

    def doprint(self, expression: sp.Expr) -> str:
        return re.sub(r"\b(?!erf)([a-z]\w*)\(", r"Math.\1(", super().doprint(expression))


class _GLSL(_Python):
    """The same, for a shader, in single precision. Its surroundings must supply ``erf``."""

    templates = _Python.templates | {
        Sign: "sign({0})",
        Nearness: "mix(0.0, inversesqrt({0}), {0} > 0.0)",
        sp.Not: "(!({0}))",
        sp.atan2: "atan({0}, {1})",
        sp.tanh: "tanh(clamp({0}, -20.0, 20.0))",  # some drivers divide two infinities
    }
    connectives = {sp.And: " && ", sp.Or: " || ", sp.Xor: " ^^ "}
    # Both pieces are computed, since a software renderer takes minutes to compile many branches.
    choice, nothing = "mix({2}, {1}, {0})", "intBitsToFloat(-1)"

    def _print(self, part: Any, **settings: Any) -> str:
        if isinstance(part, sp.Number | sp.NumberSymbol):
            size = min(max(abs(float(part)), 1e-36), 1e36) if part else 0.0
            return repr(math.copysign(size, part))
        return super()._print(part, **settings)

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        base, exponent = (self._print(part) for part in power.args)
        if not power.exp.is_Integer:
            return f"pow({base}, {exponent})"
        if 0 < power.exp <= 8:
            return f"({'*'.join([f'({base})'] * int(power.exp))})"
        # A shader's pow is undefined for a negative base.
        return f"(pow(abs({base}), {exponent}){f'*sign({base})' * int(power.exp % 2)})"


def _cheapen(power: sp.Pow) -> sp.Expr:
    """Expose divisions and square roots, the slow operations, so that each is done once."""
    base, exponent = power.args
    if not exponent.is_number or not float(2 * exponent).is_integer():
        return power
    whole = int(2 * exponent)
    base, whole = (_Root(base), whole) if whole % 2 else (base, whole // 2)
    return (_Inverse(base) if whole < 0 else base) ** abs(whole)


def _listing(
    steps: Mapping[sp.Symbol, sp.Expr], outputs: Sequence[sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """Assignments that end in ``out0, out1, ...``, with only the ``steps`` that they need."""
    results = sp.symbols(f"out:{len(outputs)}")
    formulas = {**steps, **dict(zip(results, outputs, strict=True))}
    needed: dict[sp.Symbol, sp.Expr] = {}

    def visit(symbol: sp.Symbol) -> None:
        if symbol in formulas and symbol not in needed:
            for part in sorted(sp.sympify(formulas[symbol]).free_symbols, key=str):
                visit(part)
            needed[symbol] = formulas[symbol]

    for result in results:
        visit(result)
    cheap = [sp.sympify(e).replace(lambda part: part.is_Pow, _cheapen) for e in needed.values()]
    shared, reduced = sp.cse(cheap, sp.numbered_symbols("c"))
    formulas = {**dict(shared), **dict(zip(needed, reduced, strict=True))}
    needed = {}
    for result in results:
        visit(result)
    return needed


class Formula:
    """SymPy expressions as a numerical function of ``inputs``."""

    def __init__(
        self,
        inputs: Sequence[sp.Symbol],
        outputs: Sequence[sp.Expr],
        steps: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        self.inputs = [str(symbol) for symbol in inputs]
        self.outputs = [f"out{n}" for n in range(len(outputs))]
        self._assignments = _listing(steps or {}, outputs)
        self.lines = self.printed(_Python())
        self._on_floats, self._on_arrays = self._define(_ON_FLOATS), self._define(_ON_ARRAYS)

    def printed(self, printer: _Python) -> list[str]:
        """The assignments, in order."""
        return [f"{name} = {printer.doprint(value)}" for name, value in self._assignments.items()]

    def declared(self) -> list[str]:
        """The assignments in GLSL, each with its type."""
        truths: set[sp.Symbol] = set()
        for name, value in self._assignments.items():
            if value in truths or not isinstance(value, sp.Expr):
                truths.add(name)
        kinds = ["bool" if name in truths else "float" for name in self._assignments]
        return [f"{kind} {line};" for kind, line in zip(kinds, self.printed(_GLSL()), strict=True)]

    def _define(self, functions: Mapping[str, Any]) -> Callable[..., list[Any]]:
        body = "\n    ".join([*self.lines, f"return [{', '.join(self.outputs)}]"])
        scope = {**functions, "nan": math.nan}
        exec(f"def formula({', '.join(self.inputs)}):\n    {body}", scope)
        return scope["formula"]

    def __call__(self, *values: float) -> list[float]:
        """The outputs at one point. Where they are undefined they are NaN or infinite."""
        try:
            return self._on_floats(*values)
        except (ArithmeticError, ValueError):
            return self.over(*values).tolist()

    def over(self, *values: Any) -> Array:
        """The outputs at many points, along a new last axis."""
        arrays = [np.asarray(value, dtype=float) for value in values]
        with np.errstate(all="ignore"):
            results = self._on_arrays(*arrays)
        return np.stack(np.broadcast_arrays(*results, *arrays)[: len(results)], -1, dtype=float)
