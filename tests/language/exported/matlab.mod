var
  y
;

varexo
  e
;

parameters
  rho
  slope
  scale
;

rho = 0.35;
slope = 0.2;
scale = 0.5;

model(linear);
  y = e*scale + rho*y(-1) + slope*y(+1);
end;

shocks;
  var e; stderr 1;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
