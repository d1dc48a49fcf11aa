var
  pi
  gap
  i
;

varexo
  cost
;

parameters
  beta
  kappa
  weight
;

beta = 0.97;
kappa = 0.2;
weight = 0.4;

model(linear);
  pi = 0.3*pi(-1) + 0.7*beta*pi(+1) + cost + gap*kappa;
  gap = gap(+1) - (i - pi(+1));
end;

shocks;
  var cost; stderr 1;
end;

planner_objective 0.1*i^2 + gap^2*weight + pi^2;
ramsey_model(planner_discount=beta, instruments=(i));
stoch_simul(order=1, irf=20, nograph, nomoments);
