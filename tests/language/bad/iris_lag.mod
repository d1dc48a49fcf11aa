var y pi;
varexo e u;
parameters rho;
rho = 0.5;
model;
  y = rho*y{-1} + e; // <- Leads and lags take round brackets
  pi = y + u;
end;
