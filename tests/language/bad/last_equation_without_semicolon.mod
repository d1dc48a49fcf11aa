var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = e;
  pi = y + u // <- a semicolon is missing before 'end'
end;
