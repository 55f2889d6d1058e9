"""The peers' own environments, outside the repository, and the running of a worker in one."""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

from benchmarks.side_by_side.speech import CACHE

PEERS = {"pipecat": "pipecat-ai==1.15.0", "livekit": "livekit-agents==1.8.10"}
_REPOSITORY = Path(__file__).parents[2]
_PART_SECONDS = 600
# Workers get these and no other variables, so no key or collector's address reaches them.
_VARIABLES = {
    "PYTHONPATH": str(_REPOSITORY),
    "ORT_DISABLE_TELEMETRY": "1",
    "OTEL_SDK_DISABLED": "true",
    "HF_HUB_OFFLINE": "1",
    "HF_HUB_DISABLE_TELEMETRY": "1",
    "DO_NOT_TRACK": "1",
} | {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}


def python_for(system: str) -> Path:
    name = system.partition("-")[0]
    if name not in PEERS:
        return Path(sys.executable)
    folder = CACHE / name
    python, installed = folder / "bin" / "python", folder / f"{PEERS[name]}.installed"
    if not installed.exists():
        print(f"Installing {PEERS[name]} in {folder}", flush=True)
        venv.create(folder, with_pip=True, symlinks=True)
        _run([python, "-m", "pip", "install", "--quiet", PEERS[name], "psutil"], f"Installing {name}")
        installed.touch()
    return python


def run_part(system: str, part: str, material: Path, most: int) -> dict[str, Any]:
    command = [python_for(system), "-m", "benchmarks.side_by_side.worker", system, part, material, str(most)]
    output = _run(command, f"{system}, {part}", env=_VARIABLES, cwd=CACHE, timeout=_PART_SECONDS)
    result: dict[str, Any] = json.loads(output.splitlines()[-1])
    return result


def _run(command: list[str | Path], what: str, **options: Any) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    if done.returncode:
        raise SystemExit(f"{what} failed:\n{done.stderr[-3000:]}")
    return done.stdout
