var
  a
  b
  c
;

varexo
  e
  u
  v
;

parameters
  rho
  size
;

rho = 0.7;
size = 3;

model(linear);
  a = 2 + a(-1)*rho + e;
  b = a + u;
  c = b(-1) + v;
end;

shocks;
  var e; stderr 0.75;
  var u; stderr 2;
  var v; stderr 0.5;
  var c; stderr 0.1;
  corr e, u = 0.39999999999999997;
  corr u, v = -0.3;
end;

varobs a c;

stoch_simul(order=1, irf=20, nograph, nomoments);
