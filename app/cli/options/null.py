"""The options that the commands `test` and `motifs` share."""

from dataclasses import dataclass
from typing import Annotated, Any

from ....datasets._utils.errors import InputError
from ....simulators.registry import model_names
from ..command import OptionGroup
from ..saved_fits import is_saved_fit, load_fit
from .common import option


def _option(text: str, metavar: str) -> Any:
    return option(text, "Test", metavar=metavar)


@dataclass(frozen=True, kw_only=True)
class NullOptions(OptionGroup):
    """The null, and the settings of a Monte Carlo test."""

    null: Annotated[
        str,
        _option(
            "density, degree, reciprocity, strength, compensation, fitness, "
            "a model of your own, or a saved fit.",
            "NAME|FILE",
        ),
    ] = "degree"
    alternative: Annotated[str, _option("two-sided, greater or less.", "TAIL")] = "two-sided"
    alpha: Annotated[float, _option("The level, over all the tests together.", "LEVEL")] = 0.01
    correction: Annotated[str, _option("bonferroni, fdr or none.", "NAME")] = "bonferroni"
    draws: Annotated[int, _option("The draws that every test gets.", "N")] = 1000
    max_draws: Annotated[
        int | None,
        _option("Undecided tests go on to this many. By default, enough for the level.", "N"),
    ] = None
    attempts_per_link: Annotated[
        int | None, _option("The length of the swap chain. By default 10, or as needed.", "N")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The arguments of `null_test` and `motif_test`."""
        given = self.chosen()
        null = _null(self.null, given.pop("attempts_per_link", None))
        return given | {"null": null}


def _null(given: str, attempts_per_link: int | None) -> Any:
    from ....simulators.nulls.model import NULLS, NullModel
    from ....validation.null_tests.null_draws import NAMED_NULLS, as_null

    if attempts_per_link is not None:
        if given not in NULLS[1:]:
            raise InputError(
                "--attempts-per-link is for the degree, reciprocity and strength nulls."
            )
        return NullModel(keep=given, attempts_per_link=attempts_per_link)
    return (
        load_fit(given)
        if given not in (*NAMED_NULLS, *model_names()) and is_saved_fit(given)
        else as_null(given)
    )
