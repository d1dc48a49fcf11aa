// Responses in logs.
var y c;
varexo e;
model;
  y = 2 + 0.5*y(-1) + e;
  c = sqrt(y(+1)) + 1;
end;
steady_state_model;
  y = 4; c = 3;
end;
shocks;
  var e; stderr 1;
end;
stoch_simul(order=1, irf=0, noprint, loglinear);
