var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
estimated_params;
  rho, betta_pdf, 0.5, 0.1; // <- Did you mean 'beta_pdf'?
end;
