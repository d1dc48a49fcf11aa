var y;
paramters rho; // <- Did you mean 'parameters'?
