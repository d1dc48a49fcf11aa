// A rate and a macroprudential tool, with inertia, a long lead, a long lag and a price level.
@#ifndef commit
  @#define commit = 0
@#endif
var pi y credit i tool di u p;
varexo e_u e_y e_credit;
parameters kappa;
kappa = 0.15;
model(linear);
  pi = 0.3*pi(+2) + 0.3*pi(+1) + 0.35*pi(-1) + kappa*y + u;
  y = 0.5*y(+1) + 0.4*y(-1) - 0.3*(i - pi(+1)) + 0.1*credit(-2) - 0.05*tool + e_y;
  credit = 0.7*credit(-1) + 0.2*y - 0.1*i - 0.4*tool + e_credit;
  di = i - i(-1);
  u = 0.6*u(-1) + e_u;
  p = p(-1) + pi;
end;
shocks;
  var e_u = 1; var e_y = 1; var e_credit = 1;
end;
planner_objective pi^2 + 0.5*y^2 + 0.2*credit^2 + 0.1*y*credit + di^2 + 0.3*tool^2;
@#if commit
  ramsey_model(instruments=(i, tool), planner_discount=0.98);
  stoch_simul(order=1, irf=12, nograph, noprint);
@#else
  discretionary_policy(instruments=(i, tool), planner_discount=0.98, discretionary_tol=1e-13, irf=12, nograph, noprint);
@#endif
