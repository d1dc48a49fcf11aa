var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho(1 + y(-1)) + e; // <- For a product, write rho*(...)
  pi = y + u;
end;
