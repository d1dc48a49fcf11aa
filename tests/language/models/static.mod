// A unit root whose level a [static] equation chooses.
var wealth spending;
varexo e;
model;
  [dynamic] wealth = wealth(-1) + e;
  [static] wealth = 3;
  spending = wealth^2;
end;
initval;
  wealth = 1; spending = 1;
end;
steady(tolf=1e-13);
shocks;
  var e; stderr 1;
end;
stoch_simul(order=1, irf=0, noprint, nomoments);
