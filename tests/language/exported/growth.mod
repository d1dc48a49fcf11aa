var
  c
  k
  y
  a
  gap
;

varexo
  e
;

parameters
  alpha
  beta
  delta
  rho
  capital_output
;

alpha = 0.35;
beta = 0.98;
delta = 0.023341836734693852;
rho = 0.8;
capital_output = 8;

model;
  c^(-1) = (1 + alpha*y(+1)/k - delta)*beta/c(+1);
  y = exp(a)*k(-1)^alpha;
  k = (1 - delta)*k(-1) + y - c;
  a = a(-1)*rho + e;
  gap = (STEADY_STATE(c) + STEADY_STATE(k))*a + 100*log(y/STEADY_STATE(y));
end;

steady_state_model;
  rental = alpha/capital_output;
  delta = 1 + rental - 1/beta;
  k = capital_output^((1 - alpha)^(-1));
  y = k^alpha;
  c = y - delta*k;
  a = 0;
  gap = 0;
end;

shocks;
  var e; stderr 0.023341836734693852;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
