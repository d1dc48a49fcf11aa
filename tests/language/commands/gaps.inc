var y z; varexo e u; parameters rho b;
rho = 0.8; b = 0.3;
model(linear);
  y = rho*y(-1) - 0.2*z(+1) + e;
  z = 0.5*z(-1) + b*y(-1) + u;
end;
shocks; var e; stderr 1.5; var u; stderr 0.5; end;
varobs y z;
