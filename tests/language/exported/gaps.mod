var
  y_H
  y_F
  pi
  pi4
  price
  rate
  log_Q
  obs_pi
  obs_rate
;

varexo
  e_H
  e_F
  e_pi
  e_rate
  e_Q
  m_pi
;

parameters
  lag_H
  lag_F
  target
  reaction
  slope
  bias
;

lag_H = 0.7;
lag_F = 0.5;
target = 2;
reaction = 1.8;
slope = 0.2;
bias = 0.25;

model(linear);
  y_H = e_H + lag_H*y_H(-1) - 0.1*(rate - 1 - pi(+1));
  y_F = 0.3*y_H + e_F + lag_F*y_F(-1);
  pi = 0.4*pi4(-1) + 0.6*pi(+1) + e_pi + slope*y_H;
  pi4 = 0.25*(pi + pi(-1) + pi(-2) + pi(-3));
  4*(price - price(-1)) = pi - target;
  rate = (pi4(+3) - target)*reaction + 0.5*slope*y_H + 1 + e_rate + target;
  log_Q = 0.01*y_F + 0.5*log_Q(-1) + e_Q;
  obs_pi = bias + m_pi + pi;
  obs_rate = rate;
end;

steady_state_model;
  y_H = 0;
  y_F = 0;
  pi = target;
  pi4 = target;
  price = 0;
  rate = 1 + target;
  log_Q = 0;
  obs_pi = bias + target;
  obs_rate = rate;
end;

shocks;
  var e_H; stderr 0.5;
  var e_F; stderr 0.4;
  var e_pi; stderr 1;
  var e_rate; stderr 0.3;
  var e_Q; stderr 0.02;
  var m_pi; stderr 0.1;
  corr e_H, e_F = 0.5;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
