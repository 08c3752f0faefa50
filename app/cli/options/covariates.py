"""The options that add the user's own terms to the relationship or pricing model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from ....datasets._utils.errors import InputError
from ..command import OptionGroup
from .common import names, option, pairs

TERMS = "Your own terms, for the relationship or pricing model"


@dataclass(frozen=True, kw_only=True)
class CovariateOptions(OptionGroup):
    """Files on banks and on pairs of banks."""

    attributes: Annotated[
        Path | None,
        option("A row for each bank. A column country adds same_country.", TERMS, metavar="FILE"),
    ] = None
    attribute: Annotated[
        list[str] | None,
        option("Use only this column of --attributes. May be repeated.", TERMS, metavar="COLUMN"),
    ] = None
    covariate: Annotated[
        list[str] | None,
        option(
            "A number for each pair, as in distance=km.csv. May be repeated.",
            TERMS,
            metavar="NAME=FILE",
        ),
    ] = None

    def parameters(self, model: str) -> dict[str, Any]:
        """The parameters that these options give to the named model."""
        if not any(self.chosen().values()):
            return {}
        from ....datasets.readers.covariates import read_attributes
        from ....simulators.base import as_model, parameters_of

        if not {"attributes", "covariates"} <= set(parameters_of(as_model(model))):
            raise InputError(
                f"The {model} model takes no attributes or covariates; --model relationship "
                "and pricing do."
            )
        if self.attribute and self.attributes is None:
            raise InputError("--attribute names a column of --attributes FILE, so give that too.")
        files = list(pairs("--covariate", self.covariate, "distance=km.csv"))
        if len(dict(files)) < len(files):
            raise InputError("Two of the --covariate options have the same name. Rename one.")
        attributes = read_attributes(self.attributes, names(self.attribute))
        return {"attributes": attributes, "covariates": dict(files)}
