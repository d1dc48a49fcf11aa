var
  g
  y
  c
;

varexo
  e
  u
;

parameters
  gain
;

gain = 1.02;

model;
  g = 0.5*(g(-1) - gain) + e + gain;
  y = 0.6*y(-1)/g + exp(u);
  c = 0.1/g/g(-1) + 0.2*y + 0.5*c(+1)*g(+1);
end;

initval;
  g = 1.02;
  y = 2.4285714285714275;
  c = 1.1874105384450693;
end;

shocks;
  var e; stderr 0.01;
  var u; stderr 0.02;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
