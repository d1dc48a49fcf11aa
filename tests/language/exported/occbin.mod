var
  i
  wanted
;

varexo
  e
;

model(linear);
  wanted = 0.2*i(+1) + 0.5*wanted(-1) + 1 + e;
  [name='rate', relax='floor']
  i = wanted;
  [name='rate', bind='floor']
  i = 0;
end;

occbin_constraints;
  name 'floor';
  bind i <= 0;
  relax 0 < wanted;
end;

shocks;
  var e; stderr 1;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
