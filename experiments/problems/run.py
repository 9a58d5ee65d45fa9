"""Fit every problem with megpr and score it against expected.json. Options after -- go to megpr fit."""
import argparse
import json
import math
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

OUTCOMES = ("right", "flagged", "WRONG", "refused", "timeout", "crashed")


def number(value: Any) -> float:
    return math.nan if value is None else float(value)


def compare(result: dict[str, Any], expected: dict[str, Any]) -> tuple[bool, str]:
    """Whether the result is as good as the reference, and the figures that say so."""
    if "logLikelihood" in expected:
        found, reference = number(result.get("logLikelihood")), expected["logLikelihood"]
        return found >= reference - 0.5, f"log likelihood {found:.2f} against {reference:.2f}"
    errors = [abs(number(result["parameters"].get(name, {}).get("estimate")) / truth - 1)
              for name, truth in expected["truth"].items()]
    worst, tolerance = max(math.inf if math.isnan(e) else e for e in errors), expected["relativeTolerance"]
    return worst <= tolerance, f"relative error {worst:.1e} against {tolerance:.1e}"


def score(megpr: str, folder: Path, options: list[str], limit: float) -> tuple[str, str]:
    """The outcome of one fit, and its details."""
    command = [megpr, "fit", str(folder / "model.ode"), str(folder / "data.csv"), "--json", *options]
    try:
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=limit)
    except subprocess.TimeoutExpired:
        return "timeout", ""
    complaint = done.stderr.strip().partition("\n")[0]
    if done.returncode not in (0, 1):
        return "refused" if done.returncode == 2 else "crashed", f"exit {done.returncode}: {complaint}"
    try:
        result = json.loads(done.stdout)
    except json.JSONDecodeError:
        return "flagged" if done.returncode == 1 else "crashed", f"no result: {complaint}"
    good, figures = compare(result, json.loads((folder / "expected.json").read_text(encoding="utf-8")))
    details = f"{figures}  {','.join(dict.fromkeys(warning['code'] for warning in result['warnings']))}"
    if done.returncode == 1 or result["status"] != "converged":
        return "flagged", details
    return "right" if good else "WRONG", details


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megpr", help="the megpr executable")
    parser.add_argument("--seed", type=int, default=0, help="megpr's seed (default: 0)")
    parser.add_argument("--only", metavar="a,b", help="the problems to run (default: all)")
    parser.add_argument("--limit", type=float, default=60, metavar="SECONDS", help="for each fit (default: 60)")
    parser.add_argument("--dir", type=Path, default=Path(__file__).parent, help="the folder of problems")
    split = arguments.index("--") if "--" in arguments else len(arguments)
    args = parser.parse_args(arguments[:split])
    known = sorted(path.parent.name for path in args.dir.glob("*/expected.json"))
    names = args.only.split(",") if args.only else known
    if not known:
        parser.error(f"no problems in {args.dir}")
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no such problem: {', '.join(unknown)}")
    options = ["--seed", str(args.seed), *arguments[split + 1:]]
    totals, began = dict.fromkeys(OUTCOMES, 0), time.monotonic()
    for name in names:
        start = time.monotonic()
        try:
            outcome, details = score(args.megpr, args.dir / name, options, args.limit)
        except OSError as error:
            parser.error(str(error))
        totals[outcome] += 1
        print(f"{name:24} {time.monotonic() - start:5.1f} s  {outcome:8} {details}".rstrip(), flush=True)
    counts = ", ".join(f"{count} {outcome}" for outcome, count in totals.items())
    print(f"{len(names)} problems in {time.monotonic() - began:.0f} s: {counts}")
    return 0 if totals["right"] == len(names) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
