import cloudpickle
import numpy as np
import pytest
from scipy import stats

import interbank as ib
from interbank.inference.priors.prior import as_prior
from interbank.inference.storage.encoding import decode, encode
from references.toys import Linear, carried, carrying

LEVELS = np.array([0.03, 0.21, 0.5, 0.77, 0.96])
needs_new_scipy = pytest.mark.skipif("Binomial" not in dir(stats), reason="needs SciPy 1.16")
NEW_AND_CLASSIC = {
    "uniform": lambda: (stats.Uniform(a=0.1, b=5), stats.uniform(0.1, 4.9)),
    "wide": lambda: (stats.Uniform(a=0, b=8192), stats.uniform(0, 8192)),
    "truncated": lambda: (stats.truncate(stats.Normal(), lb=0), stats.halfnorm()),
    "exp": lambda: (stats.exp(stats.Normal(mu=0, sigma=2)), stats.lognorm(2)),
    "scaled": lambda: (3 - 2 * stats.Normal(), stats.norm(3, 2)),
    "folded": lambda: (stats.abs(stats.Normal()), stats.halfnorm()),
    "made": lambda: (stats.make_distribution(stats.gamma)(a=2), stats.gamma(2)),
    "mixture": lambda: (
        stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=4)], weights=[0.25, 0.75]),
        stats.uniform(0, 4),
    ),
    "binomial": lambda: (stats.Binomial(n=10, p=0.3), stats.binom(10, 0.3)),
    "poisson": lambda: (stats.make_distribution(stats.poisson)(mu=2), stats.poisson(2)),
}


@needs_new_scipy
@pytest.mark.parametrize("name", NEW_AND_CLASSIC)
def test_scipys_newer_distributions_equal_their_classic_forms(name):
    new, classic = NEW_AND_CLASSIC[name]()
    prior = cloudpickle.loads(cloudpickle.dumps(as_prior(new)))
    assert prior.integer == (name in ("binomial", "poisson"))
    assert prior.quantile(LEVELS) == pytest.approx(classic.ppf(LEVELS))
    assert prior.cdf([0.5, 2.5]) == pytest.approx(classic.cdf([0.5, 2.5]))
    assert decode(encode(prior)).quantile(LEVELS) == pytest.approx(classic.ppf(LEVELS), rel=1e-3)


@needs_new_scipy
@pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
def test_a_fit_is_the_same_under_either_kind_of_scipy_prior():
    new, classic = (
        ib.fit(Linear(), carrying([0.44]), priors={"x": x}, summaries=carried, seed=1).draws["x"]
        for x in NEW_AND_CLASSIC["uniform"]()
    )
    assert new.to_numpy() == pytest.approx(classic.to_numpy())


@pytest.mark.parametrize(
    ("given", "values"),
    [
        (stats.randint(0, 2, loc=0.5), [0.5, 1.5]),
        (stats.rv_discrete(values=([1, 2, 2.5], [0.5, 0.49, 0.01])), [1, 2.5]),
        (stats.rv_histogram(([1, 1], [0.0, 1.0, 2.0]), density=False), [0.01, 1.99]),
    ],
)
def test_fractions_are_never_rounded(given, values):
    assert as_prior(given).quantile([0.005, 0.995]) == pytest.approx(values)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_distribution_of_several_numbers_is_refused(size):
    with pytest.raises(ib.InputError, match="distribution of one number"):
        as_prior(stats.norm(np.arange(size), 1))


def test_a_prior_reads_plainly_and_keeps_what_checkpoints_recorded():
    prior = as_prior(stats.zipfian(1, 60))
    assert prior.text == "whole numbers from 1 to 60 (median 6, 90% from 1 to 48)"
    assert prior.identity == "scipy zipfian(1, 60)"
    assert as_prior((0, 1)).identity == "uniform(0, 1)"
    as_released = encode(prior)
    as_released["prior"][0] = prior.identity
    assert decode(as_released).text == prior.text


@pytest.mark.slow
def test_a_pymc_prior_with_a_random_argument_is_its_marginal():
    import pymc as pm

    from interbank.inference.priors.pymc_variables import pymc_variable

    marginal = stats.lognorm(np.hypot(2, 0.1))
    for given in (
        pm.LogNormal.dist(pm.Normal.dist(0, 2), 0.1),
        pm.math.exp(pm.Normal.dist(0, 2) + pm.Normal.dist(0, 0.1)),
    ):
        prior = as_prior(given)
        # Four standard errors of a share of 65,536 draws.
        assert marginal.cdf(prior.quantile(LEVELS)) == pytest.approx(LEVELS, abs=0.008)
        with pm.Model() as model:
            pymc_variable("w", prior)
        assert [variable.name for variable in model.free_RVs] == ["w_score"]
    assert (as_prior(given).table == prior.table).all()


@pytest.mark.slow
def test_plain_and_improper_pymc_priors():
    import pymc as pm

    prior = as_prior(pm.LogNormal.dist(0, 2))
    assert prior.quantile(LEVELS) == pytest.approx(stats.lognorm(2).ppf(LEVELS), rel=1e-4)
    assert prior.identity == "PyMC LogNormal, 90% from 0.03721 to 26.87"
    cut = as_prior(pm.Truncated.dist(pm.Exponential.dist(1), upper=2))
    assert cut.source is not None
    assert stats.truncexpon(2).cdf(cut.quantile(LEVELS)) == pytest.approx(LEVELS, abs=0.002)
    with pytest.raises(ib.InputError, match="proper distribution"):
        as_prior(pm.Flat.dist())
