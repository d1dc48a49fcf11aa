var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e // <- a semicolon seems to be missing
  pi = y + u;
end;
