var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho**2*y(-1) + e; // <- Powers are written with ^
  pi = y + u;
end;
