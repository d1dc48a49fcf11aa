var y pi;
varexo e u;
parameters rho;
rho = 0.5;
/* notes // <- this comment is never closed
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
