var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*yy(-1) + e; // <- 'yy' is neither a declared name nor a known function. Did you mean 'y'?
  pi = y + u;
end;
