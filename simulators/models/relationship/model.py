"""The relationship model: given how many partners each bank has, which ones does it have?"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from ....datasets._utils.arguments import require_number, several
from ....datasets._utils.errors import InputError, unknown
from ....datasets._utils.files import PathLike
from ....datasets._utils.notices import ConvergenceWarning, Notice, warn
from ....datasets.covariates import Covariate
from ....datasets.labels import Label, distinct_labels
from ....datasets.network import TemporalNetwork
from ...base import DEFAULT_MARKET, check_integers, check_numbers, market_labels
from ...capacity import require_memory
from ...parallel.seeds import Seed, generator
from ...parallel.worker import one_blas_thread
from ..fitness.static import is_symmetric
from .amounts import with_amounts
from .chain import Chain, long_enough
from .margins import Margins
from .own_terms import SAME, OwnTerms
from .terms import COEFFICIENTS, MUTUAL, History, adjacency

if TYPE_CHECKING:
    import pandas as pd

Coefficient = float | tuple[float, ...]
"""One value, or one for each span of periods."""

TRIALS_KEPT = 8  # for each network; a fit by simulation brings thousands of models
BYTES_PER_PAIR = 120  # for the history, terms, chain and amounts; 92 was measured with 1,200 banks
# The synthetic market. Its banks' log odds vary about as those of the Argentine market do.
SYNTHETIC_PARTNERS, SYNTHETIC_SPREAD, SYNTHETIC_PERSISTENCE = 5.0, 0.9, 0.9


@dataclass(frozen=True, kw_only=True)
class RelationshipModel:
    """Who lends to whom, given how many partners each bank has in each period.

    It is the p1 model of Holland and Leinhardt (1981), with each pair's past among its terms. A
    coefficient is the change in the log odds of a link for one unit of its term. With all of them
    at 0, only the banks' sizes matter. With `breaks`, each may be a tuple: a value for each span.

    Parameters
    ----------
    last_link : float
        For having lent to the same borrower in the period before.
    habit : float
        For the square root of the weighted share of earlier periods with that link.
    reverse_link, reverse_habit : float
        The same two, for loans the other way.
    shared_partners : float
        For the overlap of the two banks' past partners, from 0 to 1.
    size_match : float
        For the product of the two banks' sizes, each the centred logarithm of one plus its degree.
    mutual : float
        For a loan the other way in the same period.
    half_life : float
        The periods after which a link counts half as much towards a habit.
    warm_up : int, optional
        The first periods with links, which only give the pairs a past. The default is two
        half-lives, but at most a third of the periods and at least one.
    breaks : list of period labels
        The periods at which the second and later spans begin. The past carries over a break.
    chain_length : int, optional
        The steps of the Markov chain that draws each period. By default a trial from two starts
        sets it, and warns if they do not meet.
    attributes : pandas.DataFrame or path, optional
        A row for each bank, labelled in the index or in a column `bank`. Each other column, such
        as `country`, adds a term such as `same_country`. A column `period` lets them change.
    covariates : dict of pandas.DataFrame or path, optional
        By name, a number for each pair: a labelled matrix with lenders in rows, or a table with
        the columns `lender`, `borrower`, perhaps `period`, and one of values.
    coefficients : dict of float, optional
        Those of the terms that `attributes` and `covariates` add, by name. The default is 0.

    Raises
    ------
    InputError
        If a coefficient is not a finite number, or a table cannot be read.

    Examples
    --------
    >>> import interbank as ib
    >>> ib.RelationshipModel(habit=2, mutual=1).simulate(n_banks=30, n_periods=4, seed=1).n_periods
    4
    """

    last_link: Coefficient = 0.0
    habit: Coefficient = 0.0
    reverse_link: Coefficient = 0.0
    reverse_habit: Coefficient = 0.0
    shared_partners: Coefficient = 0.0
    size_match: Coefficient = 0.0
    mutual: Coefficient = 0.0
    half_life: float = 3.0
    warm_up: int | None = None
    breaks: tuple[Label, ...] = ()
    chain_length: int | None = None
    attributes: pd.DataFrame | pd.Series | PathLike | Mapping[str, Any] | None = field(
        default=None, hash=False
    )
    covariates: Mapping[str, pd.DataFrame | PathLike | Covariate] | None = field(
        default=None, hash=False
    )
    coefficients: Mapping[str, Coefficient] | None = field(default=None, hash=False)

    defaults_of_older_files: ClassVar[Mapping[str, int]] = {"warm_up": 1}
    approximates_amounts: ClassVar[bool] = True  # so tests of them do not hold their level

    def __post_init__(self) -> None:
        given = () if self.breaks is None else several(self.breaks)
        vars(self)["breaks"] = distinct_labels("breaks", given)
        for name in COEFFICIENTS:
            vars(self)[name] = _coefficient(name, getattr(self, name), self.breaks)
        check_integers(self, {"warm_up": {"at_least": 1}, "chain_length": {"at_least": 1}})
        check_numbers(self, {"half_life": {"above": 0, "infinite": True}})
        if self.attributes is not None or self.covariates is not None:
            from ....datasets.readers.covariates import read_attributes, read_covariates

            vars(self)["attributes"] = read_attributes(self.attributes) or None
            vars(self)["covariates"] = read_covariates(self.covariates) or None
        taken = [*vars(self), *(SAME + name for name in _as_read(self.attributes))]
        if clash := [name for name in self.covariates or {} if name in taken]:
            raise InputError(f"The model already has a {clash[0]}. Rename that covariate.")
        vars(self)["coefficients"] = _own_coefficients(self) or None

    def simulate(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> TemporalNetwork:
        """Draw a market in which each bank has exactly as many partners as in `like`.

        The periods of the warm-up are copied, to give the pairs a past. Each later period follows
        from the simulated ones before it.

        Parameters
        ----------
        like : TemporalNetwork, optional
            The data. If all its links run both ways, so do the simulated ones. Without it, the
            degrees are synthetic: skewed, and changing slowly.
        seed : int, optional
            Makes the result repeatable.
        n_banks, n_periods : int, optional
            The size of a synthetic market, by default 50 banks and 8 periods.

        Returns
        -------
        TemporalNetwork
            Links, with no counts of trades. Where `like` has amounts, so do they: each lender's
            total is the data's, and a note says how nearly the borrowers' are.

        Raises
        ------
        InputError
            If an attribute or a covariate lacks a bank that has links.

        Examples
        --------
        >>> import interbank as ib
        >>> data = ib.RelationshipModel().simulate(n_banks=30, n_periods=4, seed=1)
        >>> fake = ib.RelationshipModel(habit=3).simulate(like=data, seed=2)
        >>> fake.select(periods=0) == data.select(periods=0)
        True
        """
        banks, periods = market_labels(like, n_banks, n_periods, default=DEFAULT_MARKET)
        n, rng = len(banks), generator(seed)
        require_memory(
            n * n * (BYTES_PER_PAIR + 2.0 * len(periods)),
            f"Simulating the relationship model on {n:,} banks",
            "It keeps a number for every pair of banks: use fewer banks.",
        )
        if like is None:  # a synthetic market has no past to catch up on
            market = _synthetic_market(n, len(periods), rng)
            return replace(self, warm_up=self.warm_up or 1).simulate(market, seed=rng)
        length, history = chain_length(self, like), History(n, self.half_life)
        copied, drawn = warm_up_periods(self, like), [np.empty(0, np.int64)] * len(periods)
        chains = _Chains(self, like)
        with one_blas_thread():
            for t in margins_of(like):
                if t in copied:
                    links = adjacency(chains.snapshots[t])
                else:
                    links = chains.of_period(t, history).draw(length, rng)
                history.add(links)
                drawn[t] = np.flatnonzero(links)
        lender, borrower = np.divmod(np.concatenate(drawn), n)
        offsets = np.cumsum([0, *map(len, drawn)])
        fake = TemporalNetwork(
            banks=banks, periods=periods, offsets=offsets, lender=lender, borrower=borrower
        )
        if like.amount is None or not len(lender):
            return fake
        return with_amounts(fake, like, self.half_life, copied, rng)


class _Chains:
    """The model's chain for each period of one network."""

    def __init__(self, model: RelationshipModel, net: TemporalNetwork) -> None:
        self._model, self._margins, self._directed = model, margins_of(net), not is_symmetric(net)
        self._own = OwnTerms(own_tables(model), net)
        self.snapshots, self.spans = net.snapshots(), span_of_periods(model, net)

    def of_period(self, t: int, history: History) -> Chain:
        margins, values = self._margins[t], coefficients_in(self._model, self.spans[t])
        wanted = [name for name, value in values.items() if value]
        terms = terms_of(margins, history, self._own.terms(t, margins.banks), wanted)
        log_odds = np.zeros((len(margins.banks),) * 2)
        for name, term in terms.items():
            log_odds += values[name] * share_of_a_link(self._directed) * term
        mutual = values[MUTUAL] if self._directed else 0.0
        return Chain.of(self.snapshots[t], margins, log_odds, mutual, self._directed)


def chain_length(model: RelationshipModel, net: TemporalNetwork) -> int:
    """The model's own, or else what a trial on this network finds. It warns if that fell short."""
    if model.chain_length is not None:
        return model.chain_length
    trials: deque[Any] = net.memo("relationship chain trials", lambda: deque(maxlen=TRIALS_KEPT))
    found = next((result for tried, result in list(trials) if tried == model), None)
    if found is None:
        with one_blas_thread():
            found = long_enough(_trial_chains(model, net))
        trials.append((model, found))
    length, mixed = found
    if not mixed:
        text = (
            f"After {length:,} steps, simulations of the relationship model still depend on where "
            "they start. They resemble the data more than the model says, so checks and tests may "
            "miss what is there. Set a longer chain with RelationshipModel(chain_length=...)."
        )
        warn(Notice(text, ConvergenceWarning, "chain_not_mixed"))
    return length


def _trial_chains(model: RelationshipModel, net: TemporalNetwork) -> Iterator[Chain]:
    """Given the observed past: the last period of each span, and the one with the most links."""
    chains, history = _Chains(model, net), History(net.n_banks, model.half_life)
    drawn = sorted(set(margins_of(net)) - set(warm_up_periods(model, net)))
    last_of_span = {chains.spans[t]: t for t in drawn}
    fullest = max(drawn, key=lambda t: len(chains.snapshots[t].lender), default=None)
    for t in margins_of(net):
        if t == fullest or t in last_of_span.values():
            yield chains.of_period(t, history)
        history.add(adjacency(chains.snapshots[t]))


def terms_of(
    margins: Margins, history: History, own: Mapping[str, np.ndarray], wanted: list[str]
) -> dict[str, np.ndarray]:
    """The wanted terms of one period. That of `mutual` marks the links whose reverse is forced."""
    terms = {**history.terms(margins.banks, wanted), MUTUAL: margins.forced.T, **own}
    if "size_match" in wanted:
        terms["size_match"] = margins.size_match()
    return {name: terms[name] for name in wanted}


def share_of_a_link(directed: bool) -> float:
    """An undirected link is stored both ways, so each way carries half of its terms."""
    return 1.0 if directed else 0.5


def margins_of(net: TemporalNetwork) -> dict[int, Margins]:
    """The margins of each period that has links."""
    return net.memo(
        "relationship margins",
        lambda: {t: Margins.of(s) for t, s in enumerate(net.snapshots()) if len(s.lender)},
    )


def warm_up_periods(model: RelationshipModel, net: TemporalNetwork) -> list[int]:
    """The periods that are neither scored nor drawn. A single period with links has none."""
    observed = np.flatnonzero(np.diff(net.offsets)).tolist()
    if len(observed) < 2:
        return []
    if model.warm_up is None:
        return observed[: math.ceil(min(2 * model.half_life, max(1, len(observed) // 3)))]
    if model.warm_up >= len(observed):
        raise InputError(
            f"warm_up={model.warm_up} leaves none of the {len(observed)} periods with links to "
            "explain. Use a shorter warm-up, or more periods."
        )
    return observed[: model.warm_up]


def span_of_periods(model: RelationshipModel, net: TemporalNetwork) -> np.ndarray:
    """The span that each period is in, counting from 0."""
    starts = [net.period_code(label) for label in model.breaks]
    if starts != sorted(starts):
        raise InputError(f"breaks must be in the order of the periods; got {list(model.breaks)}.")
    return np.searchsorted(starts, np.arange(net.n_periods), side="right")


def own_tables(model: RelationshipModel) -> dict[str, Covariate]:
    """The model's attributes and covariates, under the names of their coefficients."""
    of_banks = {SAME + name: table for name, table in _as_read(model.attributes).items()}
    return of_banks | _as_read(model.covariates)


def _as_read(tables: object) -> dict[str, Covariate]:
    """Whatever form the user gave, a model that has been made holds this one."""
    return cast(dict[str, Covariate], tables or {})


def coefficients_of(model: RelationshipModel) -> dict[str, Any]:
    """Every coefficient by name, the user's own last."""
    return {**{name: getattr(model, name) for name in COEFFICIENTS}, **(model.coefficients or {})}


def coefficients_in(model: RelationshipModel, span: int) -> dict[str, float]:
    """Every coefficient's value in one span."""
    return {
        name: value[span] if isinstance(value, tuple) else value
        for name, value in coefficients_of(model).items()
    }


def with_coefficients(model: RelationshipModel, values: Mapping[Any, Any]) -> RelationshipModel:
    """A copy of the model with some coefficients changed, the user's own among them."""
    own = {name: values.get(name, value) for name, value in (model.coefficients or {}).items()}
    return replace(model, coefficients=own, **{k: v for k, v in values.items() if k not in own})


def _coefficient(name: str, given: object, breaks: tuple[Label, ...]) -> Coefficient:
    if not isinstance(given, tuple | list | np.ndarray):
        return require_number(name, given)
    if np.shape(given) != (len(breaks) + 1,):
        raise InputError(
            f"{name} must be a number, or have one for each span, and breaks makes "
            f"{len(breaks) + 1}; got {given!r}."
        )
    return tuple(require_number(name, value) for value in given)


def _own_coefficients(model: RelationshipModel) -> dict[str, Coefficient]:
    given, terms = model.coefficients, own_tables(model)
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"coefficients must be a dict, as in {{'same_country': 1}}; got {given!r}."
        )
    for name in given or {}:
        if not terms:
            raise InputError(f"coefficients names {name}, but no attributes or covariates do.")
        if name not in terms:
            raise unknown("term in coefficients", name, terms)
    return {name: _coefficient(name, (given or {}).get(name, 0.0), model.breaks) for name in terms}


def _synthetic_market(n_banks: int, n_periods: int, rng: np.random.Generator) -> TemporalNetwork:
    """Random links among banks whose log odds of lending and of borrowing drift slowly."""
    density = min(0.3, SYNTHETIC_PARTNERS / n_banks)
    level, drawn = rng.standard_normal((2, n_banks)), []
    for _ in range(n_periods):
        odds = np.outer(*np.exp(SYNTHETIC_SPREAD * level)) * density / (1 - density)
        np.fill_diagonal(odds, 0)
        drawn.append(np.flatnonzero(rng.random(odds.shape) * (1 + odds) < odds))
        noise = np.sqrt(1 - SYNTHETIC_PERSISTENCE**2) * rng.standard_normal(level.shape)
        level = SYNTHETIC_PERSISTENCE * level + noise
    period = np.repeat(np.arange(n_periods), [len(links) for links in drawn])
    ends = np.divmod(np.concatenate(drawn), n_banks)
    return TemporalNetwork.from_codes(period, *ends, banks=n_banks, periods=n_periods)
