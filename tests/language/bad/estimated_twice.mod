var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
estimated_params;
  rho, 0.5;
  rho, 0.6; // <- 'rho' is listed twice
end;
