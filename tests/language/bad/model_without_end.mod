var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = e;
  pi = u;
shocks; // <- the model block needs its 'end;'
end;
