var y pi;
varexo e u;
parameters rho;
rho = 0.5;
y = 3; // <- 'y' is a variable, and only parameters are assigned here
