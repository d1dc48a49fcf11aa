var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
shocks;
  var e = -1; // <- cannot be negative
end;
