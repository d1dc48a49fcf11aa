var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  #rho = 2; // <- 'rho' is already a parameter
  pi = y + u;
end;
