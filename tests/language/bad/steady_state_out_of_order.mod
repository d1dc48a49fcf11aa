var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y(-1) + e;
  pi = y + u;
end;
steady_state_model;
  y = level; // <- neither declared nor assigned earlier
  level = 0;
end;
