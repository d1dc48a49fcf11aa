// Two of OccBin's constraints in curved equations, struck by surprises.
var y wanted i g;
varexo e;
parameters ceiling;
ceiling = 0.4;
model;
  y = 0.6*y(-1) + 0.2*y(+1) - 0.3*log(1 + 0.5*(i - 1)) + 0.5*g + e;
  wanted = 1 + exp(0.8*y) - 1;
  [name='rate', relax='floor']
  i = wanted;
  [name='rate', bind='floor']
  i = 0.5;
  [name='spending', relax='cap']
  g = -0.3*y;
  [name='spending', bind='cap']
  g = ceiling;
end;
occbin_constraints;
  name 'floor'; bind i < 0.5; relax wanted > 0.5;
  name 'cap'; bind g > ceiling; relax -0.3*y < ceiling;
end;
initval; i = 1; wanted = 1; end;
steady(tolf=1e-13);
shocks(surprise); var e; periods 1, 3, 9; values -1, -2, 1; end;
occbin_setup;
occbin_solver(simul_periods=20);
