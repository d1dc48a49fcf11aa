var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*(y(-1) + e; // <- this bracket is never closed
  pi = y + u;
end;
