var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model(linear) // <- a semicolon is missing after 'model'
  y = e;
end;
