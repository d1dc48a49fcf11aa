// A hybrid model with a Taylor rule and correlated shocks.
var pi y i di;
varexo e_pi e_y e_i;
parameters on_i on_pi on_y;
on_i = 0.7; on_pi = 0.5; on_y = 0.2;
model(linear);
  pi = 0.5*pi(+1) + 0.45*pi(-1) + 0.1*y + e_pi;
  y = 0.4*y(+1) + 0.7*y(-1) - 0.15*y(-2) - 0.2*(i - pi(+1)) + e_y;
  [name='rule']
  i = on_i*i(-1) + on_pi*pi + on_y*y + e_i;
  di = i - i(-1);
end;
shocks;
  var e_pi; stderr 0.8; var e_y; stderr 0.6; var e_i; stderr 0.2;
  corr e_pi, e_y = 0.3;
end;
