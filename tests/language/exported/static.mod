var
  wealth
  spending
;

varexo
  e
;

model;
  [dynamic]
  wealth = e + wealth(-1);
  [static] wealth - 3 = 0;
  spending = wealth^2;
end;

initval;
  wealth = 3;
  spending = 9;
end;

shocks;
  var e; stderr 1;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
