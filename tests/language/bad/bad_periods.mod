var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
heteroskedastic_shocks;
  var e;
  periods 5:2; // <- periods are rows from 1
  scales 2;
end;
