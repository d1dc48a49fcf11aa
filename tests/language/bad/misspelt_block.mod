var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
shoks; // <- Did you mean 'shocks'?
  var e; stderr 1;
end;
