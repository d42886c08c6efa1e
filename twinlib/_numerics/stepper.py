"""The compiled Runge–Kutta loop. ``batch`` loads it, through ``cache``.

``LANES`` shots step side by side, each with its own step size, so that the processor's vector
units work on several at once. When a shot ends, the next takes over its lane. The equations
come as the address of a compiled function, so this loop is compiled once for all metrics.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types

from twinlib._numerics import batch
from twinlib._numerics.batch import CLEARANCE, LANES, LEDGER, LEVEL, LEVEL_CHANGE, SIZE, SWEEP, TIME
from twinlib._numerics.cache import source_of
from twinlib._numerics.checks import Array
from twinlib._numerics.features import REACH

STAGES = 12
METHOD = np.loadtxt(source_of("dop853.txt").splitlines())
FRACTIONS, TABLEAU = METHOD[:, 0].copy(), METHOD[:, 1:]
SPAN, OUTPUTS = SIZE * LANES, batch.OUTPUTS
FAST = {"contract", "arcp", "nsz"}  # not "nnan": a failed step must show as NaN
PATIENCE, PROGRESS = 128, 1e-3  # a shot fails if so many steps take it less far, in sweep and haste
HANDFUL = 8  # shots that a thread takes from the queue at once
SAFETY = 0.8  # of the step that would just meet the tolerance
FIRST_LEG_STEP = 3.5  # radians, times the eighth root of the tolerance; a leg is too short to grow
OFF_AXIS = 1e3  # nor more than this times sin θ, in a polar chart, whose rounding goes as 1/sin θ
CAUTION = 2e-3  # among narrow features, a floor under an error estimate that may vanish by chance
DRIFT = 1e-7, 1e3, 10  # of the ledger: this, plus so many tolerances, and so many for each step
intrinsic: Any = extending.intrinsic  # its stub does not know that Numba passes the context


@intrinsic
def call(context: object, address: Any, *pointers: Any) -> tuple:
    """Call ``void function(double*, double*, double*)`` at an address."""

    def emit(context: object, builder: ir.IRBuilder, signature: object, arguments: list) -> None:
        doubles = ir.DoubleType().as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [doubles] * 3).as_pointer()
        places = [builder.extract_value(arguments[1], n) for n in range(3)]
        builder.call(
            builder.inttoptr(arguments[0], kind), [builder.inttoptr(p, doubles) for p in places]
        )

    return types.void(address, types.StarArgTuple.from_types(pointers)), emit


@intrinsic
def claim(context: object, queue: Any) -> tuple:
    """Add ``HANDFUL`` to the number at an address that threads share, and return the old one."""

    def emit(context: object, builder: ir.IRBuilder, signature: object, arguments: list) -> Any:
        number = ir.IntType(64)
        place = builder.inttoptr(arguments[0], number.as_pointer())
        return builder.atomic_rmw("add", place, number(HANDFUL), "monotonic")

    return types.int64(queue), emit


@njit("void(intp, f8[::1], f8[:, :, ::1], f8[:, :, ::1])", cache=True)
def evaluate(equations: int, constants: Array, points: Array, outputs: Array) -> None:
    for n in range(len(points)):
        call(equations, points[n].ctypes.data, outputs[n].ctypes.data, constants.ctypes.data)


@njit
def aligned(size: int) -> Array:
    """Zeros that begin on a line of the processor's cache, so that no vector straddles two."""
    spare = np.zeros(size + 8)
    return spare[-np.intp(spare.ctypes.data) % 64 // 8 :][:size]


@intrinsic
def combine(context: object, result: Any, base: Any, h: Any, k: Any, stage: Any, row: Any) -> tuple:
    """result = base + h Σ weight × k, for one stage of the tableau and one row of every shot.

    The sums are written out on vectors of all the lanes. As loops, they take four times as long.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: list) -> None:
        vector, (*arrays, stage, row) = ir.VectorType(ir.DoubleType(), LANES), arguments
        result, base, h, k = (
            builder.bitcast(context.make_array(kind)(context, builder, a).data, vector.as_pointer())
            for kind, a in zip(signature.args, arrays, strict=False)
        )
        result, base, k = (builder.gep(rows, [row]) for rows in (result, base, k))

        def plus(total: ir.Value, factor: ir.Value, place: ir.Value) -> ir.Value:
            term = builder.fmul(factor, builder.load(place, align=64), flags=["contract"])
            return builder.fadd(total, term, flags=["contract"])

        switch = builder.switch(stage, done := builder.append_basic_block())
        for number, weights in enumerate(TABLEAU.tolist()):
            switch.add_case(number, case := builder.append_basic_block())
            builder.position_at_end(case)
            slope = vector(-0.0)
            for n in np.flatnonzero(weights).tolist():
                slope = plus(slope, vector(weights[n]), builder.gep(k, [row.type(n * OUTPUTS)]))
            builder.store(plus(builder.load(base, align=64), slope, h), result, align=64)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(result, base, h, k, types.intp, types.intp), emit


@njit(fastmath=FAST, error_model="numpy", inline="always")
def square(y: Array, row: int, lane: int) -> float:
    """The squared length of the three-vector that begins at ``row``."""
    n = row * LANES + lane
    return y[n] ** 2 + y[n + LANES] ** 2 + y[n + 2 * LANES] ** 2


@njit(fastmath=FAST, error_model="numpy", inline="always")
def length(error: Array, lane: int, size: float, speed: float, largest: float) -> float:
    """The squared length of an error, with each part over its scale."""
    sums = error[SWEEP * LANES + lane] ** 2 + (error[LEDGER * LANES + lane] / largest) ** 2
    return square(error, 0, lane) / size + square(error, 3, lane) / speed + sums / 100


@njit(fastmath=FAST, error_model="numpy")
def peak(before: float, rise: float, after: float, fall: float) -> float:
    """The top of the cubic with these end values and slopes, near where its slope vanishes."""
    s, gain = rise / (rise - fall), after - before
    return before + s * (rise + s * (3 * gain - 2 * rise - fall + s * (rise + fall - 2 * gain)))


@njit(
    "void(intp, i8[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], f8[::1], f8[::1], i1[::1], "
    "f8[:, :, ::1])",
    nogil=True,
    fastmath=FAST,
    error_model="numpy",
    cache=True,
)
def fly(
    equations: int,
    queue: Array,
    constants: Array,
    limits: Array,
    kinks: Array,
    shots: Array,
    until: Array,
    tolerances: Array,
    fates: Array,
    trail: Array,
) -> None:
    """Advance rows of ``shots`` in place to their time (or sweep) ``until``, and note their fates.

    ``queue`` holds the number of the first row that no thread has taken. This takes up to a chunk.
    ``limits`` holds the settings that the first line names, and ``kinks`` times at which steps end.
    If ``trail`` has room, it holds sweeps on entry, and the rows at which they were passed on exit.
    """
    duration, resolution, max_steps, ceiling, dimensions, by_sweep, polar = limits[:7]
    core, marks, watched = constants[0], trail.shape[1], resolution < math.inf
    y, trial = aligned(SPAN + LANES), aligned(SPAN + LANES)
    k = aligned(STAGES * batch.OUTPUTS * LANES).reshape(STAGES, -1)
    h, low, high, nothing = aligned(LANES), aligned(SPAN), aligned(SPAN), aligned(SPAN)
    y[:] = 1
    wish, stop, error = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
    level, level_change, taken = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
    shot, steps, mark = np.full(LANES, -1), np.full(LANES, 0), np.full(LANES, 0)
    progress, haste, largest = np.zeros(LANES), np.zeros(LANES), np.ones(LANES)
    tolerance, rough, pace = np.ones(LANES), np.zeros(LANES), np.zeros(LANES)
    waiting, flying, begun, end = claim(queue.ctypes.data), 0, 0, len(shots)

    while flying or waiting < end:
        for lane in range(LANES):
            if shot[lane] < 0 and waiting < end:
                for row in range(SIZE + 1):
                    y[row * LANES + lane] = shots[waiting, row]
                shot[lane], steps[lane], mark[lane], taken[lane] = waiting, 0, 0, 0.0
                tolerance[lane], waiting, flying = tolerances[waiting], waiting + 1, flying + 1
                if (begun := begun + 1) % HANDFUL == 0:
                    waiting = claim(queue.ctypes.data) if begun < batch.CHUNK else end
        call(equations, y.ctypes.data, k.ctypes.data, constants.ctypes.data)

        ended = False  # Decide for each lane: has its shot ended, or how long is its next step?
        for lane in range(LANES):
            n, t = shot[lane], y[TIME * LANES + lane]
            if n < 0 or h[lane] != 0:  # empty, or decided before another lane was refilled
                continue
            while mark[lane] < marks and y[SWEEP * LANES + lane] >= trail[n, mark[lane], SWEEP]:
                for row in range(SIZE + 1):
                    trail[n, mark[lane], row] = y[row * LANES + lane]
                mark[lane] += 1
            top, change = k[0, LEVEL * LANES + lane], k[0, LEVEL_CHANGE * LANES + lane]
            if taken[lane] > 0 and level_change[lane] > 0 > change:  # it peaked within the step
                top = peak(level[lane], taken[lane] * level_change[lane], top, taken[lane] * change)
            level[lane], level_change[lane] = k[0, LEVEL * LANES + lane], change
            rate, failed = k[0, SWEEP * LANES + lane], False
            if steps[lane] == 0:  # a trail must retrace a whole shot, step for step
                leg = by_sweep and not marks
                first = FIRST_LEG_STEP * tolerance[lane] ** 0.125 if leg else 0.3
                sine = math.sqrt(
                    (y[lane] ** 2 + y[LANES + lane] ** 2) / (square(y, 0, lane) + core**2)
                )
                wish[lane] = (min(first, OFF_AXIS * (sine + 1e-11)) if polar else first) / rate
            elif taken[lane]:  # steps keep their sweep, or every other one of a dive is rejected
                most = 1.0 if watched else 2.0  # among narrow features, a lull may be a mere ripple
                wish[lane] *= min(pace[lane] / rate, most)
            pace[lane] = rate
            if watched:
                balance = k[0, batch.BALANCE * LANES + lane]
                if steps[lane] == 0:
                    y[LEDGER * LANES + lane], largest[lane] = balance, 1.0
                largest[lane] = max(largest[lane], abs(balance))
                allowed = DRIFT[0] + tolerance[lane] * (DRIFT[1] + DRIFT[2] * steps[lane])
                failed = abs(y[LEDGER * LANES + lane] - balance) > allowed * largest[lane]
                progress[lane] -= abs(taken[lane]) * haste[lane] * (abs(taken[lane]) > resolution)
            taken[lane] = 0.0

            left = until[n] - y[SWEEP * LANES + lane]
            if steps[lane] % PATIENCE == 0:  # has it got anywhere since it was last asked?
                now = y[SWEEP * LANES + lane]
                failed |= steps[lane] > 0 and abs(now - progress[lane]) < PROGRESS
                progress[lane], steps[lane] = now, steps[lane] + 1
            if failed:
                fates[n] = batch.FAILED
            elif top > ceiling:
                fates[n] = batch.BARRED
            elif k[0, CLEARANCE * LANES + lane] < 0:
                fates[n] = batch.STOPPED
            elif by_sweep and left**2 < 0.1 * tolerance[lane]:
                fates[n] = batch.ARRIVED  # after one Euler step, whose error is left²
                for row in range(SIZE):
                    y[row * LANES + lane] += k[0, row * LANES + lane] * left / rate
                y[TIME * LANES + lane] += left / rate
            elif not by_sweep and t >= until[n]:
                fates[n] = batch.ARRIVED
            elif steps[lane] > max_steps or not wish[lane] > 0:
                fates[n] = batch.FAILED
            else:
                stop[lane] = math.inf if by_sweep else until[n]
                for kink in kinks:
                    if t < kink < stop[lane]:
                        stop[lane] = kink
                span = min(left / rate, stop[lane] - t) if by_sweep else stop[lane] - t
                h[lane] = math.copysign(min(wish[lane], abs(span)), span)
                continue
            for row in range(SIZE + 1):
                shots[n, row] = y[row * LANES + lane]
            shot[lane], h[lane], flying, ended = -1, 0.0, flying - 1, True
        if not flying or (ended and waiting < end):
            continue

        for stage in range(1, STAGES + 1):  # Take a trial step in every lane.
            for row in range(int(dimensions)):  # the stages need only the state
                combine(trial, y, h, k, stage, row)
                combine(trial, y, h, k, stage, row + 3)
            for lane in range(LANES):
                trial[TIME * LANES + lane] = y[TIME * LANES + lane] + FRACTIONS[stage] * h[lane]
            if stage < STAGES:
                slopes = np.intp(k.ctypes.data) + stage * k.strides[0]
                call(equations, trial.ctypes.data, slopes, constants.ctypes.data)
        for row in range(SIZE if watched else LEDGER):
            combine(trial, y, h, k, STAGES, row)
            combine(low, nothing, h, k, STAGES + 1, row)
            combine(high, nothing, h, k, STAGES + 2, row)

        for lane in range(LANES):
            # Errors are measured against whole vectors, so that no direction is special.
            size = square(y, 0, lane) + core**2
            speed = square(y, 3, lane) + min(size / duration**2, 1.0)
            error[lane] = length(high, lane, size, speed, largest[lane])
            rough[lane] = length(low, lane, size, speed, largest[lane])
        for lane in range(LANES):
            third = rough[lane]
            fifth = error[lane] + watched * CAUTION * third * math.sqrt(third)
            error[lane] = fifth / math.sqrt(fifth + 0.01 * third + 1e-300) / tolerance[lane]
            factor = SAFETY / math.sqrt(math.sqrt(math.sqrt(error[lane])))
            factor = min(factor, 6.0) if factor > 0.2 else 0.2
            wish[lane] = max(abs(h[lane]) * factor, wish[lane] * (factor >= 6))
        for lane in range(LANES * watched):  # Shorten those too hasty.
            haste[lane] = 1e-300
            for stage in range(STAGES):
                haste[lane] = max(haste[lane], k[stage, batch.HASTE * LANES + lane])
            longest = max(REACH / haste[lane], resolution)
            error[lane] += 2 * (abs(h[lane]) > longest)
            wish[lane] = min(wish[lane], max(0.8 * longest, 0.2 * abs(h[lane]), resolution))
        for lane in range(LANES):  # Keep the steps that were accurate enough.
            steps[lane] += 1
            if shot[lane] >= 0 and error[lane] <= 1:
                lands = h[lane] == stop[lane] - y[TIME * LANES + lane]
                for row in range(SIZE + 1):
                    y[row * LANES + lane] = trial[row * LANES + lane]
                if lands:
                    y[TIME * LANES + lane] = stop[lane]
                taken[lane] = h[lane]
            h[lane] = 0.0
