// A planner who commits, with a convex Phillips curve.
var pi y;
varexo e;
model;
  pi = 0.3*pi(-1) + 0.6*pi(+1) + 0.3*(exp(y) - 1) + e;
end;
planner_objective pi^2 + 0.25*(y - 0.2)^2;
ramsey_model(planner_discount=0.98, instruments=(y));
steady_state_model; pi = 3*(exp(y) - 1); end;
initval; y = 0.01; end;
steady(tolf=1e-10);
shocks; var e; periods 2:3; values 1; end;
perfect_foresight_setup(periods=80);
perfect_foresight_solver(tolf=2e-8, no_homotopy);
