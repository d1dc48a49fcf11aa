var
  y
  c
;

varexo
  e
;

model;
  y = 0.5*y(-1) + 2 + e;
  c = 1 + y(+1)^0.5;
end;

steady_state_model;
  y = 4;
  c = 3;
end;

shocks;
  var e; stderr 1;
end;

stoch_simul(order=1, irf=20, nograph, nomoments, loglinear);
