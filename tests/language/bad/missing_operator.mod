var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho y(-1) + e; // <- an operator such as * is missing before 'y'
  pi = y + u;
end;
