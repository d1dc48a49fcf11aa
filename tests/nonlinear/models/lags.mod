// Long leads and lags, of shocks too, a history that leaves some of them out, and ends that are no steady state.
var x z;
varexo e;
model;
  x = 0.5*x(-1) - 0.2*x(-3) + 0.1*z(+2)^2 + e(-2) + 0.5*e(+1);
  z = 0.3*z(-1) + 0.4*abs(x(+1)) + 0.2*(x(-2) > 0.5);
end;
initval; x = 0.2; z = 0.4; e = 0.05; end;
histval; x(0) = 1; x(-2) = -0.5; e(-1) = 0.3; end;
shocks; var e; periods 2, 4:5; values 0.4, -0.9; end;
perfect_foresight_setup(periods=12);
perfect_foresight_solver(tolf=2e-8, maxit=20, no_homotopy);
