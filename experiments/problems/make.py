"""Write each problem's folder with SciPy alone. Usage: make.py [NAME ...]"""
import json
import sys
import zlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

from catalogue import PROBLEMS, Array, Problem, Run


def solve(problem: Problem, values: dict[str, float], label: int, run: Run) -> Array:
    """The measured columns of one experiment, a row for each time."""
    p = SimpleNamespace(**{name.removesuffix(f"[{label}]"): value for name, value in values.items()}, **run.inputs)

    def at(t: float) -> SimpleNamespace:
        for name, signal in run.signals.items():
            setattr(p, name, np.interp(t, run.times, signal))
        return p

    times = np.asarray(run.times, float)
    y = np.array(problem.start(at(0)), float)
    states = {0.0: y.copy()}
    stops = sorted({0.0, times[-1], *problem.doses, *(times if run.signals else [])})
    for begin, end in zip(stops, stops[1:]):
        y[0] += problem.doses.get(begin, 0)
        grid = [begin, *times[(times > begin) & (times < end)], end]
        path = odeint(lambda x, t: problem.rhs(t, x, at(t)), y, grid,
                      rtol=1e-11, atol=1e-12 * np.asarray(problem.scale), mxstep=100_000)
        states.update(zip(grid[1:], path[1:]))
        y = path[-1].copy()
    return np.array([problem.observe(states[t], at(t)) for t in times])


def predict(problem: Problem, values: dict[str, float]) -> Array:
    return np.vstack([solve(problem, values, label, run) for label, run in enumerate(problem.runs, 1)])


def maximum_likelihood(problem: Problem, data: Array) -> float:
    """The log density at the optimum reached from the truth, by least squares reweighted with each column's sd."""
    truth = problem.truth | problem.free

    def residuals(z: Array) -> Array:
        fitted = predict(problem, {name: value * np.exp(x - 1) for (name, value), x in zip(truth.items(), z)})
        return np.log(data / fitted) if problem.lognormal else data - fitted

    z, sd, previous = np.ones(len(truth)), np.array(list(problem.noise.values())), -np.inf
    for _ in range(30):
        z = least_squares(lambda x: (residuals(x) / sd).ravel(), z, diff_step=1e-6, x_scale=0.1, ftol=1e-9).x
        sd = np.sqrt(np.mean(residuals(z) ** 2, axis=0))
        density = -len(data) * np.sum(np.log(sd) + 0.5 * np.log(2 * np.pi * np.e))
        if density - previous < 1e-4:
            print("  estimate/truth:", *(f"{name}={np.exp(x - 1):.3g}" for name, x in zip(truth, z)))
            return float(density - (np.log(data).sum() if problem.lognormal else 0))
        previous = density
    raise RuntimeError(f"{problem.name}: the reference fit did not settle")


def table(problem: Problem, data: Array) -> str:
    several, first = len(problem.runs) > 1, problem.runs[0]
    lines = [",".join(["experiment"] * several + ["t", *first.inputs, *first.signals, *problem.noise])]
    rows = iter(data)
    for label, run in enumerate(problem.runs, 1):
        for i, t in enumerate(run.times):
            cells = [label] * several + [t, *run.inputs.values(), *(s[i] for s in run.signals.values()), *next(rows)]
            lines.append(",".join(f"{cell:.12g}" for cell in cells))
    return "\n".join(lines) + "\n"


def write(problem: Problem) -> None:
    data = predict(problem, problem.truth | problem.free)
    expected: dict[str, object] = {"field": problem.field, "source": f"simulated: {problem.about}",
                                   "truth": problem.truth}
    if any(problem.noise.values()):
        random = np.random.default_rng(zlib.crc32(problem.name.encode()))
        errors = random.normal(size=data.shape) * list(problem.noise.values())
        noisy = data * np.exp(errors) if problem.lognormal else data + errors
        data = np.array([[float(f"{value:.6g}") for value in row] for row in noisy])
        expected["logLikelihood"] = round(maximum_likelihood(problem, data), 3)
    else:
        expected["relativeTolerance"] = 1e-3
    model = [f"# {problem.about[0].upper()}{problem.about[1:]}."]
    model += [line.strip() for line in problem.model.strip().splitlines()]
    model += [f"noise {column} ~ lognormal" for column in problem.noise if problem.lognormal]
    folder = Path(__file__).parent / problem.name
    folder.mkdir(exist_ok=True)
    (folder / "model.ode").write_text("\n".join(model) + "\n")
    (folder / "data.csv").write_text(table(problem, data))
    (folder / "expected.json").write_text(json.dumps(expected, indent=2) + "\n")


if __name__ == "__main__":
    for chosen in PROBLEMS:
        if chosen.name in sys.argv[1:] or len(sys.argv) == 1:
            print(chosen.name, flush=True)
            write(chosen)
