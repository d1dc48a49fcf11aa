var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = roh*y(-1) + e; // <- 'roh' is not a declared variable, shock or parameter. Did you mean 'rho'?
  pi = y + u;
end;
