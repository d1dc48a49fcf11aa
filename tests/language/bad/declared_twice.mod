var y pi;
varexo e u;
parameters rho;
rho = 0.5;
parameters y; // <- 'y' is already declared as a variable
