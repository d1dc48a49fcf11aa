var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = e;
  [static] pi = 0; // <- come in pairs
end;
