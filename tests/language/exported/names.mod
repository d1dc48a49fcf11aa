var
  lambda (long_name='Shadow price; 100% // real')
  in
  is
  pi
  Pi
  E
  i
;

varexo
  del (long_name='Taste', units='points')
  e
;

parameters
  beta
  gamma
  Gamma
  None
;

beta = 0.5;
gamma = 0.25;
Gamma = 0.1;
None = 0.5;

model(linear);
  [name='Euler equation']
  lambda = beta*lambda(+1) + del;
  in - gamma*in(-1) - lambda = 0;
  is = Gamma*is(-1) + e + in;
  pi = None*pi(-1) + is;
  Pi = 2*pi;
  E = Pi(+1);
  i = E + pi;
end;

shocks;
  var del; stderr 2;
  var e; stderr 0;
end;

stoch_simul(order=1, irf=20, nograph, nomoments);
