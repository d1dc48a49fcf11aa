// Complementarity: the rate keeps above a floor, and spending below a ceiling.
var y i g;
varexo e;
model;
  y = 0.6*y(-1) + 0.2*y(+1) - 0.3*(i - 1) + 0.5*g + e;
  [mcp='i > 0']
  i = 1 + 0.8*y + 0.05*y^2;
  [mcp='g < 0.4']
  g = -0.3*y;
end;
initval; i = 1; end;
shocks; var e; periods 2:4; values -1.2; end;
perfect_foresight_setup(periods=40);
options_.lmmcp.TolFun = 1e-11;
perfect_foresight_solver(lmmcp);
