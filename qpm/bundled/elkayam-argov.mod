// A small open-economy model for Israel (Elkayam and Argov 2006, Bank of Israel Monetary Studies 2006.02).
// Rates of change and interest rates are annualised percent. Gaps and the exchange rate are 400*log,
// so a quarter of each is in percent. Up is a depreciation.
// The coefficients are the paper's. The steady state, the sizes of the shocks and the (absent) persistence
// of the exogenous variables are illustrative: the paper estimates none of them.
// frequency: quarterly

// 1: import prices pass through over three quarters. 0: at once.
@#ifndef gradual
  @#define gradual = 1
@#endif
// 1: inflation answers to the past change and level of the output gap. 0: to the present gap.
// The paper has no estimate for gradual = 0 with dynamic_gap = 1; b1 and b2 are then the gradual ones.
@#ifndef dynamic_gap
  @#define dynamic_gap = gradual
@#endif
// 1: habit in consumption. 0: none.
@#ifndef habit
  @#define habit = 1
@#endif
// 1: gradual pass-through enters demand too. With habit, the paper's estimates of that have the wrong signs.
@#ifndef gradual_demand
  @#if gradual == 1 && habit == 0
    @#define gradual_demand = 1
  @#else
    @#define gradual_demand = 0
  @#endif
@#endif

var
  pi  (long_name='Inflation', units='% annualised')
  y   (long_name='Output gap', units='400 log')
  i   (long_name='Policy rate', units='% a year')
  e   (long_name='Nominal exchange rate', units='400 log')
  de  (long_name='Nominal depreciation', units='% annualised')
  dec (long_name='Shekel inflation of imported consumer goods', units='% annualised')
  dez (long_name='Shekel inflation of imported inputs', units='% annualised')
  qc  (long_name='Real exchange-rate gap, consumer goods', units='400 log')
  qz  (long_name='Real exchange-rate gap, inputs', units='400 log')
  dpc (long_name='World inflation of consumer goods', units='% annualised')
  dpz (long_name='World inflation of inputs', units='% annualised')
  g   (long_name='Public purchases gap', units='400 log')
  inv (long_name='Investment gap', units='400 log')
  m   (long_name='World trade gap', units='400 log')
  if  (long_name='Dollar interest rate', units='% a year')
  phi (long_name='Risk premium', units='% a year')
  r   (long_name='Natural real rate', units='% a year')
;

varexo
  e_pi  (long_name='Inflation shock')
  e_y   (long_name='Demand shock')
  e_de  (long_name='Depreciation shock')
  e_i   (long_name='Policy shock')
  e_dpc (long_name='World consumer-price shock')
  e_dpz (long_name='World input-price shock')
  e_g   (long_name='Public purchases shock')
  e_inv (long_name='Investment shock')
  e_m   (long_name='World trade shock')
  e_if  (long_name='Dollar-rate shock')
  e_phi (long_name='Risk-premium shock')
  e_r   (long_name='Natural-rate shock')
;

parameters
  lam (long_name='Weight of expected inflation')
  w   (long_name='Weight of imports in consumer prices')
  bq  (long_name='Real exchange rate in inflation')
@#if dynamic_gap
  b1  (long_name='Change of the output gap in inflation')
  b2  (long_name='Past output gap in inflation')
@#else
  by  (long_name='Output gap in inflation')
@#endif
@#if gradual
  a1  (long_name='Pass-through a quarter ahead')
  a2  (long_name='Pass-through in the quarter')
@#endif
@#if habit
  h   (long_name='Habit')
@#endif
@#if gradual_demand
  apsi (long_name='Incomplete pass-through in demand')
@#endif
  ai   (long_name='Real interest rate in demand')
  aq   (long_name='Real exchange rate in demand')
  ax   (long_name='World trade in demand')
  ag   (long_name='Public purchases in demand')
  ainv (long_name='Investment in demand')
  om   (long_name='Weight of the past exchange rate')
  rule_lag (long_name='Smoothing of the policy rate')
  rule_pi  (long_name='Response to inflation')
  rule_y   (long_name='Response to the output gap')
  target   (long_name='Inflation target')
  r_bar    (long_name='Long-run natural rate')
  if_bar   (long_name='Long-run dollar rate')
  rho_dpc rho_dpz rho_g rho_inv rho_m rho_if rho_phi rho_r
;

@#if gradual == 0
  lam = 0.522; w = 0.143; bq = 0.059;
@#else
  @#if dynamic_gap
    lam = 0.595; w = 0.456; bq = 0.091; a1 = 0.251; a2 = 0.617;
  @#else
    lam = 0.563; w = 0.480; bq = 0.053; a1 = 0.195; a2 = 0.621;
  @#endif
@#endif
@#if dynamic_gap
  b1 = 0.206; b2 = 0.157;
@#else
  @#if gradual
    by = 0.100;
  @#else
    by = 0.028;
  @#endif
@#endif

@#if habit
  @#if gradual_demand
    h = 0.817; ai = 0.530; aq = -0.247; apsi = -0.171;
  @#else
    h = 0.849; ai = 0.438; aq = 0.238;
  @#endif
@#else
  @#if gradual_demand
    ai = 0.528; aq = 0.153; apsi = 0.105;
  @#else
    ai = 0.653; aq = 0.134;
  @#endif
@#endif
ax = 0.30; ag = 0.06; ainv = 0.16;

om = 0.55;
rule_lag = 0.6; rule_pi = 1.5; rule_y = 0.5;
target = 2; r_bar = 3; if_bar = 4.5;
rho_dpc = 0; rho_dpz = 0; rho_g = 0; rho_inv = 0; rho_m = 0; rho_if = 0; rho_phi = 0; rho_r = 0;

model(linear);
@#if gradual
  # ahead = a1;
  # now = a2;
@#else
  # ahead = 0;
  # now = 1;
@#endif
  # behind = 1 - ahead - now;
@#if habit
  # back = h/(1+h);
@#else
  # back = 0;
@#endif
  # forth = 1 - back;

  // Each shifted term is written out in realised values: a lagged variable would hold a lagged expectation.
  [name='Phillips curve']
  pi = lam*pi(+1) + (1-lam)*pi(-1)
@#if dynamic_gap
       + (1-w)*(b1*(y(-1) - y(-2)) + b2*(y(-3) + y(-4))/2)
@#else
       + (1-w)*by*y
@#endif
       + bq*((1-w)*qz + w*qc)
@#if gradual
       + bq*(ahead*((1-w)*dez(+1) + w*dec(+1)) - behind*((1-w)*dez + w*dec))
       + w*ahead*(dec(+1) - lam*dec(+2) - (1-lam)*dec)
       + w*behind*(dec(-1) - lam*dec - (1-lam)*dec(-2))
@#endif
       + w*now*(dec - lam*dec(+1) - (1-lam)*dec(-1)) + e_pi;

  [name='IS curve']
  y = back*y(-1) + forth*y(+1) - ai*(i - pi(+1) - r)
      + aq*(qc - back*qc(-1) - forth*qc(+1))
@#if gradual_demand
      + apsi*(ahead*(dec(+1) - back*dec - forth*dec(+2)) - behind*(dec - back*dec(-1) - forth*dec(+1)))
@#endif
      + ag*(g - back*g(-1) - forth*g(+1))
      + ainv*(inv - back*inv(-1) - forth*inv(+1))
      + ax*(m - back*m(-1) - forth*m(+1)) + e_y;

  [name='Uncovered interest parity']
  e = (1-om)*e(+1) + om*e(-1) + (if - i) - om*(if(-1) - i(-1)) + phi - om*phi(-1) + om*e_de;

  [name='Policy rule']
  i = (1-rule_lag)*(r + target + rule_pi*((pi + pi(+1) + pi(+2) + pi(+3))/4 - target) + rule_y*y)
      + rule_lag*i(-1) + e_i;

  de = e - e(-1);
  dec = de + dpc;
  dez = de + dpz;
  qc = qc(-1) + dec - pi;
  qz = qz(-1) + dez - pi;

  dpc = (1-rho_dpc)*target + rho_dpc*dpc(-1) + e_dpc;
  dpz = (1-rho_dpz)*target + rho_dpz*dpz(-1) + e_dpz;
  g = rho_g*g(-1) + e_g;
  inv = rho_inv*inv(-1) + e_inv;
  m = rho_m*m(-1) + e_m;
  if = (1-rho_if)*if_bar + rho_if*if(-1) + e_if;
  phi = (1-rho_phi)*(r_bar + target - if_bar) + rho_phi*phi(-1) + e_phi;
  r = (1-rho_r)*r_bar + rho_r*r(-1) + e_r;
end;

// The exchange rate has a unit root, so this is one steady state of many.
steady_state_model;
  pi = target; dpc = target; dpz = target; dec = target; dez = target;
  r = r_bar; i = r_bar + target; if = if_bar; phi = r_bar + target - if_bar;
  y = 0; e = 0; de = 0; g = 0; inv = 0; m = 0;
@#if gradual
  qc = (1 - 2*a1 - a2)*target;
@#else
  qc = 0;
@#endif
  qz = qc;
end;

shocks;
  var e_pi; stderr 2;
  var e_y; stderr 3;
  var e_de; stderr 8;
  var e_i; stderr 0.7;
  var e_dpc; stderr 4;
  var e_dpz; stderr 8;
  var e_g; stderr 8;
  var e_inv; stderr 16;
  var e_m; stderr 6;
  var e_if; stderr 0.5;
  var e_phi; stderr 0.5;
  var e_r; stderr 0.5;
end;
