"""`reconstruct`: networks that agree with what each bank lends and borrows in all."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...datasets._utils.arguments import require_choice, require_integer, require_number
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import InterpretationWarning, ModelWarning, Notice, warn
from ...datasets._utils.words import counted, number, percent
from ...datasets.joins import named
from ...datasets.network import TemporalNetwork
from ...simulators.base import model_name
from ...simulators.models.compensation.model import CompensationModel
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seed, generator, root_seed
from ..claims import Claims, possible_links
from ..exposures import DRAWS, Exposures, Fitted
from .compensation import Compensation
from .gravity import Gravity
from .max_entropy import max_entropy
from .totals import Source, Totals

METHODS = ("compensation", "gravity", "max_entropy")
FAR_FROM_TARGET = 0.25  # of the links; whole numbers of rounds come nearer from two rounds on
MUCH_UNPLACED = 0.02  # of the volume
BADLY_PLACED = 0.5  # of a bank's interbank assets
Sampler = Compensation | Gravity | Claims


def reconstruct(
    source: Source,
    *,
    method: str = "compensation",
    density: float | None = None,
    links: float | None = None,
    n_rounds: int | Fitted | None = None,
    missing: str = "error",
    draws: int = DRAWS,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> list[TemporalNetwork]:
    """Networks that agree with each bank's interbank assets and liabilities.

    Totals do not say how many links there are, so give one of `density`, `links` and `n_rounds`.
    If none is known, try both extremes: `n_rounds=1` and `method="max_entropy"`.

    Parameters
    ----------
    source : BalanceSheets, DataFrame, path or TemporalNetwork
        The totals. A table is read as by `read_balance_sheets`, and may have several periods.
        Where assets and liabilities have different sums, the rest is taken to be with the outside.
        Of a network, only the totals and the number of links in each period are used.
    method : {"compensation", "gravity", "max_entropy"}
        "compensation" settles the totals with random partners, in equal parts over some rounds
        (Cuenda et al. 2018). "gravity" links large banks more often, and meets the totals only
        nearly (Cimini et al. 2015). "max_entropy" gives one network, in which every lender lends
        to every borrower.
    density : float, optional
        Links over n (n - 1), where n counts every bank of `source`.
    links : float, optional
        The number of links to expect in each period.
    n_rounds : int or Fit, optional
        The rounds of "compensation", or a fit of that model whose posterior gives them.
    missing : {"error", "drop", "keep"}
        What to do with a bank whose totals are missing or negative. The last two give it no links.
    draws, seed : int
        How many networks to draw, and their seed.
    workers, executor, progress
        How many processes to use, or on which executor to run, and whether to show a bar.

    Returns
    -------
    list of TemporalNetwork
        For `stress` and `systemic_importance`. Their `notes` say how nearly the totals are met.

    Raises
    ------
    InputError
        If no network can meet the totals, naming the bank, or none can have so many links.

    Examples
    --------
    >>> import pandas as pd
    >>> sheets = pd.DataFrame({"bank": list("ABC"), "assets": 4, "liabilities": [2, 4, 6]})
    >>> (net,) = reconstruct(sheets, method="max_entropy")
    >>> net.to_frame().groupby("borrower")["amount"].sum().round(9).tolist()
    [2.0, 4.0, 6.0]
    >>> len(reconstruct(sheets, links=6, draws=20, seed=1))
    20
    """
    runner = Runner(workers=workers, executor=executor, progress=progress)
    plan, totals = Plan(method, density, links, n_rounds), Totals.of(source, missing)
    periods = range(len(totals.periods))
    return rebuild(totals, periods, plan, draws, root_seed(seed), runner).networks()


@dataclass(frozen=True)
class Plan:
    """A method, and what is known of the number of links."""

    method: str = "compensation"
    density: float | None = None
    links: float | None = None
    n_rounds: int | Fitted | None = None

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        if len(self.known) > 1:
            raise InputError("Give only one of density=, links= and n_rounds=.")
        if self.known and self.method == "max_entropy":
            raise InputError(
                f"Maximum entropy links every lender to every borrower: drop {self.known[0]}=."
            )
        if self.n_rounds is not None and self.method == "gravity":
            raise InputError("The gravity method has no rounds. Give density= or links=.")

    @classmethod
    def if_given(
        cls,
        method: str | None,
        density: float | None,
        links: float | None,
        n_rounds: int | Fitted | None,
    ) -> "Plan | None":
        """The plan, or None where the user said nothing of reconstruction."""
        plan = cls(method or cls.method, density, links, n_rounds)
        return plan if method or plan.known else None

    @property
    def known(self) -> list[str]:
        return [name for name in ("density", "links", "n_rounds") if vars(self)[name] is not None]

    def target(self, totals: Totals, t: int) -> float | None:
        """The number of links to aim at in a period, if any."""
        pairs = len(totals.banks) * (len(totals.banks) - 1)
        if self.density is not None:
            wanted = pairs * require_number("density", self.density, above=0, at_most=1)
        elif self.links is not None:
            wanted = require_number("links", self.links, above=0)
        elif totals.links is None or self.n_rounds is not None or self.method == "max_entropy":
            return None
        else:
            wanted = totals.links[t]
        if wanted > (most := possible_links(totals.assets[t], totals.liabilities[t])) * (1 + 1e-9):
            raise InputError(
                f"These totals allow at most {most:,} links, a density of {most / pairs:.3g}, as "
                'not every bank both lends and borrows. Ask for fewer, or use method="max_entropy".'
            )
        return float(wanted)

    def sampler(self, totals: Totals, t: int) -> Sampler:
        """What draws a period's claims, or the claims themselves where there is no choice."""
        assets, liabilities = totals.assets[t], totals.liabilities[t]
        if not assets.any():
            return Claims.of_links(len(assets), *np.empty((3, 0), int))
        if self.method == "max_entropy":
            return max_entropy(assets, liabilities)
        if (links := self.target(totals, t)) is not None:
            model = Gravity if self.method == "gravity" else Compensation
            return model.with_links(assets, liabilities, links)
        if self.method == "gravity":
            raise InputError("The gravity method needs density= or links= (--density, --links).")
        if self.n_rounds is None:
            text = (
                "No density was given, so these networks are the sparse extreme, of one round. Set "
                'them beside the dense extreme, method="max_entropy", or give density= or links=.'
            )
            warn(Notice(text, InterpretationWarning, "density_unknown"))
        return Compensation(assets, liabilities, _rounds(self.n_rounds))


def rebuild(
    totals: Totals, periods: Sequence[int], plan: Plan, draws: int, seed: int, runner: Runner
) -> Exposures:
    """Draw the networks of some periods, and warn where they miss the totals or the links."""
    draws = require_integer("draws", draws, at_least=1)
    samplers = {t: plan.sampler(totals, t) for t in periods}
    seeds = [child_seed(seed, k) for k in range(1 if plan.method == "max_entropy" else draws)]
    claims = runner.map(partial(_draw, samplers), seeds, label="Reconstructing")
    labels = tuple(totals.periods[t] for t in periods)
    notes, missed = {label: [*totals.notes.get(label, ())] for label in labels}, {}
    for place, (t, label) in enumerate(zip(periods, labels, strict=True)):
        if totals.assets[t].any():
            note = _outcome(totals, plan, t, samplers[t], [draw[place] for draw in claims])
            notes[label].append(note)
            if isinstance(note, Notice):
                missed[label] = note
    if missed:
        label, notice = missed.popitem()
        text = f"In {label}: {notice}" if len(totals.periods) > 1 else notice
        if missed:
            text += f" The notes tell the like of {counted(len(missed), 'earlier period')}."
        warn(notice.changed(text=text))
    return Exposures(totals.banks, labels, claims, True, totals.facts, notes)


def _rounds(given: int | Fitted | None) -> np.ndarray:
    if not isinstance(given, Fitted):
        return np.array([1 if given is None else require_integer("n_rounds", given, at_least=1)])
    if not isinstance(given.model, CompensationModel):
        raise InputError(
            f"n_rounds needs a fit of the compensation model, not of {model_name(given.model)}."
        )
    return np.atleast_1d(given.draws.get("n_rounds", given.model.n_rounds)).astype(int)


def _draw(samplers: dict[int, Sampler], seed: int) -> list[Claims]:
    """Each period has its own stream, so its draws do not depend on which others are drawn."""
    return [
        each
        if isinstance(each, Claims)
        else each.draw(generator(child_seed(seed, t) if t else seed))
        for t, each in samplers.items()
    ]


def _outcome(totals: Totals, plan: Plan, t: int, sampler: Sampler, draws: list[Claims]) -> str:
    """A note on how a period came out, which is a `Notice` if it came out badly."""
    links, volume = float(np.mean([draw.n_links for draw in draws])), totals.assets[t].sum()
    if isinstance(sampler, Claims):
        return f"Maximum entropy gives {links:,.0f} links and meets every total."
    method, reason = "The gravity model", "the links drawn cannot carry it"
    if isinstance(sampler, Compensation):
        fewest, most = sampler.rounds.min(), sampler.rounds.max()
        rounds = counted(most, "round") if fewest == most else f"{fewest} to {most} rounds"
        method, reason = f"The compensation model with {rounds}", "a bank cannot lend to itself"
    text = f"{method} gives {number(links, 3)} links on average."
    wanted = plan.target(totals, t)
    if is_far := wanted is not None and abs(links / wanted - 1) > FAR_FROM_TARGET:
        text += f" It comes no nearer to the {number(wanted or 0, 3)} that were asked for."
    unplaced = totals.assets[t] - np.mean([draw.lent for draw in draws], axis=0)
    if (share := unplaced.sum() / volume) < 1e-9:
        text += " It meets every total."
    else:
        worst = 1 - min(draw.lent.sum() for draw in draws) / volume
        text += (
            f" It leaves out {percent(share)} of the volume on average and {percent(worst)} at "
            f"worst, because {reason}. Losses on that part are not counted."
        )
    by_size = np.argsort(-totals.assets[t], kind="stable")
    badly = [totals.banks[k] for k in by_size if unplaced[k] > BADLY_PLACED * totals.assets[t, k]]
    if badly:
        text += f" It places under half of the interbank assets of {named(badly, 3)}."
    elif share >= 1e-9:
        shares = unplaced / np.where(totals.assets[t] > 0, totals.assets[t], np.inf)
        text += f" No bank has more than {percent(shares.max())} of its interbank assets left out."
    if is_far or share > MUCH_UNPLACED:
        return Notice(text, ModelWarning, "reconstruction_misses", about=badly)
    return text
