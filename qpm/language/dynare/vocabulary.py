"""Dynare's statements that say nothing about the first-order solution, and those that we refuse."""

# Commands that report, simulate or write files.
IDLE_COMMANDS = frozenset(
    [
        "bvar_density",
        "bvar_forecast",
        "bvar_irf",
        "check",
        "collect_latex_files",
        "compilation_setup",
        "conditional_forecast",
        "dsample",
        "dynasave",
        "dynatype",
        "evaluate_planner_objective",
        "forecast",
        "generate_trace_plots",
        "histval_file",
        "initial_condition_decomposition",
        "markov_switching",
        "model_comparison",
        "model_diagnostics",
        "model_info",
        "model_local_variable",
        "ms_compute_mdd",
        "ms_compute_probabilities",
        "ms_estimation",
        "ms_forecast",
        "ms_irf",
        "ms_simulation",
        "ms_variance_decomposition",
        "occbin_graph",
        "occbin_setup",
        "occbin_write_regimes",
        "periods",
        "plot_conditional_forecast",
        "plot_shock_decomposition",
        "posterior_function",
        "print_bytecode_dynamic_model",
        "print_bytecode_static_model",
        "prior_function",
        "realtime_shock_decomposition",
        "resid",
        "rplot",
        "save_params_and_steady_state",
        "sbvar",
        "set_time",
        "shock_decomposition",
        "smoother2histval",
        "squeeze_shock_decomposition",
        "svar",
        "svar_global_identification_check",
        "unit_root_vars",
        "varexobs",
        "write_latex_definitions",
        "write_latex_dynamic_model",
        "write_latex_original_model",
        "write_latex_parameter_table",
        "write_latex_prior_table",
        "write_latex_static_model",
        "write_latex_steady_state_model",
    ]
)

# Blocks that serve those commands, or commands that are not run.
IDLE_BLOCKS = frozenset(
    [
        "conditional_forecast_paths",
        "epilogue",
        "generate_irfs",
        "histval",
        "homotopy_setup",
        "init2shocks",
        "irf_calibration",
        "matched_irfs",
        "matched_irfs_weights",
        "matched_moments",
        "moment_calibration",
        "mshocks",
        "optim_weights",
        "osr_params_bounds",
        "perfect_foresight_controlled_paths",
        "svar_identification",
    ]
)

# These change the solution.
REFUSED = frozenset(
    [
        "heterogeneity_dimension",
        "pac_model",
        "pac_target_info",
        "trend_component_model",
        "var_expectation_model",
        "var_model",
    ]
)

# These change the likelihood alone.
REFUSED_ON_DATA = frozenset({"filter_initial_state", "deterministic_trends"})

# Dynare reads these as its own words wherever they stand, in either case.
RESERVED_NAMES = frozenset(
    [
        "abs",
        "acos",
        "adl",
        "asin",
        "atan",
        "cbrt",
        "corr",
        "cos",
        "diff",
        "end",
        "erf",
        "exp",
        "expectation",
        "inf",
        "ln",
        "log",
        "log10",
        "max",
        "min",
        "nan",
        "normcdf",
        "normpdf",
        "periods",
        "scales",
        "sign",
        "sin",
        "sqrt",
        "stderr",
        "steady_state",
        "tan",
        "values",
        "var",
        "varexo",
        "varobs",
        "parameters",
    ]
)
