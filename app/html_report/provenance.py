"""What is needed to repeat a result."""

import hashlib
import json
import platform
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import numpy as np

from ...datasets._utils.version import VERSION
from ...datasets.documents.blocks import Facts, Section
from ...inference.dimensions import parameters_by_column
from ...inference.estimate import CCDF_POINTS
from ...inference.result import Fit
from ...inference.storage.encoding import encode
from ...simulators.base import model_name, parameters_of

LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pymc")
LONGEST_VALUE = 200


def repeat_section(facts: Mapping[str, Any]) -> Section:
    """The versions, and then those of `facts` that are not empty."""
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in LIBRARIES)
    pairs = [
        ("Version", f"interbank {VERSION}"),
        ("Environment", f"Python {platform.python_version()}, {libraries}"),
        *((name, str(value)) for name, value in facts.items() if str(value)),
    ]
    return Section(
        "To repeat this",
        [
            "The same data, versions, settings and seeds give the same numbers. The hash "
            "identifies the data as it was read, without disclosing it.",
            Facts(pairs),
        ],
        page_only=True,
    )


def facts_of_fit(fit: Fit) -> dict[str, Any]:
    """How a fit was made."""
    estimated = parameters_by_column(fit.draws, fit.dimensions).values()
    fixed = {k: v for k, v in parameters_of(fit.model).items() if k not in estimated}
    if CCDF_POINTS in fit.groups:
        points = fit.groups[CCDF_POINTS].to_dataframe().to_csv(lineterminator="\n")
        fingerprint = hashlib.sha256(points.encode()).hexdigest()
    else:
        fingerprint = fit.data.fingerprint()
    return {
        "Model": model_name(fit.model),
        "Its other parameters": assignments(fixed),
        "Method": fit.method,
        "Settings": assignments(fit.settings),
        "Priors": "; ".join(f"{name}: {prior}" for name, prior in fit.priors.items()),
        "Fitted statistics": ", ".join(fit.fitted),
        "Simulations run": f"{fit.n_simulations:,}" if fit.n_simulations else "",
        "Posterior draws": "" if fit.is_compromise else f"{len(fit.draws):,}",
        "Seed": fit.seed,
        "Data hash (SHA-256)": fingerprint,
    }


def assignments(values: Mapping[str, Any]) -> str:
    """Settings as name=value. One too long to print is identified by its hash."""
    return ", ".join(f"{name}={_short(value)}" for name, value in values.items())


def _short(value: Any) -> str:
    try:
        stored = json.dumps(encode(value))
    except TypeError:
        return f"({type(value).__name__})"
    plain = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if len(stored) <= 4 * LONGEST_VALUE and len(text := repr(plain)) <= LONGEST_VALUE:
        return text
    return f"({type(value).__name__} with hash {hashlib.sha256(stored.encode()).hexdigest()[:12]})"


def about_model(name: str, description: str) -> str:
    """A sentence or two on a model, also for one that came with no words."""
    return description or f"{name} is a model defined or named by the author of this report."
