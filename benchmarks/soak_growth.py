"""Says whether anything grew during a soak."""

from collections.abc import Mapping, Sequence
from statistics import median


def report_growth(samples: Sequence[Mapping[str, float]], allowed: Mapping[str, float]) -> list[str]:
    """Print the median of each quarter, and return what grew by more than is allowed.

    The last quarter is compared with the second, since caches and pools fill during the first.
    """
    if len(samples) < 4:
        return ["The run was too short to show growth."]
    quarters = [samples[len(samples) * n // 4 : len(samples) * (n + 1) // 4] for n in range(4)]
    problems = []
    for name, most in allowed.items():
        levels = [median(sample[name] for sample in quarter) for quarter in quarters]
        print(f"{name:12}", *(f"{level:10g}" for level in levels))
        if levels[3] - levels[1] > most:
            problems.append(f"{name} grew from {levels[1]:g} to {levels[3]:g}.")
    return problems
