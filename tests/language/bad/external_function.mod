var y pi;
varexo e u;
parameters rho;
rho = 0.5;
external_function(name=f, nargs=1);
model;
  y = f(e); // <- 'f' is an external_function
end;
