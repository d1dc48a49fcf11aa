"""Random linear models with leads, lags, constants and priors."""

import numpy as np

from qpm.language.loading import parse_model

PRIORS = "estimated_params; scale, normal_pdf, 1, 1; rho, uniform_pdf, , , -2, 2; stderr e0, gamma_pdf, 1, 0.5; end;"


def random_model(seed, *, roots=0, extra=""):
    """Determinate at its calibration; `scale` and `rho` can take it out of that. Each `level` has a unit root."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 12))
    names = [f"x{k}" for k in range(size)]
    equations = ["u = rho*u(-1) + e"]
    for k, name in enumerate(names):
        weights = rng.dirichlet(np.ones(4)) * rng.choice([-0.9, 0.9], 4)
        others = rng.choice(names[k * rng.integers(2) :], 4)  # some equations leave the earlier variables out
        shifts = [-1, *rng.choice([-3, -1, 0, 1, 1, 2], 3)]
        terms = " + ".join(f"({w:.3f})*{x}({s})" for w, x, s in zip(weights, others, shifts, strict=True))
        equations.append(f"{name} = scale*({terms}) + ({rng.normal():.2f})*u + ({rng.normal():.2f}) + e{k}")
    levels = [f"level{k}" for k in range(roots)]
    equations += [f"{level} = {level}(-1) + 0.2*scale*x{k} + w{k}" for k, level in enumerate(levels)]
    shocks = ["e", *(f"e{k}" for k in range(size)), *(f"w{k}" for k in range(roots))]
    sizes = " ".join(f"var {shock}; stderr {rng.uniform(0.3, 2):.2f};" for shock in shocks)
    observed = rng.permutation(["x0", *names[1 : rng.integers(1, size + 1)], *levels])
    return parse_model(
        f"var u {' '.join(names + levels)}; varexo {' '.join(shocks)}; parameters scale rho; scale = 1; rho = 0.7;\n"
        f"model(linear); {'; '.join(equations)}; end;\nvarobs {' '.join(observed)};\n"
        f"shocks; {sizes} corr e0, e1 = 0.3; end;\n{PRIORS}\n{extra}"
    )
