"""The comparative statics of Lillo and Rizzini (2024), from the closed form."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from ...datasets._utils.words import number
from ...simulators.models.fitness.model import FitnessModel
from ...simulators.models.fitness.resilience import peak_and_recovery
from .finding import Finding, verdict

SPARSE, EVEN, DENSE = INTERCEPTS = (-0.3, 0.0, 0.3)
HORIZON, THRESHOLD = 80, 1e-4
SELF_WEIGHTS = (0.2, 0.3, 0.4)
SPILLOVERS = (0.0079592, 0.01, 0.012041)
SAME_RADIUS = ((0.75, 0.00081633), (0.3, 0.01), (0.05, 0.015102))  # b rises
NOISES = (0.01, 0.1, 0.5)
STARTS = (-0.75, 0.0, 0.75)


@cache
def _table(mu: float, size: float = -10, start: float | None = None, **changes: float) -> Any:
    values: dict[str, Any] = {"a": 0.3, "b": 0.01, "sigma2": 0.1, **changes}
    model = FitnessModel.mean_field(n_banks=50, mu=mu, directed=False, **values)
    return model.impulse_response({0: size}, horizon=HORIZON, start=start)


def curve(mu: float, **changes: Any) -> np.ndarray:
    """The response of density in the paper's baseline, with some settings changed."""
    return _table(mu, **changes).response.to_numpy()


def _depth(mu: float, **changes: Any) -> float:
    return abs(curve(mu, **changes)[1])


def _peak_time(mu: float, **changes: Any) -> int:
    return peak_and_recovery(curve(mu, **changes)).peak_time


def _recovery(mu: float, threshold: float | None = None, **changes: Any) -> float:
    return peak_and_recovery(curve(mu, **changes), threshold=threshold).recovery_time


def _rises(values: Iterable[float]) -> bool:
    return bool((np.diff(list(values)) > 0).all())


def _falls(values: Iterable[float]) -> bool:
    return _rises(-value for value in values)


def _list(values: Iterable[float]) -> str:
    return ", ".join(number(float(value), 3) for value in values)


def _by_mu(values: dict[float, Any]) -> str:
    return "; ".join(f"mu = {mu:g}: {_list(each)}" for mu, each in values.items())


def comparative_statics() -> list[Finding]:
    """The paper's statements on the response of density."""
    return [*_shock_size(), *_spectral_radius(), *_shape_of_b(), *_noise(), *_starting_state()]


def _shock_size() -> list[Finding]:
    densities = np.array([_table(mu).baseline[0] for mu in INTERCEPTS])
    mirrored = [np.abs(curve(mu) + curve(-mu, size=10)).max() for mu in (EVEN, DENSE)]
    ratios = np.abs(curve(DENSE) / curve(DENSE, size=10))[[0, 1, 20]]
    doubled = [_depth(mu, size=-20) / _depth(mu) for mu in INTERCEPTS]
    opposite = np.abs(curve(DENSE, size=-20))[:21]
    return [
        Finding(
            "Density at mu = -0.3, 0, 0.3",
            "0.05, 0.5, 0.95",
            _list(densities),
            verdict(*(np.abs(densities - [0.05, 0.5, 0.95]) < 0.005)),
        ),
        Finding(
            "Reversing the signs of both mu and the shock reverses the response",
            "symmetric at mu = 0, mirrored otherwise",
            f"largest departure {max(mirrored):.0e}",
            verdict(*(gap < 1e-12 for gap in mirrored)),
        ),
        Finding(
            "In a dense market a shock of -10 does more than one of +10, and later as much",
            "three times as much at once",
            f"ratio {_list(ratios)} at t = 0, 1, 20",
            verdict(round(ratios[0]) == 3, round(ratios[1]) == 3, abs(ratios[2] - 1) < 0.1),
        ),
        Finding(
            "Doubling the shock does not double the early response",
            "not proportional",
            f"ratio {_list(doubled)} at mu = -0.3, 0, 0.3",
            verdict(*(abs(ratio - 2) > 0.02 for ratio in doubled)),
        ),
        Finding(
            "With mu and the shock of one sign, the peak can come after t = 1",
            "it can",
            f"t = {_peak_time(SPARSE)} at mu = -0.3",
            verdict(_peak_time(SPARSE) > 1),
        ),
        Finding(
            "With opposite signs the response only decays",
            "monotonic",
            f"size {_list(opposite[:3])} at t = 0, 1, 2 (mu = 0.3, shock -20)",
            verdict(_falls(opposite), _falls(opposite[1:])),
        ),
    ]


def _spectral_radius() -> list[Finding]:
    peaks = [np.abs(curve(EVEN, a=a)).max() for a in SELF_WEIGHTS]
    lasting = [_recovery(EVEN, a=a) for a in SELF_WEIGHTS]
    depths = {mu: [_depth(mu, a=a) for a in SELF_WEIGHTS] for mu in (SPARSE, DENSE)}
    relative, absolute = (
        {mu: [_recovery(mu, threshold, a=a) for a in SELF_WEIGHTS] for mu in (SPARSE, DENSE)}
        for threshold in (None, THRESHOLD)
    )
    peak_times = [_peak_time(SPARSE, a=a) for a in SELF_WEIGHTS]
    return [
        Finding(
            "At mu = 0 a larger spectral radius (a = 0.2, 0.3, 0.4) is deeper and lasts longer",
            "both rise",
            f"peak {_list(peaks)}; recovery {_list(lasting)}",
            verdict(_rises(peaks), _rises(lasting)),
        ),
        Finding(
            "At other mu a smaller radius is deeper early",
            "depth falls with a",
            _by_mu(depths),
            verdict(*map(_falls, depths.values())),
        ),
        Finding(
            "At other mu a smaller radius recovers sooner",
            "recovery rises with a",
            f"to 10% of the peak, {_by_mu(relative)}. To 1e-4, {_by_mu(absolute)}",
            verdict(*map(_rises, [*relative.values(), *absolute.values()])),
        ),
        Finding(
            "In a sparse market a smaller radius peaks sooner",
            "peak time rises with a",
            f"t = {_list(peak_times)}",
            verdict(*(np.diff(peak_times) > 0)),
        ),
    ]


def _shape_of_b() -> list[Finding]:
    by_a, by_b = [_depth(EVEN, a=a) for a in SELF_WEIGHTS], [_depth(EVEN, b=b) for b in SPILLOVERS]
    pairs = zip(SELF_WEIGHTS, SPILLOVERS, strict=True)
    late_gap = max(abs(curve(EVEN, a=a)[5] - curve(EVEN, b=b)[5]) for a, b in pairs)
    depths = {mu: [_depth(mu, a=a, b=b) for a, b in SAME_RADIUS] for mu in INTERCEPTS}
    peak_times = [_peak_time(SPARSE, a=a, b=b) for a, b in SAME_RADIUS]
    return [
        Finding(
            "At mu = 0, b moves the depth more than a does at the same radius, but only early",
            "a wider range at t = 1",
            f"{_list(by_b)} by b, {_list(by_a)} by a; {late_gap:.0e} apart at t = 5",
            verdict(np.ptp(by_b) > np.ptp(by_a), late_gap < 0.1 * np.ptp(by_b)),
        ),
        Finding(
            "At radius 0.79 a larger b (0.0008, 0.01, 0.015) is deeper, unless mu > 0",
            "rises, rises, falls",
            _by_mu(depths),
            verdict(_rises(depths[SPARSE]), _rises(depths[EVEN]), _falls(depths[DENSE])),
        ),
        Finding(
            "At that radius it is a larger b that delays the peak",
            "peak time rises with b",
            f"t = {_list(peak_times)} at mu = -0.3",
            verdict(*(np.diff(peak_times) > 0)),
        ),
    ]


def _noise() -> list[Finding]:
    from scipy.optimize import brentq

    depths = {mu: [_depth(mu, sigma2=s) for s in NOISES] for mu in INTERCEPTS}
    relative, absolute = (
        [_recovery(EVEN, threshold, sigma2=s) for s in NOISES] for threshold in (None, THRESHOLD)
    )

    def effect(mu: float) -> float:
        return _depth(mu, sigma2=NOISES[-1]) - _depth(mu, sigma2=NOISES[0])

    flips = [brentq(effect, EVEN, mu, xtol=1e-5) for mu in (SPARSE, DENSE)]
    densities = np.array([_table(mu).baseline[0] for mu in flips])
    return [
        Finding(
            "More noise (sigma2 = 0.01, 0.1, 0.5) is shallower at mu = 0 and deeper otherwise",
            "rises, falls, rises",
            _by_mu(depths),
            verdict(_rises(depths[SPARSE]), _falls(depths[EVEN]), _rises(depths[DENSE])),
        ),
        Finding(
            "At mu = 0 less noise recovers later",
            "recovery falls with sigma2",
            f"{_list(relative)} to 10% of the peak; {_list(absolute)} to 1e-4",
            verdict(*(np.diff(relative) < 0), *(np.diff(absolute) < 0)),
        ),
        Finding(
            "The effect of noise changes sign at two values of mu, not symmetric about 0",
            "at densities 0.2 and 0.9",
            f"mu = {_list(flips)}; densities {_list(densities)}",
            verdict(*(np.abs(densities - [0.2, 0.9]) < 0.05), abs(sum(flips)) > 0.01),
        ),
    ]


def _starting_state() -> list[Finding]:
    depths = {mu: [_depth(mu, start=start) for start in STARTS[::2]] for mu in INTERCEPTS}
    relative, absolute = (
        [_recovery(SPARSE, threshold, start=start) for start in STARTS]
        for threshold in (None, THRESHOLD)
    )
    return [
        Finding(
            "A start with the sign of the shock softens it (-0.75 against 0.75)",
            "the first is shallower",
            _by_mu(depths),
            verdict(*map(_rises, depths.values())),
        ),
        Finding(
            "The start (-0.75, 0, 0.75) changes the recovery time",
            "it does",
            f"{_list(relative)} to 10% of the peak; {_list(absolute)} to 1e-4 (mu = -0.3)",
            verdict(len(set(relative)) > 1, len(set(absolute)) > 1),
        ),
    ]
