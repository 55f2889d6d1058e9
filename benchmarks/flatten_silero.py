"""Makes the shipped speech detector from `silero_vad.onnx` of Silero VAD v6, and compares the two.

    pip install onnx
    python -m benchmarks.flatten_silero PUBLISHED.onnx voice/providers/embedded/models/silero_flat.onnx

The weights are Silero's. The published graph serves two rates, and spends most of its time on branches and
shapes. This one takes a batch of windows at 16 kHz, and is little more than matrix products.
"""

import importlib
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from voice.providers.embedded.runtime import open_model

onnx = importlib.import_module("onnx")

_WINDOW, _BINS, _WIDTH = 576, 129, 128


class _Graph:
    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def add(self, operator: str, *inputs: Any, name: str = "", **attributes: Any) -> str:
        """Inputs are the names of earlier results, or arrays."""
        name = name or f"n{len(self.nodes)}"
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        self.nodes.append(onnx.helper.make_node(operator, names, [name], **attributes))
        return name

    def _constant(self, values: Any) -> str:
        name = f"c{len(self.constants)}"
        self.constants.append(onnx.numpy_helper.from_array(np.ascontiguousarray(values), name))
        return name


def _weights(published: Path) -> dict[str, Any]:
    choice = next(node for node in onnx.load(published).graph.node if node.op_type == "If")
    at_16_khz = next(each.g for each in choice.attribute if each.name == "then_branch")
    return {
        node.output[0].rpartition("__")[2]: onnx.numpy_helper.to_array(node.attribute[0].t)
        for node in at_16_khz.node
        if node.op_type == "Constant"
    }


def _spectrum(graph: _Graph, weights: dict[str, Any]) -> str:
    blocks = graph.add("Reshape", graph.add("Pad", "input", [0, 0, 0, 64], mode="reflect"), [-1, 5, 128])
    frames = graph.add("Gather", blocks, [[at, at + 1] for at in range(4)], axis=1)
    basis = weights["stft.forward_basis_buffer"][:, 0].T
    parts = graph.add("MatMul", graph.add("Reshape", frames, [-1, 256]), basis)
    squares = graph.add("Reshape", graph.add("Mul", parts, parts), [-1, 2, _BINS])
    return graph.add("Sqrt", graph.add("ReduceSum", squares, [1], keepdims=0))


def _encoded(graph: _Graph, weights: dict[str, Any], rows: str) -> str:
    """Four convolutions over time. Taps that only ever meet padding are left out."""
    length = 4
    for layer, (stride, taps) in enumerate([(1, [0, 1, 2]), (2, [0, 1, 2]), (2, [1, 2]), (1, [1])]):
        kernel, bias = (weights[f"encoder.{layer}.reparam_conv.{part}"] for part in ("weight", "bias"))
        matrix = kernel[:, :, taps].transpose(2, 1, 0).reshape(-1, len(bias))
        if 0 in taps:
            spans = np.arange(0, length, stride)[:, None] + taps
            rows = graph.add("Reshape", rows, [-1, length, kernel.shape[1]])
            rows = graph.add("Gather", graph.add("Pad", rows, [0, 1, 0, 0, 1, 0]), spans, axis=1)
        length //= stride
        rows = graph.add("Reshape", rows, [-1, len(matrix)])
        rows = graph.add("Relu", graph.add("Gemm", rows, matrix, bias))
    return rows


def _decide(graph: _Graph, weights: dict[str, Any], features: str) -> None:
    """One step of an LSTM, and the chance of speech."""
    matrix = np.hstack([weights["decoder.rnn.weight_ih"], weights["decoder.rnn.weight_hh"]]).T
    bias = weights["decoder.rnn.bias_ih"] + weights["decoder.rnn.bias_hh"]
    hidden, cell = "hidden", "cell"
    graph.nodes.append(onnx.helper.make_node("Split", ["state"], [hidden, cell], axis=1))
    gates = graph.add("Gemm", graph.add("Concat", features, hidden, axis=1), matrix, bias)
    names = ["enter", "keep", "news", "show"]
    graph.nodes.append(onnx.helper.make_node("Split", [gates], names, axis=1))
    entering = graph.add("Mul", graph.add("Sigmoid", "enter"), graph.add("Tanh", "news"))
    cell = graph.add("Add", graph.add("Mul", graph.add("Sigmoid", "keep"), cell), entering)
    hidden = graph.add("Mul", graph.add("Sigmoid", "show"), graph.add("Tanh", cell))
    graph.add("Concat", hidden, cell, axis=1, name="next_state")
    last = weights["decoder.decoder.2.weight"][0], weights["decoder.decoder.2.bias"]
    graph.add("Sigmoid", graph.add("Gemm", graph.add("Relu", hidden), *last), name="chance")


def flatten(published: Path, flat: Path) -> None:
    graph, weights = _Graph(), _weights(published)
    _decide(graph, weights, _encoded(graph, weights, _spectrum(graph, weights)))
    widths = {"input": _WINDOW, "state": 2 * _WIDTH, "chance": 1, "next_state": 2 * _WIDTH}
    describe = onnx.helper.make_tensor_value_info
    ends = [describe(name, onnx.TensorProto.FLOAT, ["batch", width]) for name, width in widths.items()]
    body = onnx.helper.make_graph(graph.nodes, "silero", ends[:2], ends[2:], graph.constants)
    opsets = [onnx.helper.make_opsetid("", 16)]
    onnx.save(onnx.helper.make_model(body, opset_imports=opsets, ir_version=8), flat)


def _chances(path: Path, windows: Any, state: Any, **more: Any) -> Any:
    model, chances = open_model("Silero", path), []
    began = time.thread_time()
    for window in windows:
        chance, state = model.run(None, {"input": window, "state": state, **more})
        chances.append(chance.item())
    print(f"{path.name}: {(time.thread_time() - began) / len(windows) * 1e6:.0f} us a window")
    return np.array(chances)


def compare(published: Path, flat: Path) -> None:
    from benchmarks.side_by_side.speech import spoken

    speech = np.tile(np.pad(spoken("Jarvis, how far away is the moon?"), 8000), 10).astype(np.float32) / 32768
    windows = np.lib.stride_tricks.sliding_window_view(speech, _WINDOW)[::512].copy()
    state = np.zeros((2, _WIDTH), np.float32)
    theirs = _chances(published, windows[:, None], state[:, None], sr=np.array(16_000))
    difference = np.abs(theirs - _chances(flat, windows[:, None], state.reshape(1, -1))).max()
    print(f"The chances differ by at most {difference:.1e}.")
    if difference > 1e-3:
        raise SystemExit("That is not the same model.")


if __name__ == "__main__":
    flatten(*map(Path, sys.argv[1:]))
    compare(*map(Path, sys.argv[1:]))
