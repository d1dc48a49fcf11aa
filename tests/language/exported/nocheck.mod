var
  level
  rise
;

varexo
  e
;

parameters
  rho
  trend
;

rho = 0.6;
trend = 1.02;

model;
  level/level(-1) = rise;
  rise = exp(e)*rise(-1)^rho*trend^(1 - rho);
end;

steady_state_model;
  rise = trend;
  level = 2;
end;

shocks;
  var e; stderr 0.01;
end;

steady(nocheck);
stoch_simul(order=1, irf=20, nograph, nomoments) rise;
