var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
shocks;
  var e = 1; var u = 1;
  var e, u = 2; // <- implies a correlation beyond 1
end;
