var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
estimated_params;
  rho, beta_pdf, 1.5, 0.1; // <- the prior of 'rho' is impossible
end;
