var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
shocks;
  corr e, u = 1.2; // <- a correlation lies between -1 and 1
end;
