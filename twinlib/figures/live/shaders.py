"""The shaders of a window: the files of ``glsl``, with Python's equations and constants put in."""

from functools import cache
from typing import Any

from scipy.integrate import RK45

from ..._numerics.batch import OUT
from ...equations_of_motion import EquationsOfMotion
from ..window import colour, mesh, shading, stars
from .script import text_of

STAR_ROW = 256  # the width of the texture that lists the stars
_HEADER = """#version 300 es
precision highp float;
precision highp int;
precision highp sampler2D;"""
#: GLSL has no error function. This is formula 7.1.27 of Abramowitz and Stegun (1964).
_ERF = """
float erf(float u) {
  float s = min(abs(u), 9.0);
  s = 1.0 + s * (0.278393 + s * (0.230389 + s * (0.000972 + s * 0.078108)));
  return sign(u) * (1.0 - 1.0 / (s * s * s * s));
}"""


def _shader(constants: dict[str, Any], *texts: str) -> str:
    defined = [f"#define {name} {value}" for name, value in constants.items()]
    return "\n".join([_HEADER, *defined, *texts])


def _rates(equations: EquationsOfMotion) -> str:
    """`EquationsOfMotion.sight`, as the function that ``ray.glsl`` calls."""
    formula = equations.sight
    count = len(formula.inputs) - 7
    given = ["time", *(f"{vector}.{axis}" for vector in ("position", "velocity") for axis in "xyz")]
    given += [f"constants[{n}]" for n in range(count)]
    lines = [f"float {name} = {value};" for name, value in zip(formula.inputs, given, strict=True)]
    out = [*formula.outputs, "0.0"]
    fields = OUT.integrand, OUT.sweep_rate, OUT.clearance, OUT.barrier, OUT.approach_rate
    results = f"velocity, vec3({', '.join(out[3:6])}), {', '.join(out[n] for n in fields)}"
    return f"""
uniform float constants[{count}];
struct Rates {{ vec3 x, v; float growth, sweep, clearance, barrier, approach; }};
Rates rates(float time, vec3 position, vec3 velocity) {{
  {" ".join([*lines, *formula.declared()])}
  return Rates({results});
}}"""


def _stages() -> str:
    """One step of Dormand and Prince's method, written out, since arrays are slow in a shader."""

    def change(weights: Any, part: str) -> str:
        return f"h * ({' + '.join(f'{w:.9e} * k{n}.{part}' for n, w in enumerate(weights) if w)})"

    lines = [
        f"Rates k{n} = rates(t + {c:.9e} * h, x + {change(a, 'x')}, v + {change(a, 'v')});"
        for n, (a, c) in enumerate(zip(RK45.A[1:], RK45.C[1:], strict=True), 1)
    ]
    lines += [f"vec3 {part}End = {part} + {change(RK45.B, part)};" for part in "xv"]
    lines += [f"float growthEnd = growth + {change(RK45.B, 'growth')};"]
    lines += ["Rates k6 = rates(t + h, xEnd, vEnd);"]
    lines += [f"vec3 {part}Error = {change(RK45.E, part)};" for part in "xv"]
    return " ".join(lines)


@cache
def tracing_shader(equations: EquationsOfMotion) -> str:
    """Fills in one mesh of rays."""
    truths = {"STATIONARY": equations.stationary, "HAS_FEATURES": equations.has_features}
    constants = {name: str(value).lower() for name, value in truths.items()}
    constants |= {"ROUGH": str(mesh.ROUGH), "STAGES": _stages()}
    return _shader(
        constants, _ERF, _rates(equations), text_of("glsl/ray.glsl"), text_of("glsl/mesh.glsl")
    )


def shading_shader() -> str:
    """Turns the finest mesh into a picture."""
    numbers = dict(SPOT=stars.SPOT, RIM=stars.RIM, PATCH=stars.PATCH, SMALLEST=stars.SMALLEST)
    numbers |= dict(REDDEST=colour.REDDEST, BLUEST=colour.BLUEST, GAMMA=shading.GAMMA)
    constants = {name: f"({float(value)})" for name, value in numbers.items()}
    layers = f"const int[] LAYERS = int[]({', '.join(str(cells) for cells, _ in stars.LAYERS)});"
    return _shader({**constants, "STAR_ROW": STAR_ROW}, layers, text_of("glsl/shading.glsl"))
