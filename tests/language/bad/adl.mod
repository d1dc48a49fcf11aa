var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = adl(y, 'p', [1:3]) + e; // <- the operator adl is not supported
  pi = y + u;
end;
