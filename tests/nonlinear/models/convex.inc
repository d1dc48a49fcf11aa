// A gap model with a convex Phillips curve, trust that is lost when inflation strays, and a floor at zero.
var y pi pi4 wanted i trust;
varexo e_y e_pi e_i e_target;
parameters target neutral curve fickle;
target = 2; neutral = 0.5; curve = 0.4; fickle = 0.3;
model;
  [name='Demand']
  y = 0.7*y(-1) + 0.1*y(+1) - 0.15*(i - pi(+1) - neutral) + e_y;
  [name='Phillips curve']
  pi = 0.3*trust*(target + e_target) + 0.3*pi(+1) + (0.7 - 0.3*trust)*pi(-1) + 0.2*(exp(curve*y) - 1)/curve + e_pi;
  pi4 = (pi + pi(-1) + pi(-2) + pi(-3))/4;
  wanted = 0.6*i(-1) + 0.4*(neutral + target + e_target + 2*(pi4(+2) - target - e_target) + 0.5*y) + e_i;
  [name='Policy rate']
  i = max(wanted, 0);
  trust = 0.9*trust(-1) + 0.1/(1 + fickle*(pi4(-1) - target - e_target)^2);
end;
initval; pi = 2; pi4 = 2; wanted = 2.5; i = 2.5; trust = 1; end;
steady(tolf=1e-13);
shocks; var e_y; stderr 0.8; var e_pi; stderr 0.6; var e_i; stderr 0.2; end;
varobs y pi i;
