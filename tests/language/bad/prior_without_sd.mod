var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
estimated_params;
  rho, beta_pdf, 0.5; // <- an entry reads
end;
