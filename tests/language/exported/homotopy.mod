var
  y
;

varexo
  e
;

parameters
  power
;

power = 0.5;

model;
  y = (1 + e)*y(-1)^power;
end;

initval;
  y = 4;
  e = 1;
end;

shocks;
  var e; stderr 1;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
