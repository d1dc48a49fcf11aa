// An occasionally binding floor: the reference regime is the one where it does not bind.
var i wanted;
varexo e;
model;
  wanted = 1 + 0.5*wanted(-1) + 0.2*i(+1) + e;
  [name='rate', relax='floor']
  i = wanted;
  [name='rate', bind='floor']
  i = 0;
end;
occbin_constraints;
  name 'floor'; bind i <= 0; relax wanted > 0;
end;
shocks;
  var e; stderr 1;
end;
steady(tolf=1e-13);
stoch_simul(order=1, irf=0, noprint);
