// Two steady states, with a passing rise of the tax on the way.
@#include "capital.inc"
endval; a = 1.3; end;
steady(tolf=1e-13);
mshocks; var tax; periods 3:5; values 2; end;
perfect_foresight_setup(periods=60);
perfect_foresight_solver(tolf=2e-8, maxit=20, no_homotopy);
