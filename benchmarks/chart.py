"""Draws the results of `benchmarks.side_by_side` as an SVG that reads on light and dark pages.

python -m benchmarks.chart OUT.svg [--results FILE]
"""

import argparse
import json
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path

from benchmarks.side_by_side.report import US, Figures
from benchmarks.side_by_side.speech import CACHE

_PANELS = {
    "instant_median": "Time to answer, instant models (ms)",
    "delayed_median": "Time to answer, 550 ms of models (ms)",
    "cut_in": "Replies inside a mid-sentence pause",
    "stop": "From “wait” or “stop” to silence (ms)",
    "lost": "Replies lost to a “yeah”",
    "cpu_talking": "CPU while talking (% of a core)",
}
_NAMES = {US: "Floorkeeper", "pipecat": "pipecat", "livekit": "LiveKit"}
_PANEL_WIDTH, _LABEL_WIDTH, _LONGEST_BAR, _ROW, _MARGIN = 370, 116, 190, 20, 16
# It brings its own background, since a page's theme need not be the system's.
_STYLE = """text { font: 13px system-ui, sans-serif; fill: #1f2328 } .title { font-weight: 600 }
.page { fill: #fff } .ours { fill: #0969da } .peer { fill: #9aa4af }
@media (prefers-color-scheme: dark) {
text { fill: #e6edf3 } .page { fill: #0d1117 } .ours { fill: #4493f8 } .peer { fill: #656c76 } }"""


def _panel(title: str, values: Mapping[str, float]) -> Iterator[str]:
    yield f'<text class="title" y="14">{escape(title)}</text>'
    for row, (system, value) in enumerate(values.items(), 1):
        name, _, configuration = system.partition("-")
        top, width = row * _ROW + 4, max(1, _LONGEST_BAR * value / (max(values.values()) or 1))
        kind = "ours" if system == US else "peer"
        yield f'<text y="{top + 11}">{escape(f"{_NAMES[name]} {configuration}".strip())}</text>'
        yield f'<rect class="{kind}" x="{_LABEL_WIDTH}" y="{top}" width="{width:.1f}" height="13" rx="2"/>'
        yield f'<text x="{_LABEL_WIDTH + width + 6:.1f}" y="{top + 11}">{value:g}</text>'


def chart(systems: Mapping[str, Figures]) -> str:
    known = {
        title: {name: value for name, each in systems.items() if (value := each.get(key)) is not None}
        for key, title in _PANELS.items()
    }
    panels = ["\n".join(_panel(title, values)) for title, values in known.items() if values]
    step = (len(systems) + 2) * _ROW
    width, height = 2 * _PANEL_WIDTH + _MARGIN, (len(panels) + 1) // 2 * step + 2 * _MARGIN + _ROW
    corners = [f"{_MARGIN + n % 2 * _PANEL_WIDTH} {_MARGIN + n // 2 * step}" for n in range(len(panels))]
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}">',
            f"<title>Floorkeeper beside pipecat and LiveKit Agents</title><style>{_STYLE}</style>",
            f'<rect class="page" width="{width}" height="{height}" rx="8"/>',
            *(
                f'<g transform="translate({corner})">{panel}</g>'
                for corner, panel in zip(corners, panels, strict=True)
            ),
            f'<text x="{_MARGIN}" y="{height - _MARGIN}">Shorter is better. Times are medians.</text>',
            "</svg>\n",
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--results", type=Path, default=CACHE / "side_by_side.json")
    options = parser.parse_args()
    if not options.results.is_file():
        raise SystemExit(f"{options.results} does not exist; run benchmarks.side_by_side first.")
    options.out.write_text(chart(json.loads(options.results.read_text())["figures"]), encoding="utf-8")


if __name__ == "__main__":
    main()
