"""The equations of motion in coordinate time, written once for every metric and every thrust.

With ν^α = dx^α/dt and ν^τ = dτ/dt, the chain rule turns the accelerated geodesic equation into

    dν^τ/dt = ν^τ Γ^t_αβ ν^α ν^β − a^t (ν^τ)³
    dν^i/dt = ν^i Γ^t_αβ ν^α ν^β − Γ^i_αβ ν^α ν^β + (a^i − a^t ν^i) (ν^τ)²

These are equations 8 and 9 of Bai and Lewis, who print the last term with a minus sign.
"""

from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ._numerics.batch import Outputs
from ._numerics.codegen import Formula
from ._numerics.features import approach_rate, larger, switches
from .charts import COORDINATES, CORE, STATE, Derivation
from .geometry import AXES, Geometry, connection, inverse
from .thrust import timed_switches

CLOCK, DURATION, UNTIL, INNER, FROZEN = sp.symbols("clock duration until inner frozen", real=True)
LIGHT, PACE, REPULSION = sp.symbols("light pace repulsion", positive=True)
FAR, STRAIGHT = sp.symbols("far straight", positive=True)
#: Near a horizon, a path that passes the local observer with this Lorentz factor is plunging.
PLUNGE = 3


class Constants(NamedTuple):
    """The constants of every problem. The metric's parameters follow, and then the thrust's."""

    core: Any  # see `Scales`
    duration: Any
    until: Any
    inner: Any  # the radius of capture
    frozen: Any  # this and the rest are in `Scales`
    light: Any
    pace: Any
    repulsion: Any


class EquationsOfMotion:
    """The equations for one metric and one form of thrust, and the formulas printed from them.

    Every formula takes t, the state, ν^τ, and then the constants. If ``planar``, they hold only in
    the equatorial plane. If ``smooth``, the metric is taken to have no narrow feature. If ``hill``,
    its centre repels.
    """

    def __init__(
        self,
        geometry: Geometry,
        programme: sp.Tuple,
        settings: tuple[sp.Symbol, ...],
        proper: bool,
        planar: bool,
        smooth: bool,
        hill: bool,
    ) -> None:
        t, self.geometry, self.hill = COORDINATES[0], geometry, hill
        self.stationary = not sp.Tuple(geometry.metric, *programme).has(t)
        constants = Constants(CORE, DURATION, UNTIL, INNER, FROZEN, LIGHT, PACE, REPULSION)
        self.inputs = [t, *STATE, CLOCK, *constants, *geometry.parameters, *settings]
        work = self.work = Derivation(geometry.chart, planar)
        nu = work.velocity
        self.g = work.let(geometry.metric)
        self.g_inverse = work.let(inverse(self.g))
        # Γ^μ_αβ ν^β. The index is raised last, which takes far fewer operations.
        lowered = sp.Matrix([(work.let(matrix) * nu).T for matrix in geometry.lowered])
        self.connection = self.g_inverse * work.let(lowered)
        gravity = work.let(self.g_inverse * work.let(lowered * nu))
        # Newton's method may stray beyond the reunion, where a programme need not be defined.
        arrow = sp.Matrix([0, *programme]).xreplace({t: work.let(-larger(-t, -UNTIL))})
        self.push = work.let(self._push(work.let(arrow), proper))

        self.clock_growth = gravity[0] - self.push[0]  # equation 8, over ν^τ
        velocity_change = nu * gravity[0] - gravity + self.push - self.push[0] * nu  # equation 9
        self.clock_squared = work.let(-self._dot(nu, nu))  # equation 10
        self.acceleration = list(work.basis * work.let(velocity_change) + work.turning * nu)[1:]

        rate = approach_rate(programme, (t,), work.d_dt, work.let, timed_switches(programme))
        if not smooth:
            rate = larger(approach_rate(geometry.metric, COORDINATES, work.d_dt, work.let), rate)
            rate = larger(self._approach_to_inner_radius(), work.let(rate))
        self.approach_rate = rate
        #: Whether steps must be kept short near narrow features: see ``_numerics.features``.
        self.has_features = rate != 0

    def _dot(self, first: sp.Matrix, second: sp.Matrix) -> sp.Expr:
        """g_αβ first^α second^β."""
        return self.work.let((first.T * self.g * second)[0])

    def _push(self, arrow: sp.Matrix, proper: bool) -> sp.Matrix:
        """a^μ (ν^τ)², completed from the programme's three components so that a·u = 0."""
        nu, time = self.work.velocity, sp.Matrix([1, 0, 0, 0])
        if not proper:  # equation 13
            return CLOCK**2 * (arrow - time * self._dot(arrow, nu) / self._dot(time, nu))
        # Project the direction into the traveller's rest space, then restore its length.
        felt = sp.sqrt(arrow.dot(arrow))
        d = self.work.let(sp.Matrix([0, *(arrow[i] / sp.sqrt(self.g[i, i]) for i in AXES[1:])]))
        along = self._dot(d, nu)
        length = sp.sqrt(CLOCK**2 * self._dot(d, d) + along**2 + sp.Float(1e-200))
        return self.work.let(felt * CLOCK / length) * (CLOCK**2 * d + along * nu)

    def _formula(self, *outputs: sp.Expr) -> Formula:
        return Formula(self.inputs, outputs, self.work.steps)

    def _approach_to_inner_radius(self) -> sp.Expr:
        """−u′/u for u = r² − inner², so that no step jumps across a small body."""
        x, v = sp.Matrix(self.work.state[:3]), sp.Matrix(self.work.state[3:])
        closing = -2 * x.dot(v) / (abs(x.dot(x) - INNER**2) + 1e-6 * INNER**2 + 1e-300)
        return self.work.let(sp.Piecewise((closing, INNER > 0), (0, True)))

    def _clearance(self) -> sp.Expr:
        lapse_squared, x = -1 / self.g_inverse[0, 0], sp.Matrix(self.work.state[:3])
        running = larger(lapse_squared - FROZEN, (PLUNGE * CLOCK) ** 2 - lapse_squared)
        return sp.Piecewise((-1, x.dot(x) < INNER**2), (running, True))

    @cached_property
    def clearance(self) -> Formula:
        """Negative once a path is captured: inside the inner radius, or plunging where the local
        observer's clock has all but stopped.
        """
        return self._formula(self._clearance())

    @cached_property
    def rates(self) -> Formula:
        """d/dt of the state, of ν^τ and of τ, and then the approach rate if there are features."""
        rates = [*self.work.state[3:], *self.acceleration, CLOCK * self.clock_growth, CLOCK]
        if self.has_features:
            rates.append(self.approach_rate)
        return self._formula(*rates)

    @cached_property
    def normalisation(self) -> Formula:
        """g_αβ ν^α ν^β + (ν^τ)², which should vanish, and g_tt to compare it with."""
        return self._formula(CLOCK**2 - self.clock_squared, self.g[0, 0])

    @cached_property
    def gauges(self) -> Formula:
        """The local observer's (dτ/dt)², and a·a, the square of the acceleration that is felt."""
        return self._formula(-1 / self.g_inverse[0, 0], self._dot(self.push, self.push) / CLOCK**4)

    def _invariant(self) -> tuple[sp.Expr, sp.Expr]:
        """A quantity that drifts from its integral where the metric jumps, and its rate of change.

        It is (ν^τ)², plus a mixture that no symmetry can cancel of those parts that might jump.
        """
        work, angle = self.work, CORE if self.geometry.chart == "spherical" else 1
        sizes = PACE * sp.Matrix([1, 1 / LIGHT, angle / LIGHT, angle / LIGHT])
        units = zip(self.geometry.metric, sizes * sizes.T, strict=True)
        parts = sorted({g / unit for g, unit in units if switches(g)}, key=sp.default_sort_key)
        mixture = sum((g / sp.sqrt(n + 2 + g**2) for n, g in enumerate(parts)), sp.S.Zero)
        clock_squared = self.clock_squared / PACE**2
        rate = 2 * clock_squared * self.clock_growth + work.let(work.d_dt(mixture))
        return clock_squared + work.let(mixture), rate

    @cached_property
    def shot(self) -> Formula:
        """The `Outputs` that the compiled stepper needs. This formula alone does not take ν^τ.

        Here ν^τ comes from equation 12, and is zero for shots at or beyond light speed. The
        equations stay smooth across the light cone, so Newton's method may stray over it.
        """
        work, (x, y, z, vx, vy, vz) = self.work, self.work.state
        squared = self.clock_squared
        clock = sp.sqrt(work.let(sp.Piecewise((squared, squared > 0), (0, True))))
        # The sweep, ∫ |dx|/r, is the angle turned on an orbit, and the e-folds of r on a radial
        # path. It also grows by at least one over a whole trip, so that it never stands still.
        turning = (vx**2 + vy**2 + vz**2) / (x**2 + y**2 + z**2 + CORE**2)
        if self.hill:  # it then counts the e-folds of a path that lingers on top, too
            turning += REPULSION * (CORE**2 / (x**2 + y**2 + z**2 + CORE**2)) ** 3
        sweep_rate = sp.sqrt(work.let(turning + DURATION**-2))
        g_tt_rate = work.let(work.d_dt(self.geometry.metric[0, 0]))
        invariant, invariant_rate = self._invariant() if self.has_features else (0, 0)
        ax, ay, az = self.acceleration
        outputs = Outputs(
            *(vx, vy, vz, ax, ay, az),
            integrand=CLOCK,
            sweep_rate=sweep_rate,
            invariant_rate=invariant_rate,
            clearance=self._clearance(),
            barrier=self.g[0, 0],  # which is positive in the ergosphere
            barrier_rate=g_tt_rate,
            growth=self.clock_growth,
            approach_rate=self.approach_rate,
            invariant=invariant,
        )
        inputs = [symbol for symbol in self.inputs if symbol != CLOCK]
        needed = outputs if self.has_features else outputs[:-2]
        return Formula(inputs, needed, {**work.steps, CLOCK: clock})

    @cached_property
    def sight(self) -> Formula:
        """The `Outputs` for a ray on its way to the sky. Two more constants say where that is.

        The barrier rises above zero once the ray is beyond ``far``, and bends by less than
        ``straight`` radians in an e-fold of r. The integrand sums to the change in ln(dλ/dt).
        """
        work, time = self.work, sp.Matrix([1, 0, 0, 0])
        x, v = sp.Matrix(work.state[:3]), sp.Matrix(work.state[3:])
        # An error in its speed acts as a rest mass, which tells ever more as the ray climbs. So it
        # is drawn back to the light cone, by a term that vanishes on the cone.
        damping = work.let(larger(self.clock_growth, sp.S.Zero) * self.clock_squared)
        # This is its velocity past the local observer, over her squared lapse.
        passing = self.g_inverse[:, 0] - self.g_inverse[0, 0] * work.velocity
        a = work.let(sp.Matrix(self.acceleration) + damping * (work.basis * passing)[1:, 0])
        r_squared, speed_squared, turn = (work.let(q) for q in (x.dot(x), v.dot(v), v.cross(a)))
        is_straight = turn.dot(turn) * r_squared < STRAIGHT**2 * speed_squared**3
        # At a horizon dt/dλ grows without limit, in any chart, and this is E over dt/dλ.
        thaw = larger(abs(self._dot(time, work.velocity)) - FROZEN, self.clock_growth)
        invariant, invariant_rate = self._invariant() if self.has_features else (0, 0)
        (vx, vy, vz), (ax, ay, az) = v, a
        outputs = Outputs(
            *(vx, vy, vz, ax, ay, az),
            integrand=self.clock_growth,
            sweep_rate=sp.sqrt(speed_squared / (r_squared + CORE**2) + self.clock_growth**2),
            invariant_rate=invariant_rate - 2 * damping / PACE**2 if self.has_features else 0,
            clearance=sp.Piecewise((-1, r_squared < INNER**2), (thaw, True)),
            barrier=sp.Piecewise((1, (r_squared > FAR**2) & is_straight), (-1, True)),
            barrier_rate=0,
            growth=0,
            approach_rate=self.approach_rate,
            invariant=invariant,
        )
        inputs = [*(symbol for symbol in self.inputs if symbol != CLOCK), FAR, STRAIGHT]
        return Formula(inputs, outputs if self.has_features else outputs[:-2], work.steps)

    def _tide(self) -> sp.Matrix:
        """R^μ_αβγ ν^α ν^γ, by the formula of `geometry.curvature`, with ν put in early."""
        work, (steps, _, *derivatives) = self.work, self.geometry.jet
        work.adopt(steps)
        dg, ddg = derivatives
        nu, let = np.array(list(work.velocity)), np.vectorize(work.let, otypes=[object])
        g_inverse, gamma = np.array(self.g_inverse.tolist()), let(connection(dg))
        # Of ∂_m ∂_n g_ab and Γ_mab, the letters after _ are the indices that ν has been put into.
        ddg_b, gamma_b = let(ddg @ nu), let(gamma @ nu)
        ddg_ab, ddg_nb = let(ddg_b @ nu), let(np.tensordot(nu, ddg_b, 1))
        ddg_mn = let(np.tensordot(nu, let(np.tensordot(nu, ddg, 1)), 1))
        lowered = (ddg_nb + ddg_nb.T - ddg_ab - ddg_mn) / 2
        lowered += gamma_b.T @ let(g_inverse @ gamma_b)
        lowered -= np.tensordot(let(g_inverse @ let(gamma_b @ nu)), gamma, 1)
        return sp.Matrix(let(g_inverse @ let(lowered)))

    @cached_property
    def deviation(self) -> Formula:
        """The matrices Γ^μ_αβ ν^α, R^μ_αβγ ν^α ν^γ and g_μν, all along (t, x, y, z)."""
        work = self.work
        turning = work.let(work.basis * work.let(self.connection) - work.turning)
        tides = work.let(work.basis * self._tide())
        metric = work.let(work.cobasis.T * self.g)
        return self._formula(*(sp.Matrix.vstack(turning, tides, metric) * work.cobasis))

    @cached_property
    def junctions(self) -> Formula | None:
        """For each switch in the metric, its value and then its gradient along (t, x, y, z)."""
        work, rows = self.work, sp.Matrix(switches(self.geometry.metric))
        if not rows:
            return None
        gradients = work.let(rows.jacobian(COORDINATES)) * work.cobasis
        return self._formula(*work.let(rows).row_join(gradients))


#: `EquationsOfMotion`, remembered, so that each set is derived once.
equations_of = cache(EquationsOfMotion)
