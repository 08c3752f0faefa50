"""One published number or claim, beside ours."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["reproduced", "partly", "not reproduced", "not testable"]


@dataclass(frozen=True)
class Finding:
    """A row of the reproduction table. The verdict is computed from the run."""

    claim: str
    published: str
    ours: str
    verdict: Verdict


def verdict(*conditions: object) -> Verdict:
    """Reproduced if every part of the claim holds, partly if some do."""
    if all(conditions):
        return "reproduced"
    return "partly" if any(conditions) else "not reproduced"
