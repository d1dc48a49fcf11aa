phi = 0.3;
var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = phi*y(-1) + e; // <- not declared, so it does not reach the model
  pi = y + u;
end;
