"""How large a model may be. Each limit is far above public models and is checked before the work."""

FILE_BYTES = 2_000_000
EXPANDED_CHARACTERS = 2_000_000
STATEMENT_CHARACTERS = 200_000
STATEMENTS = 50_000
VARIABLES = 5_000  # also shocks, and the auxiliary variables that leads and lags need
PARAMETERS = 20_000
SHIFT = 400  # periods of lead or lag
NESTING = 100  # brackets, signs and model-local variables inside one another
OPERATIONS = 2_000_000  # in all equations, once model-local variables are written out
MACRO_STEPS = 1_000_000
MACRO_NESTING = 50
MACRO_LENGTH = 100_000  # of an array or a string
INCLUDE_DEPTH = 20
INCLUDES = 1_000
TABLE_BYTES = 50_000_000  # a file of parameter values
FREQUENCIES = 100_000  # points of the grid for filtered moments
RESTRICTIONS = 1_000  # periods in irf_calibration and moment_calibration
DATED_PERIODS = 10_000  # entries of heteroskedastic_shocks
