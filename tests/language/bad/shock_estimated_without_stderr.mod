var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
estimated_params;
  e, inv_gamma_pdf, 0.5, 1; // <- write: stderr e
end;
