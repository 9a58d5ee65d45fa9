"""Fits from Python and forecasts. Run it from the repository's root, with megpr on the PATH."""
import csv
import json
import subprocess


def megpr(*arguments: str) -> str:
    """Raises an error on bad input, and on a fit that did not converge."""
    return subprocess.run(["megpr", *arguments], stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


fit = json.loads(megpr("fit", "examples/epidemic.ode", "examples/epidemic.csv", "--json", "--out", "epidemic-fit"))
for name, value in fit["parameters"].items():
    print(f"{name} = {value['estimate']:.2f} ({value['lower']:.2f} to {value['upper']:.2f})")

forecast = list(csv.DictReader(megpr("predict", "epidemic-fit", "--times", "30").splitlines()))
print(f"I(30) = {float(forecast[0]['I']):.0f}")
