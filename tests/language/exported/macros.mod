var
  centre
  y_home
  y_away
;

varexo
  e_home
  e_away
;

parameters
  rho_home
  rho_away
;

rho_home = 0.7;
rho_away = 0.6;

model(linear);
  y_home = 0.2*y_away(+1) + e_home + rho_home*y_home(-1);
  y_away = 0.1*y_home(+1) + e_away + rho_away*y_away(-1);
  centre = 0.5*y_home(-1) + 2.125*y_away(-3);
end;

shocks;
  var e_home; stderr 0.25;
  var e_away; stderr 0.5;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
