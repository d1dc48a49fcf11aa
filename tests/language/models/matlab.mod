// Parameters set within reach of MATLAB that needs no running.
var y;
varexo e;
parameters rho slope scale;
setup.persistence = 0.7;
regime = 2;
rho = 0.1; slope = 0.1; scale = 1;
if regime == 1
  slope = 0.4;
elseif regime == 2
  slope = 0.2;
else
  slope = 0.3;
end
set_param_value('rho', setup.persistence/2);
label = 'not; a % comment'; ...
  disp(label);
verbatim;
  twice = 2*regime;
end;
scale = twice/8;
model(linear);
  y = rho*y(-1) + slope*y(+1) + scale*e;
end;
shocks;
  var e; stderr 1;
end;
stoch_simul(order=1, irf=0, noprint);
