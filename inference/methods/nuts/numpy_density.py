"""A log-density and its gradient, written in NumPy, as one step of a PyMC model.

Importing this module loads PyTensor.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

Density = Callable[..., tuple[float, Mapping[str, Any]]]


def log_density(density: Density, variables: Mapping[str, Any]) -> Any:
    """`density(**variables)`, which returns a value and its gradient by name. Nothing compiles."""
    return _DensityOp(density, tuple(variables))(*variables.values())[0]


class _DensityOp(Op):
    def __init__(self, density: Density, names: tuple[str, ...]) -> None:
        self.density, self.names = density, names

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(value) for value in inputs]
        return Apply(self, tensors, [pt.dscalar(), *(tensor.type() for tensor in tensors)])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        value, gradient = self.density(**dict(zip(self.names, inputs, strict=True)))
        results = value, *(gradient[name] for name in self.names)
        for output, variable, result in zip(outputs, node.outputs, results, strict=True):
            output[0] = np.asarray(result, variable.dtype)

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [cotangents[0] * gradient for gradient in outputs[1:]]

    L_op = pullback  # its name before PyTensor 3
