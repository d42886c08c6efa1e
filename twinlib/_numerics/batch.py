"""Integrate one set of equations from many starting points, in compiled code on all cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from .checks import Array
from .codegen import Formula
from .expressions import FUNCTIONS

#: Shots that step side by side: a power of two.
LANES = 32
#: Shots in one call of the compiled code, which cannot be interrupted.
CHUNK = 2048

#: A shot is a position, a velocity, a TALLY that is only summed, a SWEEP that always grows, a
#: LEDGER and the TIME. The first SIZE are integrated, and the equations return their rates.
TALLY, SWEEP, LEDGER, TIME = 6, 7, 8, 9
SIZE = 9
#: They also return a CLEARANCE, a LEVEL with its rate of change, and the relative GROWTH of the
#: tally's rate. If they have narrow features, they add their HASTE (see ``features``), and a
#: BALANCE that the ledger must keep matching.
CLEARANCE, LEVEL, LEVEL_CHANGE, GROWTH, HASTE, BALANCE = range(9, 15)
OUTPUTS = 15
#: How a shot ends: as asked, with its clearance below zero, with its level too high, or in error.
ARRIVED, STOPPED, BARRED, FAILED = range(4)

_LOOP = """
from math import nan, {functions}
from numba import cfunc, njit

@njit(inline="always")
def where(test, yes, no):
    return yes if test else no

@cfunc("void(CPointer(f8), CPointer(f8), CPointer(f8))",
       fastmath={{"contract", "arcp", "nsz"}}, error_model="numpy", cache=True)
def equations(shots, results, constants):
    {constants}
    for lane in range({lanes}):
        {body}
"""


@cache
def _stepper() -> Any:
    from .cache import compiled, source_of  # Numba is slow to import, so not before it is needed

    return compiled(source_of("stepper.py"))


@cache
def _equations(formula: Formula) -> Any:
    """The formula as a compiled loop over the lanes."""
    from .cache import compiled

    rows = zip(formula.inputs[:7], (TIME, *range(6)), strict=True)
    body = [f"{name} = shots[{row * LANES} + lane]" for name, row in rows] + formula.lines
    body += [f"results[{row * LANES} + lane] = {name}" for row, name in enumerate(formula.outputs)]
    constants = [f"{name} = constants[{n}]" for n, name in enumerate(formula.inputs[7:])]
    source = _LOOP.format(
        functions=", ".join(FUNCTIONS),
        constants="\n    ".join(constants),
        lanes=LANES,
        body="\n        ".join(body),
    )
    return compiled(source).equations


def evaluator(formula: Formula, constants: Any) -> Callable[[Array], Array]:
    """The compiled equations, as a function of an array of shape (any, ``SIZE + 1``, ``LANES``)."""
    address, constants = _equations(formula).address, np.array(constants, dtype=float)

    def evaluate(points: Array) -> Array:
        outputs = np.empty((len(points), len(formula.outputs), LANES))
        _stepper().evaluate(address, constants, points, outputs)
        return outputs

    return evaluate


def _threads() -> int:
    wanted = os.environ.get("TWINLIB_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix="twinlib")


def fly_all(formula: Formula, settings: list[Array], *shots: Array) -> None:
    """Call ``stepper.fly`` with its ``settings`` until the threads have flown every shot."""
    fly, address = _stepper().fly, _equations(formula).address
    threads, count, queue = _threads(), len(shots[0]), np.zeros(1, np.int64)

    def work() -> None:
        try:
            while queue[0] < count:
                fly(address, queue, *settings, *shots)
        finally:
            queue[0] = count  # after an interruption, the other threads stop too

    # This thread works as well, which spares small fans the wait for another to wake.
    needed = min(threads - 1, (count - 1) // LANES)
    helpers = [_pool(threads, os.getpid()).submit(work) for _ in range(needed)]
    work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
