"""Fits a benchmark problem with SciPy: LSODA inside bounded least squares.

Usage: fit_scipy.py PROBLEM TABLES STARTS BUDGET LIMIT

TABLES has the columns trial, t and the measured states, which are the model's first. STARTS has a row for each
trial: the parameters, then the initial values. Trials run until BUDGET seconds are spent, and a fit is given up
after LIMIT seconds. Each prints a line: "fit", its seconds and, unless it failed, the parameters and the path
state by state.
"""
import signal
import sys
import time
import warnings
from typing import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

Array = NDArray[np.float64]
Rates = Callable[..., list[float]]

# The differences for the Jacobian need steps well above the solver's error.
SOLVER_TOLERANCE = 1e-8
DIFFERENCE_STEP = 1e-5
FAILED_RESIDUAL = 1e6


def fitzhugh_nagumo(t: float, x: Array, a: float, b: float, c: float) -> list[float]:
    v, r = x.tolist()
    return [c * (v - v * v * v / 3 + r), -(v - a + b * r) / c]


def protein_transduction(
    t: float, x: Array, k1: float, k2: float, k3: float, k4: float, v: float, km: float
) -> list[float]:
    s, _, r, c, p = x.tolist()
    binding, recovery = k2 * s * r - k3 * c, v * p / (km + p)
    return [-k1 * s - binding, k1 * s, recovery - binding, binding - k4 * c, k4 * c - recovery]


def van_der_pol(t: float, x: Array, mu: float) -> list[float]:
    u, v = x.tolist()
    return [v, mu * (1 - u * u) * v - u]


def lotka_volterra(t: float, x: Array, a: float, b: float, c: float, d: float) -> list[float]:
    prey, predator = x.tolist()
    return [prey * (a - b * predator), predator * (d * prey - c)]


def lorenz(t: float, state: Array, sigma: float, rho: float, beta: float) -> list[float]:
    x, y, z = state.tolist()
    return [sigma * (y - x), x * (rho - z) - y, x * y - beta * z]


PROBLEMS: dict[str, tuple[Rates, int]] = {
    "fitzhugh_nagumo": (fitzhugh_nagumo, 3),
    "protein_transduction": (protein_transduction, 6),
    "van_der_pol": (van_der_pol, 1),
    "lotka_volterra": (lotka_volterra, 4),
    "lorenz": (lorenz, 3),
}


def fit(rates: Rates, count: int, table: Array, start: Array, limit: float) -> list[float]:
    """Returns the parameters and the path. The first `count` unknowns are parameters."""
    times, measured = table[:, 0], table[:, 1:].T

    def solve(unknowns: Array) -> Array:
        solution = solve_ivp(
            rates, (times[0], times[-1]), unknowns[count:], method="LSODA", t_eval=times,
            args=tuple(unknowns[:count].tolist()), rtol=SOLVER_TOLERANCE, atol=SOLVER_TOLERANCE)
        if not solution.success or not np.isfinite(solution.y).all():
            return np.full((len(unknowns) - count, len(times)), FAILED_RESIDUAL)
        return solution.y

    lower = np.where(np.arange(len(start)) < count, 0, -np.inf)
    signal.setitimer(signal.ITIMER_REAL, limit)
    try:
        result = least_squares(
            lambda unknowns: (solve(unknowns)[:len(measured)] - measured).ravel(),
            start, bounds=(lower, np.inf), diff_step=DIFFERENCE_STEP, ftol=1e-6)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return [*result.x[:count], *solve(result.x).ravel()]


def give_up(number: int, frame: object) -> None:
    raise TimeoutError


def main(problem: str, tables_path: str, starts_path: str, budget: str, limit: str) -> None:
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, give_up)
    tables = np.loadtxt(tables_path, delimiter=",", skiprows=1)
    end = time.perf_counter() + float(budget)
    for trial, start in enumerate(np.loadtxt(starts_path, delimiter=",", ndmin=2), start=1):
        began = time.perf_counter()
        if began > end:
            break
        try:
            numbers = fit(*PROBLEMS[problem], tables[tables[:, 0] == trial, 1:], start, float(limit))
        except (TimeoutError, ArithmeticError, ValueError):
            numbers = []
        print("fit", time.perf_counter() - began, *numbers, sep=",", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
