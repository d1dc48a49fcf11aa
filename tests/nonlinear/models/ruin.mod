// Most of the capital is gone, and productivity is low for a while.
@#include "capital.inc"
histval; k(0) = 0.05; end;
shocks; var a; periods 1:6; values 0.3; end;
perfect_foresight_setup(periods=120);
perfect_foresight_solver(tolf=2e-8, maxit=20);
