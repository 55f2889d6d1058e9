"""Opens models on onnxruntime."""

import os
from pathlib import Path
from typing import Any

from voice.errors import Fault, ProviderError


def open_model(provider: str, path: Path) -> Any:
    """Return a session that computes on its caller's thread alone."""
    # onnxruntime reports home unless this is set before it is imported.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    try:
        import onnxruntime
    except ImportError as error:
        raise ProviderError(
            provider, Fault.UNAVAILABLE, f"onnxruntime does not load here ({error})."
        ) from error
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.log_severity_level = 3
    try:
        return onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    except Exception as error:  # Its errors share no base class.
        detail = f"{path.name} is missing or damaged; install Floorkeeper again."
        raise ProviderError(provider, Fault.UNAVAILABLE, detail) from error
