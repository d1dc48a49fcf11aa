// A foreseen slump that takes the rate to its floor.
@#include "convex.inc"
shocks; var e_y; periods 1:4; values -1.5; var e_pi; periods 6; values -1; end;
perfect_foresight_setup(periods=250);
perfect_foresight_solver(tolf=2e-8, maxit=20, no_homotopy);
