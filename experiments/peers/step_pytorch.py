"""Times a step of semi-Adam in PyTorch: the paper's joint likelihood, dense, with its gradient and an Adam update.

Usage: step_pytorch.py PROBLEM.json STEPS

The file holds a system's name, its data, the fixed points on a grid, the values to start from and a choice of
constraint points. Prints JSON: the loss and gradient at those points, and the seconds that a step takes with
autograd through the Cholesky factor and with the gradient in K written by hand.
"""
import json
import math
import sys
import time
from typing import Any, Callable, NamedTuple

import torch
from torch import Tensor

# The coefficient of each (latent, order of derivative), and the value that their sum takes.
Linear = tuple[dict[tuple[int, int], Tensor], Tensor]
Objective = Callable[[Tensor, Tensor], Tensor]

ONE = torch.ones(1, dtype=torch.float64)
REPEATS = 5


class Rows(NamedTuple):
    times: Tensor
    terms: dict[tuple[int, int], Tensor]
    targets: Tensor
    sd: Tensor


def chain(theta: Tensor, path: Tensor) -> list[Linear]:
    return [({(0, 0): theta[0] * theta[1] * ONE, (0, 1): (theta[0] + theta[1]) * ONE, (0, 2): ONE}, 0 * ONE)]


def van_der_pol(theta: Tensor, path: Tensor) -> list[Linear]:
    mu, u, w = theta[0], path[:, 0], path[:, 1]
    return [({(0, 0): 2 * mu * u * w + 1, (0, 1): mu * (u * u - 1), (0, 2): ONE}, 2 * mu * u * u * w)]


def fitzhugh_nagumo(theta: Tensor, path: Tensor) -> list[Linear]:
    a, b, c = theta[0], theta[1], theta[2]
    v = path[:, 0]
    return [
        ({(0, 0): c * (v * v - 1), (0, 1): ONE, (1, 0): -c * ONE}, 2 * c * v ** 3 / 3),
        ({(0, 0): ONE / c, (1, 0): b / c * ONE, (1, 1): ONE}, a / c * ONE),
    ]


SYSTEMS = {"chain": chain, "van-der-pol": van_der_pol, "fitzhugh-nagumo": fitzhugh_nagumo}


def covariance(first: Rows, second: Rows, kernels: Tensor) -> Tensor:
    """The squared exponential's derivatives come from Hermite's recurrence."""
    lag = first.times[:, None] - second.times[None, :]
    total = torch.zeros_like(lag)
    for latent, (amplitude, length) in enumerate(kernels):
        left, right = ({order: value for (owner, order), value in rows.terms.items() if owner == latent}
                       for rows in (first, second))
        if left and right:
            curvature = -1 / length ** 2
            table = [torch.exp((lag * lag * (curvature / 2)).clamp(min=-120))]
            for n in range(max(left) + max(right)):
                table.append((lag * table[n] + n * table[n - 1] if n else lag * table[0]) * curvature)
            for i, a in left.items():
                total = total + (amplitude ** 2 * a[:, None]) * sum(
                    table[i + j] * ((-1) ** j * b) for j, b in right.items())
    return total


def through_cholesky(matrix: Tensor, targets: Tensor) -> Tensor:
    lower = torch.linalg.cholesky(matrix)
    whitened = torch.linalg.solve_triangular(lower, targets[:, None], upper=False)
    return whitened.square().sum() / 2 + lower.diagonal().log().sum()


def by_hand(matrix: Tensor, targets: Tensor) -> Tensor:
    """Has the likelihood's gradient, but not its value."""
    with torch.no_grad():
        inverse = torch.cholesky_inverse(torch.linalg.cholesky(matrix))
        alpha = inverse @ targets
        weights = (inverse - torch.outer(alpha, alpha)) / 2
    return (weights * matrix).sum() + alpha @ targets


class Problem:
    def __init__(self, given: dict[str, Any]) -> None:
        self.system, self.parameters = SYSTEMS[given["system"]], given["parameters"]
        self.start, self.grid, self.path, self.slack, self.times, self.columns = (
            torch.tensor(given[key], dtype=torch.float64)
            for key in ("start", "grid", "path", "slack", "times", "columns"))
        self.sites = torch.tensor(given["sites"])

    def loss(self, packed: Tensor, sites: Tensor, objective: Objective) -> Tensor:
        """The packed vector holds the parameters, then the logarithms of the sds, amplitudes and lengths."""
        positive = packed[self.parameters:].exp()
        sds, kernels = positive[:len(self.columns)], positive[len(self.columns):].view(-1, 2)
        blocks = [Rows(self.grid[sites], terms, value.expand(len(sites)), sd)
                  for (terms, value), sd in zip(self.system(packed, self.path[sites]), self.slack)]
        blocks += [Rows(self.times, {(latent, 0): ONE}, values, sds[latent])
                   for latent, values in enumerate(self.columns)]
        lower = [[covariance(a, b, kernels) for b in blocks[:i + 1]] for i, a in enumerate(blocks)]
        matrix = torch.cat([torch.cat(row + [below[i].T for below in lower[i + 1:]], 1) for i, row in enumerate(lower)])
        noise = torch.cat([rows.sd.square().expand(len(rows.times)) for rows in blocks])
        targets = torch.cat([rows.targets for rows in blocks])
        return objective(matrix + noise.diag(), targets) + len(targets) * math.log(2 * math.pi) / 2

    def step_seconds(self, objective: Objective, steps: int) -> float:
        packed = self.start.clone().requires_grad_()
        adam = torch.optim.Adam([packed], lr=1e-3)
        begun = time.process_time()
        for _ in range(steps):
            adam.zero_grad()
            self.loss(packed, torch.randint(len(self.grid), self.sites.shape), objective).backward()
            adam.step()
        return (time.process_time() - begun) / steps


def main() -> None:
    torch.set_num_threads(1)
    with open(sys.argv[1], encoding="utf-8") as file:
        problem = Problem(json.load(file))
    packed = problem.start.clone().requires_grad_()
    loss = problem.loss(packed, problem.sites, through_cholesky)
    seconds = [min(problem.step_seconds(objective, int(sys.argv[2])) for _ in range(REPEATS))
               for objective in (through_cholesky, by_hand)]
    gradient = torch.autograd.grad(loss, packed)[0].tolist()
    print(json.dumps({"loss": loss.item(), "gradient": gradient, "seconds": seconds}))


if __name__ == "__main__":
    main()
