var
  x
  y
  k
  news
  stale
  gain
  AUX_EXPECT_1
;

varexo
  e
  u
;

parameters
  rho
  share
;

rho = 0.6;
share = 0.3;

model(linear);
  x = 0.5*e(-1) + e + rho*x(-1) - 0.2*x(-3);
  k = (1 - share)*k(-1) + 1 + share*x + u(-2);
  y = 0.4*y(+3) + k(-1) + x(+2);
  news = 0.5*news(-1) + u + u(+1);
  stale = AUX_EXPECT_1(-2);
  gain = y - y(-1);
  AUX_EXPECT_1 = x(+2) + y(+3);
end;

shocks;
  var e; stderr 2;
  var u; stderr 1;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
