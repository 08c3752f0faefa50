"""Parameter sweeps: a model simulated over a grid, with replicates, as one table."""

import inspect
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from ..datasets._utils.arguments import require_integer, several
from ..datasets._utils.arrays import mean_where_defined
from ..datasets._utils.errors import InputError, unknown
from ..datasets._utils.notices import warn
from ..datasets.network import TemporalNetwork, require_network
from ..simulators.base import Model, as_model, model_name, parameters_of, with_parameters
from ..simulators.parallel.pools import Executor
from ..simulators.parallel.runner import Runner
from ..simulators.parallel.seeds import Seed, child_seed, root_seed
from ..simulators.seeding import is_users, seed_warnings, seeded
from .statistics.registry import StatisticLike, all_statistics, resolve, statistic_named
from .statistics.statistic import Statistic, entry_labels, values_of

DEFAULT_STATISTICS = ("links", "trades", "density", "max_out_degree", "max_in_degree")
MARKET_SIZES = ("n_banks", "n_periods")


def sweep(
    model: str | Model,
    grid: Mapping[str, Any] | Sequence[Mapping[str, Any]] | pd.DataFrame,
    *,
    statistics: StatisticLike | Iterable[StatisticLike] | None = None,
    replicates: int = 10,
    like: TemporalNetwork | None = None,
    n_banks: int | None = None,
    n_periods: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Simulate a model at every point of a grid, and measure each run.

    Parameters
    ----------
    model : str or model
        A name, or a model that holds the values of the parameters that are not in the grid.
    grid : dict, list of dict or pandas.DataFrame
        The values of each parameter, of which every combination is run, or else the points
        themselves. `n_banks` and `n_periods` may vary too.
    statistics : str, callable or a list of them, optional
        Names of statistics, functions of a network, and names in the model's
        `run(...).outcomes()`. A name that is both means the model's own outcome. A statistic
        with a value for each period is averaged over them. The default is a few statistics and
        every outcome.
    replicates : int
        The runs at each point. All runs are independent.
    like, n_banks, n_periods
        The market, as in the model's `simulate`.
    seed : int, optional
        Makes the result repeatable.
    workers, executor, progress
        Where the work runs and whether it shows its progress, as for `interbank.fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each point and replicate, with a column for each parameter in the grid,
        `replicate`, and a column for each statistic.

    Raises
    ------
    InputError
        If the grid names an unknown parameter or a value that the model refuses, or a statistic
        is unknown or is a whole distribution.

    Examples
    --------
    >>> table = sweep("compensation", {"n_rounds": [1, 4]}, statistics=["links", "dark_market"],
    ...               replicates=3, n_banks=30, seed=1)
    >>> table.shape, list(table.columns)
    ((6, 4), ['n_rounds', 'replicate', 'links', 'dark_market'])
    """
    model = as_model(model)
    replicates = require_integer("replicates", replicates, at_least=1)
    if like is not None:
        require_network(like, "like")
    sizes = {k: n for k, n in zip(MARKET_SIZES, (n_banks, n_periods), strict=True) if n is not None}
    points = _points(grid)
    task = _Experiment(
        settings=[_setting(model, point, sizes) for point in points],
        like=like,
        measures=_measures(DEFAULT_STATISTICS if statistics is None else statistics),
        every_outcome=statistics is None,
        root=root_seed(seed),
    )
    runs = list(itertools.product(range(len(points)), range(replicates)))
    runner = Runner(workers=workers, executor=executor, progress=progress)
    tried = dict.fromkeys([len(points) // 2, 0, len(points) - 1]) if is_users(model) else {}
    warn(*seed_warnings(model_name(model), [partial(task.simulate, k) for k in tried]))
    measured = pd.DataFrame(runner.map(task, runs, label="Sweeping"))
    design = pd.DataFrame([{**points[point], "replicate": k} for point, k in runs])
    # Such as a model that reports one of its own parameters among its outcomes.
    taken = {name: f"{name}_measured" for name in measured.columns if name in design.columns}
    return design.join(measured.rename(columns=taken))


class _Measure(NamedTuple):
    """A column. One that was asked for by name may be an outcome, which only a run can tell."""

    name: str
    statistic: Statistic | None
    by_name: bool


@dataclass(frozen=True, kw_only=True)
class _Experiment:
    """From a point's position and a replicate's number to that run's measurements."""

    settings: list[tuple[Any, dict[str, int]]]
    like: TemporalNetwork | None
    measures: list[_Measure]
    every_outcome: bool
    root: int

    def simulate(self, point: int, seed: int) -> TemporalNetwork:
        model, sizes = self.settings[point]
        return seeded(model, partial(model.simulate, like=self.like, **sizes), seed)

    def __call__(self, run: tuple[int, int]) -> dict[str, float]:
        model, sizes = self.settings[run[0]]
        seed = child_seed(self.root, *run)
        net = None
        outcomes: dict[str, float] = {}
        if _has_run(model) and any(measure.by_name for measure in self.measures):
            result = seeded(model, partial(model.run, like=self.like, **sizes), seed)
            net = getattr(result, "network", None)
            outcomes = result.outcomes() if hasattr(result, "outcomes") else {}
        row: dict[str, float] = {}
        for name, statistic, by_name in self.measures:
            if by_name and name in outcomes:
                row[name] = outcomes[name]
            elif statistic is not None:
                net = self.simulate(run[0], seed) if net is None else net
                row |= _entries(statistic, net)
            else:
                known = [*outcomes, *(statistic.name for statistic in all_statistics())]
                raise unknown("statistic or outcome", name, known)
        if self.every_outcome:
            row |= {name: value for name, value in outcomes.items() if name not in row}
        return row


def _entries(statistic: Statistic, net: TemporalNetwork) -> dict[str, float]:
    values = values_of(statistic, net)
    if statistic.kind == "per_period":
        values = mean_where_defined(values[None])
    return dict(zip(entry_labels(statistic.name, len(values)), values.tolist(), strict=True))


def _has_run(model: Model) -> bool:
    """A user's model may have a method of this name that does something else."""
    run = getattr(model, "run", None)
    return callable(run) and _accepts(run, "like") and _accepts(run, "seed")


def _accepts(function: Callable[..., Any], name: str) -> bool:
    parameters = inspect.signature(function).parameters
    return name in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


def _points(grid: Any) -> list[dict[str, Any]]:
    points: list[Any]
    if isinstance(grid, pd.DataFrame):
        points = grid.to_dict("records")
    elif isinstance(grid, Mapping):
        combinations = itertools.product(*(several(values) for values in grid.values()))
        points = [dict(zip(grid, values, strict=True)) for values in combinations]
    else:
        points = several(grid)
    if not all(isinstance(point, Mapping) for point in points):
        raise InputError(
            "grid must map parameters to their values, as in {'beta': [0.2, 0.5]}, or list points."
        )
    if not points:
        raise InputError("The grid has no points: give every parameter at least one value.")
    if any(point.keys() != points[0].keys() for point in points):
        raise InputError("Every point of the grid must set the same parameters.")
    if "replicate" in points[0]:
        raise InputError("replicate cannot be in the grid. Use replicates= for the number of runs.")
    return [dict(point) for point in points]


def _setting(
    model: Model, point: dict[str, Any], sizes: dict[str, int]
) -> tuple[Any, dict[str, int]]:
    """The model at a point, which checks the values before anything is run, and its market."""
    varied = {k: n for k, n in point.items() if k in MARKET_SIZES and k not in parameters_of(model)}
    for name in sizes | varied:
        if name in sizes and name in varied:
            raise InputError(f"{name} is both in the grid and an argument: leave one out.")
        if not _accepts(model.simulate, name):
            raise InputError(
                f"simulate of {model_name(model)} takes no {name}. Give like= instead."
            )
    values = {name: value for name, value in point.items() if name not in varied}
    return with_parameters(model, values) if values else model, sizes | varied


def _measures(statistics: Any) -> list[_Measure]:
    given = several(statistics)
    if not given:
        raise InputError("statistics is empty: name at least one, or leave it out.")
    named = {statistic.name for statistic in all_statistics()}
    # Names come first, so that a function which shares one is the column that gets a number.
    names = [item for item in given if isinstance(item, str)]
    measures = {
        name: _Measure(name, statistic_named(name) if name in named else None, True)
        for name in names
    }
    ordered = []
    for item in given:
        if isinstance(item, str):
            ordered.append(measures[item])
            continue
        (statistic,) = resolve([item])
        numbered = (f"{statistic.name}_{k}" for k in itertools.count(2))
        name = next(n for n in itertools.chain([statistic.name], numbered) if n not in measures)
        measures[name] = _Measure(name, replace(statistic, name=name), False)
        ordered.append(measures[name])
    for measure in ordered:
        if measure.statistic is not None and measure.statistic.kind == "sample":
            raise InputError(
                f"{measure.name} is a whole distribution, which a cell of a sweep cannot hold. "
                "Pass a function of a network that returns a number, such as one of its quantiles."
            )
    return ordered
