var
  y
  x
;

varexo
  e
  u
;

parameters
  rho
  lead
  slope
  offset
  centre
  width
  tail
  trend
;

rho = 0.5;
lead = 0.2;
slope = 1;
offset = 1.5;
centre = 0;
width = 0.5;
tail = 1;
trend = 0.1;

model(linear);
  y = centre + e*offset*slope + lead*y(+1) + rho*y(-1);
  x = tail*u + width*x(-1);
end;

shocks;
  var e; stderr 1;
  var u; stderr 1;
  var y; stderr 0;
  corr e, u = 0;
end;

varobs y x;

observation_trends;
  x (0.25*trend);
end;

estimated_params;
  rho, 0.6, 0.1, 0.8, beta_pdf, 0.5, 0.1;
  lead, 0.15, beta_pdf, 0.1, 0.1, -0.2, 0.4;
  slope, 1.1, 0.2, 5, gamma_pdf, 1, 0.25;
  offset, gamma_pdf, 1.5, 0.2, 1;
  centre, 0, -3, 3, normal_pdf, 0, 2;
  width, uniform_pdf, , , 0, 0.9;
  tail, weibull_pdf, 1, 0.3;
  trend, uniform_pdf, , , 0.01339745962155614, 0.18660254037844387;
  stderr e, 0.7, inv_gamma1_pdf, 0.8, Inf;
  stderr u, inv_gamma2_pdf, 1, 0.5;
  stderr y, 0.2, inv_gamma1_pdf, 0.1, 2;
  corr e, u, 0.1, -1, 1, normal_pdf, 0.1, 0.2;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
