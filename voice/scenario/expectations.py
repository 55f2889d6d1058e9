"""Checks a scenario's `expect` entries against what happened."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from voice.scenario.format import Expectation

Record: TypeAlias = Mapping[str, Any]


def unmet(expectations: Sequence[Expectation], records: Sequence[Record]) -> list[str]:
    """Return a sentence for each expectation that does not hold."""
    failures = []
    for number, expected in enumerate(expectations, 1):
        times = [record["t"] for record in records if _matches(expected, record)]
        if not times if expected.count is None else len(times) != expected.count:
            found = f"{len(times)}, at {', '.join(f'{t:.2f}' for t in times[:8])} s" if times else "none"
            failures.append(f"expect {number}: wanted {_describe(expected)}; found {found}")
    return failures


def _matches(expected: Expectation, record: Record) -> bool:
    return (
        record["type"] == expected.event
        and (expected.after is None or record["t"] >= expected.after)
        and (expected.before is None or record["t"] <= expected.before)
        and all(field in record and _fits(wanted, record[field]) for field, wanted in expected.where.items())
    )


def _fits(wanted: Any, value: Any) -> bool:
    if wanted == value:
        return True
    text = " ".join(map(str, value)) if isinstance(value, list) else value
    return isinstance(wanted, str) and bool(re.search(wanted, str(text), re.IGNORECASE | re.DOTALL))


def _describe(expected: Expectation) -> str:
    parts = ["at least 1" if expected.count is None else str(expected.count), expected.event]
    if expected.where:
        parts.append(
            "where " + ", ".join(f"{field} = {wanted!r}" for field, wanted in expected.where.items())
        )
    if expected.after is not None:
        parts.append(f"after {expected.after:g} s")
    if expected.before is not None:
        parts.append(f"before {expected.before:g} s")
    return " ".join(parts)
