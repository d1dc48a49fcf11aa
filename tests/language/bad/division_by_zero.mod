var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = y(-1)/0 + e; // <- not finite
  pi = y + u;
end;
