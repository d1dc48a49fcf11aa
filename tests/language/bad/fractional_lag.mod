var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = y(-0.5) + e; // <- a lead or lag is a whole number
  pi = y + u;
end;
