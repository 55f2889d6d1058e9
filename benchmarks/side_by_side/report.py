"""From each system's cases to its figures, and from those to a table of targets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from benchmarks.side_by_side.scoring import PATIENCE_SECONDS, milliseconds

US = "floorkeeper"
Figures = dict[str, float | None]


@dataclass(frozen=True, slots=True)
class Row:
    key: str
    label: str
    ratio: float | None = None
    """The target, as a share of the best peer's figure."""
    limit: float | None = None
    """The target, whatever the peers do."""
    mark: str = ""
    """The figure that picks the best peer, when it is not this one."""
    strictly: bool = False


ROWS = (
    Row("instant_median", "End of speech to first audio, instant models: median, ms", ratio=0.7),
    Row("instant_p95", "The same: p95, ms", ratio=1, strictly=True),
    Row("delayed_median", "With 100/350/100 ms models: median, ms", ratio=0.8),
    Row("delayed_p95", "The same: p95, ms"),
    Row("recorded_median", "Recorded sentences, instant models: median, ms"),
    Row("cut_in", "Replies that start inside a pause", ratio=1, mark="instant_median"),
    Row("early", "Replies that start anywhere before the speaker has finished", mark="instant_median"),
    Row("unanswered", f"Turns with no answer in {PATIENCE_SECONDS:g} s"),
    Row("lowered", "Onset to lowered volume: median, ms", limit=160),
    Row("stop", 'Onset of "wait" or "stop" to silence: median, ms', ratio=1),
    Row("lost", 'Replies lost to a "yeah"', limit=0),
    Row("cpu_talking", "CPU, talking: % of a core", ratio=1 / 3),
    Row("cpu_room_tone", "CPU, silent with frames sent: %", ratio=1 / 3),
    Row("cpu_no_frames", "CPU, silent with none sent, as on Discord: %", limit=0.5),
    Row("megabytes", "Memory: RSS, MB"),
)


def figures(parts: Mapping[str, Any]) -> Figures:
    found: Figures = {"megabytes": round(max(part["megabytes"] for part in parts.values()))}
    cases = {name: part["cases"] for name, part in parts.items()}
    for name, key in (("instant", "instant"), ("delayed", "delayed"), ("pauses", "recorded")):
        if delays := [case["delay"] for case in cases.get(name, ())]:
            found |= {f"{key}_median": milliseconds(delays), f"{key}_p95": milliseconds(delays, 95)}
            found["unanswered"] = (found.get("unanswered") or 0) + delays.count(PATIENCE_SECONDS)
    if "pauses" in cases:
        found["cut_in"] = sum(pause["cut_in"] for case in cases["pauses"] for pause in case["pauses"])
        found["early"] = sum(case["early"] for case in cases["pauses"])
    if overlaps := cases.get("overlap"):
        # An overlap that never lowered the volume counts as the slowest of all.
        lowered = [PATIENCE_SECONDS if case["lowered"] is None else case["lowered"] for case in overlaps]
        found["lowered"] = milliseconds(lowered) if min(lowered) < PATIENCE_SECONDS else None
        found["stop"] = milliseconds([case["silence"] for case in overlaps if case["kind"] == "stop"])
        found["lost"] = sum(case["lost"] for case in overlaps if case["kind"] == "yeah")
    if talking := parts.get("delayed"):
        found["cpu_talking"] = round(100 * talking["cpu_seconds"] / talking["seconds"], 1)
    for case in cases.get("silent", ()):
        found["cpu_room_tone" if case["frames"] else "cpu_no_frames"] = round(case["cpu_percent"], 2)
    return found


def best_peer(row: Row, systems: Mapping[str, Figures]) -> str | None:
    key = row.mark or row.key
    known = {name: each[key] for name, each in systems.items() if name != US and each.get(key) is not None}
    return min(known, key=lambda name: known[name] or 0, default=None)


def verdict(row: Row, systems: Mapping[str, Figures]) -> tuple[float | None, bool | None]:
    """Return the ratio to the best peer and whether the target is met, where each can be told."""
    if row.key not in systems.get(US, {}):
        return None, None
    ours, peer = systems[US][row.key], best_peer(row, systems)
    theirs = systems[peer].get(row.key) if peer else None
    if ours is None:
        return None, False
    ratio = ours / theirs if theirs else None
    if row.limit is not None:
        return ratio, ours <= row.limit
    if row.ratio is None or theirs is None:
        return ratio, None
    return ratio, ours < row.ratio * theirs if row.strictly else ours <= row.ratio * theirs


def _target(row: Row) -> str:
    if row.ratio:
        return f"{'<' if row.strictly else '≤'} {row.ratio:.2g}×"
    return "" if row.limit is None else f"≤ {row.limit:g}"


def table(systems: Mapping[str, Figures]) -> str:
    """The peer that sets each row's mark is in bold."""
    lines = [["Measure", *systems, "Ratio", "Target", "Met"], ["---"] * (len(systems) + 4)]
    for row in ROWS:
        if any(row.key in each for each in systems.values()):
            cells = {name: each.get(row.key) for name, each in systems.items()}
            shown = {name: "–" if cell is None else f"{cell:g}" for name, cell in cells.items()}
            if peer := best_peer(row, systems):
                shown[peer] = f"**{shown[peer]}**"
            ratio, met = verdict(row, systems)
            outcome = "" if met is None else "yes" if met else "NO"
            times = "" if ratio is None else f"{ratio:.2f}"
            lines.append([row.label, *shown.values(), times, _target(row), outcome])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def counts(parts: Mapping[str, Any]) -> str:
    cases = {name: part["cases"] for name, part in parts.items()}
    kinds = [case["kind"] for case in cases.get("overlap", ())]
    pauses = sum(len(case["pauses"]) for case in cases.get("pauses", ()))
    return (
        f"{len(cases.get('instant', ()))} instant and {len(cases.get('delayed', ()))} delayed turns, "
        f"{pauses} pauses in {len(cases.get('pauses', ()))} sentences, "
        f"{kinds.count('stop')} stops, {kinds.count('yeah')} yeahs"
    )
