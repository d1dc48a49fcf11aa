var y pi;
varexo e u;
parameters rho;
rho = 0.5;
rho = 2*roh; // <- Did you mean 'rho'?
