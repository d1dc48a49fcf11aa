var
  x
  soft
  kinked
  trig
  debt
  rate
;

varexo
  e
;

parameters
  level
;

level = 1.2;

model;
  x^3 = 0.5*x(-1)^3 + e + level;
  soft = 0.3989422804014327*exp(-0.5*x^2) + 0.43429448190325176*log(x) + 0.5*(2 - (1 - erf(0.35355339059327373*(x - 1)))) + abs(x)^0.3333333333333333*sign(x) + erf(0.3333333333333333*x) + x^0.5;
  kinked = (1 < x)*x + 7*(x <= 1)*x + abs(1 - x) + max(1, x) + min(2*x, 9) + sign(x)*x;
  trig = acos(0.2*x) + asin(0.25*x) + atan(x) + cos(x) + sin(x) + tan(0.25*x);
  debt = -x;
  rate = log(debt/debt(-1));
end;

initval;
  e = 0.3;
  x = 1.4422495703074083;
  soft = 3.72173424122119;
  kinked = 7.653497421844451;
  debt = -1.4422495703074083;
  trig = 4.10858666936401;
  rate = 0;
end;

shocks;
  var e; stderr 0.1;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
