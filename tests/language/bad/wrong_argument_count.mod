var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = max(y(-1)) + e; // <- max takes 2 argument(s), not 1
  pi = y + u;
end;
