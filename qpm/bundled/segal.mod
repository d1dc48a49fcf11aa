// The model of Segal, "An Optimal Discretionary Policy Rule Under Rational Expectations Applied to Israel"
// (Bank of Israel, 2007), with the coefficients of Argov, Binyamini, Elkayam and Rozenshtrom (2007), Table 4.1,
// and Elkayam and Argov's policy rule.
// Gaps are percent; rates of change and interest rates are annualised percent. Up is a depreciation.
// The target, the long-run natural rate, the sizes of the shocks and the (absent) persistence of
// dpc, inv, g and phi are illustrative.
// frequency: quarterly

// 1: the data also hold the natural rate and the gaps q, wt, inv and g. 0: the smoother infers them.
@#ifndef observe_gaps
  @#define observe_gaps = 0
@#endif

var
  pi    (long_name='Inflation', units='% annualised')
  y     (long_name='Output gap', units='%')
  i     (long_name='Policy rate', units='% a year')
  de    (long_name='Nominal depreciation', units='% annualised')
  q     (long_name='Real exchange-rate gap', units='%')
  dec   (long_name='Shekel inflation of imported consumer goods', units='% annualised')
  r_gap (long_name='Real interest-rate gap', units='% a year')
  rn    (long_name='Natural real rate', units='% a year')
  if    (long_name='Dollar interest rate', units='% a year')
  phi   (long_name='Risk premium', units='% a year')
  dpc   (long_name='World inflation of consumer goods', units='% annualised')
  up    (long_name='Relative price gap of imported inputs', units='%')
  wt    (long_name='World trade gap', units='%')
  inv   (long_name='Investment gap', units='%')
  g     (long_name='Public purchases gap', units='%')
;

varexo
  e_pi  (long_name='Inflation shock')
  e_y   (long_name='Demand shock')
  e_de  (long_name='Depreciation shock')
  e_i   (long_name='Policy shock')
  e_rn  (long_name='Natural-rate shock')
  e_if  (long_name='Dollar-rate shock')
  e_phi (long_name='Risk-premium shock')
  e_dpc (long_name='World consumer-price shock')
  e_up  (long_name='Input-price shock')
  e_wt  (long_name='World trade shock')
  e_inv (long_name='Investment shock')
  e_g   (long_name='Public purchases shock')
;

parameters
  lam   (long_name='Weight of expected inflation')
  w     (long_name='Weight of imports in consumer prices')
  by    (long_name='Output gap in inflation')
  bq    (long_name='Real exchange rate in inflation')
  a1    (long_name='Pass-through a quarter ahead')
  a2    (long_name='Pass-through in the quarter')
  ay    (long_name='Weight of the expected output gap')
  ai    (long_name='Real interest rate in demand')
  aq    (long_name='Real exchange rate in demand')
  ax    (long_name='World trade in demand')
  ainv  (long_name='Investment in demand')
  ag    (long_name='Public purchases in demand')
  om    (long_name='Weight of the past exchange rate')
  rule_lag (long_name='Smoothing of the policy rate')
  rule_pi  (long_name='Response to inflation')
  rule_y   (long_name='Response to the output gap')
  target   (long_name='Inflation target')
  rn_bar   (long_name='Long-run natural rate')
  if_bar   (long_name='Long-run dollar rate')
  rho_rn rho_if rho_dif rho_up rho_dup rho_wt rho_dwt rho_phi rho_dpc rho_inv rho_g
;

lam = 0.53; w = 0.45; by = 0.06; bq = 0.06; a1 = 0.20; a2 = 0.63;
ay = 0.8; ai = 0.45; aq = 0.24; ax = 0.22; ainv = 0.12; ag = 0.22;
om = 0.55;
rule_lag = 0.6; rule_pi = 1.5; rule_y = 0.5;
target = 2; rn_bar = 3; if_bar = 4.5;
rho_rn = 0.85; rho_if = 0.95; rho_dif = 0.73; rho_up = 0.83; rho_dup = 0.31; rho_wt = 0.79; rho_dwt = 0.36;
rho_phi = 0; rho_dpc = 0; rho_inv = 0; rho_g = 0;

model(linear);
  // Each shifted term is written out in realised values: a lagged variable would hold a lagged expectation.
  [name='Phillips curve']
  pi = lam*pi(+1) + (1-lam)*pi(-1) + 4*(1-w)*by*(y + y(-1))/2 + 4*bq*(q + (1-w)*up)
       + w*a1*(dec(+1) - lam*dec(+2) - (1-lam)*dec)
       + w*a2*(dec - lam*dec(+1) - (1-lam)*dec(-1))
       + w*(1-a1-a2)*(dec(-1) - lam*dec - (1-lam)*dec(-2)) + e_pi;

  [name='IS curve']
  y = ay*y(+1) + (1-ay)*y(-1) - ai/4*(r_gap + r_gap(-1))/2 + aq*(q - q(+1))
      + ax*(wt - wt(+1)) + ainv*(inv - inv(+1)) + ag*(g - g(+1)) + e_y;

  [name='Uncovered interest parity']
  om*de = (1-om)*de(+1) + (if - i + phi) - om*(if(-1) - i(-1) + phi(-1)) + om*e_de;

  [name='Policy rule']
  i = (1-rule_lag)*(rn + target + rule_pi*((pi + pi(+1) + pi(+2) + pi(+3))/4 - target) + rule_y*y)
      + rule_lag*i(-1) + e_i;

  q = q(-1) + (dec - pi)/4;
  r_gap = i - pi(+1) - rn;
  dec = de + dpc;

  rn = (1-rho_rn)*rn_bar + rho_rn*rn(-1) + e_rn;
  if = (1-rho_if)*if_bar + rho_if*if(-1) + rho_dif*(if(-1) - if(-2)) + e_if;
  phi = (1-rho_phi)*(rn_bar + target - if_bar) + rho_phi*phi(-1) + e_phi;
  dpc = (1-rho_dpc)*target + rho_dpc*dpc(-1) + e_dpc;
  up = rho_up*up(-1) + rho_dup*(up(-1) - up(-2)) + e_up;
  wt = rho_wt*wt(-1) + rho_dwt*(wt(-1) - wt(-2)) + e_wt;
  inv = rho_inv*inv(-1) + e_inv;
  g = rho_g*g(-1) + e_g;
end;

shocks;
  var e_pi; stderr 1.5;
  var e_y; stderr 0.8;
  var e_de; stderr 8;
  var e_i; stderr 0.7;
  var e_rn; stderr 0.3;
  var e_if; stderr 0.3;
  var e_phi; stderr 0.5;
  var e_dpc; stderr 4;
  var e_up; stderr 2;
  var e_wt; stderr 1;
  var e_inv; stderr 4;
  var e_g; stderr 2;
end;

@#if observe_gaps
  varobs pi y i de if q rn wt inv g;
@#else
  varobs pi y i de if;
@#endif
