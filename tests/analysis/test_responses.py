import numpy as np
import pytest

import qpm
from priors.distributions import Prior
from priors.joint import JointPrior
from qpm.inference.posterior.result import Posterior

AR = """var y; varexo e; parameters rho; rho = 0.9;
model(linear); y = rho*y(-1) + e; end; shocks; var e; stderr 2; end;"""


def test_bands_are_the_quantiles_of_the_closed_form(load_text):
    rho = np.linspace(0.2, 0.6, 400)
    posterior = Posterior(
        priors=JointPrior(["rho"], [Prior("normal_pdf", 0.5, 1)]),
        values=rho.reshape(2, -1, 1),
        log_density=np.zeros((2, 200)),
        converged=True,
        log_evidence=0.0,
        log_evidence_se=0.0,
        simulated=True,
    )
    responses = qpm.irf(load_text(AR), horizon=4, size="stderr", posterior=posterior)
    lower, upper = responses.bands(0.5)
    for found, root in ((responses.values, 0.4), (lower, 0.3), (upper, 0.5)):
        assert found.values.ravel() == pytest.approx(2 * root ** np.arange(4), abs=1e-4)
    assert responses.to_frame().loc[("e", 1), "y"] == pytest.approx(0.8)
    assert qpm.plot(responses).get_suptitle() == "simulated data"


def test_names_select_and_order(israel):
    responses = qpm.irf(israel, shocks="e_policy", variables=["i", "y_gap"])
    assert responses.values.equals(qpm.solve(israel).irf().sel(shock=["e_policy"], variable=["i", "y_gap"]))
    with pytest.raises(qpm.InputError, match=r"Did you mean 'e_policy'\?"):
        qpm.irf(israel, shocks=["e_polcy"])
    with pytest.raises(qpm.InputError, match="no bands"):
        responses.bands()
