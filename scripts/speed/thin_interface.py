"""The peer: Karma and Rappel's thin-interface model in pystencils, with or without Glasner's change of variable.

    a² ∂φ/∂t = ∂i(∂F/∂(∂iφ)) + (φ − λU(1 − φ²))(1 − φ²),    F = a²|∇φ|²/2,    ∂U/∂t = D∇²U + ½ ∂φ/∂t

in units of W and τ, with λ and D chosen for no kinetics. Glasner steps ψ, where φ = tanh(ψ/√2).
A step is one fused pass in single precision, with no root and two divisions, and with isotropic differences.
"""

import itertools
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pystencils as ps
import sympy as sp
from pystencils.jit import CpuJit
from pystencils.jit.cpu import GccInfo

# Karma and Rappel (1998): d0 = A1 W/λ, and the kinetics vanish for D = A2 λ W²/τ.
A1, A2 = 5 * math.sqrt(2) / 8, 47 / 75
# Here the Padé form of tanh reaches 1.
_TANH_RANGE = 4.97


class Numerics(NamedTuple):
    glasner: bool
    spacing: float
    """h/d0"""
    cell: float
    """h/W"""
    step: float
    """D Δt/h²"""


class _Rules:
    def __init__(self) -> None:
        self.assignments: list[ps.Assignment] = []

    def assign(self, target: sp.Expr, value: sp.Expr) -> None:
        self.assignments.append(ps.Assignment(target, value))

    def named(self, value: sp.Expr) -> sp.Symbol:
        """Keeps SymPy from multiplying a value out wherever it is used."""
        symbol = sp.Symbol(f"value{len(self.assignments)}")
        self.assign(symbol, value)
        return symbol


def _compiled(rules: _Rules, threads: int) -> Callable[..., None]:
    """With OpenMP, and with every liberty that lets the compiler vectorise."""
    config = ps.CreateKernelConfig(target=ps.Target.CPU, default_dtype="float32", ghost_layers=1)
    config.cpu.openmp.enable = True
    config.cpu.openmp.num_threads = threads
    config.jit = CpuJit(
        GccInfo(optlevel="fast", extra_cxxflags=["-march=native", "-fschedule-insns", "-fsched-pressure"])
    )
    return ps.create_kernel(rules.assignments, config).compile()


class _Differences(NamedTuple):
    slope: sp.Matrix
    hessian: sp.Matrix


def _neighbour(field: ps.Field, *moves: tuple[int, int]) -> sp.Expr:
    return field[tuple(dict(moves).get(axis, 0) for axis in range(field.spatial_dimensions))]


def _differences(rules: _Rules, field: ps.Field) -> _Differences:
    """In cells, on 9 or 19 points. Their leading error does not depend on the direction."""
    axes, here = range(field.spatial_dimensions), field.center
    face = {(a, s): _neighbour(field, (a, s)) for a in axes for s in (-1, 1)}
    pairs = [rules.named(face[a, 1] + face[a, -1]) for a in axes]
    slope = [(face[a, 1] - face[a, -1]) * (2 - len(axes) / 2) / 3 for a in axes]
    hessian = sp.diag(*(pair - 2 * here for pair in pairs))
    for a, b in itertools.combinations(axes, 2):
        both, first, second, neither = (_neighbour(field, (a, s), (b, t)) for s in (1, -1) for t in (1, -1))
        along, across = rules.named(both - neither), rules.named(first - second)
        even, odd = rules.named(both + neither), rules.named(first + second)
        slope[a], slope[b] = slope[a] + (along + across) / 12.0, slope[b] + (along - across) / 12.0
        fourth = rules.named((even + odd - 2 * (pairs[a] + pairs[b]) + 4 * here) / 12.0)
        hessian[a, a], hessian[b, b] = hessian[a, a] + fourth, hessian[b, b] + fourth
        hessian[a, b] = hessian[b, a] = rules.named(0.25 * (even - odd))
    return _Differences(sp.Matrix(slope).applyfunc(rules.named), hessian.applyfunc(rules.named))


def _laplacian(field: ps.Field) -> sp.Expr:
    axes, signs = range(field.spatial_dimensions), (-1, 1)
    faces = sum(_neighbour(field, (a, s)) for a in axes for s in signs)
    planes = itertools.combinations(axes, 2)
    edges = sum(_neighbour(field, (a, s), (b, t)) for a, b in planes for s in signs for t in signs)
    weight, centre = (4, 20) if len(axes) == 2 else (2, 24)
    return weight * faces + edges - centre * field.center


def _capillarity(rules: _Rules, d: _Differences, strength: float, angle: float) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The divergence of ∂F/∂∇φ, then a, then |∇φ|²."""
    named, axes = rules.named, range(len(d.slope))
    if angle:
        turn, cosine, sine = sp.eye(len(axes)), math.cos(math.radians(angle)), math.sin(math.radians(angle))
        turn[:2, :2] = [[cosine, sine], [-sine, cosine]]
        d = _Differences((turn * d.slope).applyfunc(named), (turn * d.hessian * turn.T).applyfunc(named))
    p, hessian = d
    squared = named(p.dot(p))
    inverse = named(1 / (squared + 1e-12))
    if len(axes) == 2:
        # Shorter, with the sine and cosine of twice the normal's angle.
        cosine, sine = named((p[0] ** 2 - p[1] ** 2) * inverse), named(2 * p[0] * p[1] * inverse)
        mean, shear = named(0.5 * hessian.trace()), named(0.5 * (hessian[0, 0] - hessian[1, 1]))
        excess, mixed = named(cosine * shear + sine * hessian[0, 1]), named(cosine * hessian[0, 1] - sine * shear)
        a, turning = named(1 + strength - 2 * strength * sine**2), named(-8 * strength * sine * cosine)
        across = named(a * (16 - 15 * a) + turning**2) * (mean - excess)
        return named(across + a * (a * (mean + excess) + 2 * turning * mixed)), a, squared
    fractions = [named(p[i] ** 2 * inverse) for i in axes]
    cubic = named(sum(fraction**2 for fraction in fractions))
    a = named(1 - 3 * strength + 4 * strength * cubic)
    bent = [named(p[i] * inverse * (hessian * p)[i]) for i in axes]
    normal = named(sum(bent))
    torque = sum(fractions[i] * (hessian[i, i] - 2 * bent[i] + fractions[i] * normal) for i in axes)
    across = (1 - 3 * strength - 12 * strength * cubic) * (hessian.trace() - normal) + 48 * strength * torque
    xi = sp.Matrix([named(p[i] * (a + 16 * strength * (fractions[i] - cubic))) for i in axes])
    return named(inverse * xi.dot(hessian * xi) + a * across), a, squared


def _tanh(rules: _Rules, x: sp.Expr) -> sp.Expr:
    x = rules.named(sp.Max(-_TANH_RANGE, sp.Min(_TANH_RANGE, x)))
    s = rules.named(x * x)
    return rules.named(x * (135135 + s * (17325 + s * (378 + s))) / (135135 + s * (62370 + s * (3150 + 28 * s))))


def _step_rules(numerics: Numerics, strength: float, angle: float, fields: list[ps.Field]) -> _Rules:
    phase, u, next_phase, next_u = fields
    rules, root, coupling = _Rules(), math.sqrt(2), A1 * numerics.spacing / numerics.cell
    step, per_area = numerics.step * numerics.cell**2 / (A2 * coupling), numerics.cell**-2
    capillarity, a, squared = _capillarity(rules, _differences(rules, phase), strength, angle)
    phi = _tanh(rules, phase.center / root) if numerics.glasner else phase.center
    mixing = rules.named(1 - phi**2)
    force = phi - coupling * u.center * mixing
    if numerics.glasner:
        change = rules.named(step * ((per_area * capillarity + root * force) / a**2 - root * per_area * phi * squared))
        # The change of φ to second order, which spares a second tanh.
        frozen = mixing * change / root * (1 - phi * change / root)
    else:
        frozen = change = rules.named(step * (per_area * capillarity + force * mixing) / a**2)
    rules.assign(next_phase.center, phase.center + change)
    rules.assign(next_u.center, u.center + numerics.step / 6 * _laplacian(u) + 0.5 * frozen)
    return rules


class ThinInterface:
    """A crystal in an insulated box, with D = 1 and lengths in cells."""

    def __init__(
        self, numerics: Numerics, strength: float, angle: float, distance: np.ndarray, u: np.ndarray, threads: int
    ) -> None:
        self._numerics, self._melt = numerics, float(u.min())
        self.time, self.time_step, self.seconds_in_kernel = 0.0, numerics.step, 0.0
        self._inside = (slice(None), *[slice(1, -1)] * u.ndim)
        self._now, self._next = np.zeros((2, 2, *(cells + 2 for cells in u.shape)), np.float32)
        psi = -distance * numerics.cell
        self._now[self._inside] = psi if numerics.glasner else np.tanh(psi / math.sqrt(2)), u
        fields = [ps.Field.create_from_numpy_array(name, self._now[0]) for name in ("p", "u", "next_p", "next_u")]
        self._kernel = _compiled(_step_rules(numerics, strength, angle, fields), threads)

    @property
    def distance(self) -> np.ndarray:
        phase = self._now[self._inside][0]
        psi = phase if self._numerics.glasner else math.sqrt(2) * np.arctanh(np.clip(phase, -0.9999, 0.9999))
        return -psi / self._numerics.cell

    @property
    def is_sound(self) -> bool:
        """A step just past the limit does not overflow, but makes U flicker, long after the start has settled."""
        flicker = np.abs(self._now[self._inside][1] - self._next[self._inside][1]).max()
        return bool(flicker < (0.02 if self.time > 50 else 1))

    def take(self, steps: int) -> None:
        for _ in range(steps):
            now, following = self._now, self._next
            for axis in range(1, now.ndim):
                layers = now.swapaxes(0, axis)
                layers[0], layers[-1] = layers[1], layers[-2]
            started = time.perf_counter()
            self._kernel(p=now[0], u=now[1], next_p=following[0], next_u=following[1])
            self.seconds_in_kernel += time.perf_counter() - started
            self._now, self._next = following, now
        self.time += steps * self.time_step

    def advance(self, until: float) -> None:
        self.take(math.ceil((until - self.time) / self.time_step))
        if not self.is_sound:
            raise FloatingPointError("the step is unstable")

    def shift_back(self, cells: np.ndarray) -> None:
        for axis in np.flatnonzero(cells):
            count, layers = cells[axis], self._now[self._inside].swapaxes(1, 1 + axis)
            layers[:, :-count] = layers[:, count:]
            layers[0, -count:], layers[1, -count:] = layers[0, -count - 1], self._melt
