// The target falls by one point for good.
@#include "convex.inc"
endval; e_target = -1; end;
steady(tolf=1e-13);
perfect_foresight_setup(periods=250);
perfect_foresight_solver(tolf=2e-8, maxit=20, no_homotopy);
