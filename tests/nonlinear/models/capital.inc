// A growth model in levels, whose productivity is exogenous.
var c k y gap;
varexo a tax;
parameters alpha beta delta;
alpha = 0.3; beta = 0.97; delta = 0.06;
model;
  c^(-2) = beta*c(+1)^(-2)*((1 - tax(+1))*alpha*y(+1)/k + 1 - delta);
  y = a*k(-1)^alpha;
  k = (1 - delta)*k(-1) + y - c;
  gap = log(y/steady_state(y));
end;
initval; a = 1; tax = 0.1; k = 5; y = 1.6; c = 1.3; end;
steady(tolf=1e-13);
