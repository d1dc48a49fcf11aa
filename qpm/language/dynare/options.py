"""Dynare's options: those that are followed, those that cannot change an answer here, and the rest.

An option stays in force for later commands, and MATLAB code may set one as a field of `options_`.
Any option that is in none of these lists gets a notice.
"""

import re

from qpm.language.draft import Draft
from qpm.language.syntax.parsing import parse
from qpm.language.syntax.text import Passage

Options = dict[str, Passage]


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These stay in force.
LASTING = _words("""
    datafile xls_sheet xls_range first_obs last_obs nobs presample prefilter loglinear logdata lik_init
    diffuse_filter heteroskedastic_filter prior_trunc qz_criterium mode_file irf irf_shocks relative_irf
    hp_filter bandpass_filter one_sided_hp_filter filtered_theoretical_moments_grid hp_ngrid
""")
# These change the likelihood in a way that is not supported. They stay in force too.
OTHER_LIKELIHOODS = _words("""
    dsge_var endogenous_prior conditional_likelihood estimate_initial_states_endogenous_prior
    frequency_domain_likelihood
""")
# These are read with the one statement that has them.
OWN = _words("""
    order linear nocheck planner_discount instruments periods simul_periods overwrite surprise learnt_in name
    use_calibration file partial_information lmmcp linear_approximation endval_steady relative_to_initval series
""")
# How Dynare computes, and what it prints, draws or stores.
IDLE = _words("""
    use_dll block bytecode cutoff mfs static_mfs no_static differentiate_forward_vars parallel_local_files
    balanced_growth_test_tol all_values_required maxit tolf tolx solve_algo markowitz fsolve_options dynatol
    qz_zero_threshold stack_solve_algo robust_lin_solve no_homotopy minimal_solving_periods preconditioner
    endogenous_terminal_period constant_simulation_length solver_periods hybrid slowc verbosity debug
    ar drop irf_plot_threshold nocorr nodecomposition nofunctions nomoments nomodelsummary nograph graph nodisplay
    graph_format noprint print k_order_solver replic simul_replic aim_solver conditional_variance_decomposition
    pruning sylvester dr tex contemporaneous_correlation spectral_density spectraldensity console_mode threads
    dirname plot_priors posterior_nograph posterior_graph no_init_estimation_check_first_obs conf_sig sub_draws
    posterior_max_subsample_draws mode_compute additional_optimizer_steps silent_optimizer huge_number optim
    mcmc_jumping_covariance load_mh_file load_results_after_load_mh nodiagnostic bayesian_irf dsge_varlag
    posterior_sampling_method posterior_sampler_options moments_varendo no_posterior_kernel_density
    filtered_vars smoother smoother_redux forecast kalman_algo fast_kalman_filter kalman_tol diffuse_kalman_tol
    filter_covariance filter_step_ahead filter_decomposition smoothed_state_uncertainty updated_covariance
    selected_variables_only cova_compute lyapunov use_penalized_objective_for_hessian analytic_derivation
    analytic_derivation_mode use_univariate_filters_if_singularity_is_detected riccati_tol optim_opt
    keep_kalman_algo_if_singularity_is_detected rescale_prediction_error_covariance taper_steps geweke_interval
    brooks_gelman_plotrows raftery_lewis_diagnostics raftery_lewis_qrs constant noconstant parameter_set
    number_of_particles filter_algorithm proposal_approximation distribution_approximation cpf_weights
    nonlinear_filter_initialization particle_filter_options planner_discount_latex_name discretionary_tol
    opt_algo steady simul occbin gradient_epsilon gradient_method csminwel newrat simplex cmaes gmhmaxlik
    plot_shock_decomp shock_decomp initial_condition_decomp no_graph figures forecasts estimation convergence
    filter_use_relaxation filter_use_relaxtion parallel parallel_info bnlms maxnumberofbytes prior_interval particle ep
    gstep rplottype solveopt prior_mc fast_kalman osr schur_vec_tol from_initval_to_endval
""")
IDLE_STARTS = (
    "mh_", "mode_check", "homotopy_", "steady_", "dr_", "lyapunov_", "sylvester_", "consider_", "resampling",
    "simul_", "smoother_", "likelihood_", "solve_tol", "iter_",
)  # fmt: skip


def options_of(passage: Passage) -> tuple[Options, list[str]]:
    """A command's options, each with the text of its value, and the names that follow them."""
    _, listing, names = parse(passage, "command").children
    options = {}
    for option in listing.children if listing else []:
        name, setting = option.children[0], (*option.children, None)[1]
        tokens = list(setting.scan_values(lambda token: True)) if setting else []
        span = (tokens[0].start_pos, tokens[-1].end_pos) if tokens else (name.end_pos, name.end_pos)
        options[name.lower()] = passage.part(*span)
    return options, list(names.children)


def is_set(options: Options, name: str) -> bool:
    """Whether a switch is on. One that stands without a value is."""
    return name in options and not re.fullmatch(
        r"0|0\.0*|false|\[\s*\]|''", options[name].content.strip().lower()
    )


def is_idle(name: str) -> bool:
    return name in IDLE or name.startswith(IDLE_STARTS)


def name_unknown(statement: str, options: Options, draft: Draft) -> None:
    """Give a notice for each option of a command or a block that is in none of the lists."""
    for name, setting in options.items():
        if not (is_idle(name) or name in LASTING | OTHER_LIKELIHOODS | OWN or name[0] in "'\""):
            draft.notices.append(
                f"{setting.source}: the option {name} of {statement} is not known here and is not applied. "
                "Results may differ from Dynare's."
            )
