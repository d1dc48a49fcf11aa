var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1)) + e; // <- this bracket closes nothing
  pi = y + u;
end;
