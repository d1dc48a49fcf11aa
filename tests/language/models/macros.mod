// Every directive of the macro processor.
@#define regions = ["home", "away"]
@#define links = [("home", "away", 0.2), \\
                  ("away", "home", 0.1)]
@#ifndef window
  @#define window = 3
@#endif
@#define weight(k) = 2^(-k)
@#define odd = [k in 1:window when mod(k, 2) == 1]
@#includepath "parts"

var centre
@#for region in regions
  y_@{region}
@#endfor
;
varexo
@#for region in regions
  e_@{region}
@#endfor
;
@#include "persistence.inc"

model(linear);
@#for (own, other, spill) in links
  y_@{own} = rho_@{own}*y_@{own}(-1) + @{spill}*y_@{other}(+1) + e_@{own};
@#endfor
  centre = 0
@#for lag in odd
  @#if lag == 1 && !defined(absent)
    + @{weight(lag)}*y_@{regions[1]}(-@{lag})
  @#elseif "away" in regions
    + @{weight(lag) + length(odd)}*y_@{regions[2]}(-@{lag})
  @#else
    + 99
  @#endif
@#endfor
  ;
end;

shocks;
@#for number in 1:length(regions)
  var e_@{regions[number]}; stderr @{number/4};
@#endfor
end;
stoch_simul(order=1, irf=0, noprint);
