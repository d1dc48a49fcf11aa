// Welfare-maximising policy with costly price changes and a distorted steady state.
var c n infl rate a markup;
varexo e_a e_markup;
parameters beta cost elasticity;
beta = 0.99; cost = 40; elasticity = 6;
model;
  1/c = beta*rate/(c(+1)*infl(+1));
  cost*infl*(infl - 1) = beta*cost*c/c(+1)*infl(+1)*(infl(+1) - 1)*exp(a(+1))*n(+1)/(exp(a)*n)
                         + 1 - elasticity + elasticity*exp(markup)*n*c/exp(a);
  exp(a)*n*(1 - cost/2*(infl - 1)^2) = c;
  a = 0.9*a(-1) + e_a;
  markup = 0.5*markup(-1) + e_markup;
end;
steady_state_model;
  a = 0; markup = 0; infl = beta*rate;
  left = 1 - cost/2*(infl - 1)^2;
  n = sqrt(((1 - beta)*cost*infl*(infl - 1) + elasticity - 1)/(elasticity*left));
  c = n*left;
end;
initval;
  rate = 1.02;
end;
shocks;
  var e_a = 1; var e_markup = 1;
end;
planner_objective log(c) - n^2/2;
ramsey_model(instruments=(rate), planner_discount=beta);
steady(tolf=1e-12);
stoch_simul(order=1, irf=12, nograph, noprint);
