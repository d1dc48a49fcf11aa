// Quarterly Projection Model for Israel and the rest of the world
// (Chen Zion 2021, Bank of Israel Discussion Paper 2021.22).
// Rates and growth are annualised percent, output gaps are percent, and the real exchange rate
// is 400*log (up is a depreciation).
// frequency: quarterly

// 1: the policy rule aims at an unobserved, drifting target (the paper's section 7).
@#ifndef implied_target
  @#define implied_target = 0
@#endif
// 0: scale the exchange-rate and oil terms as the paper's estimation did.
// 1: full interest and inflation differentials, parity in gaps, annualised oil.
@#ifndef consistent_units
  @#define consistent_units = 0
@#endif

var
  y_gap          (long_name='Output gap', units='% of potential')
  pi             (long_name='Quarterly inflation', units='% annualised')
  pi4            (long_name='Annual inflation', units='% a year')
  pi_target      (long_name='Inflation target', units='% a year')
  i              (long_name='Policy rate', units='% a year')
  r              (long_name='Real market rate', units='% a year')
  r_gap          (long_name='Real rate gap', units='percentage points')
  r_trend        (long_name='Natural real rate', units='% a year')
  spread         (long_name='Market spread over the policy rate', units='percentage points')
  g_trend        (long_name='Trend growth', units='% annualised')
  dy             (long_name='GDP growth per head', units='% annualised')
  z              (long_name='Real exchange rate', units='400 log, up is weaker')
  z_gap          (long_name='Real exchange rate gap', units='400 log, up is weaker')
  z_trend        (long_name='Trend real exchange rate', units='400 log, up is weaker')
  z_drift        (long_name='Drift of the trend real exchange rate', units='% annualised')
  dz             (long_name='Real depreciation', units='% annualised')
  dfx            (long_name='Nominal depreciation', units='% annualised')
  oil            (long_name='Oil-price inflation', units='% annualised')
  y_gap_row      (long_name='World output gap', units='% of potential')
  pi_row         (long_name='World quarterly inflation', units='% annualised')
  pi4_row        (long_name='World annual inflation', units='% a year')
  i_row          (long_name='World policy rate', units='% a year')
  r_gap_row      (long_name='World real rate gap', units='percentage points')
  r_trend_row    (long_name='World natural real rate', units='% a year')
  g_trend_row    (long_name='World trend growth', units='% annualised')
  dy_row         (long_name='World GDP growth', units='% annualised')
;

varexo
  e_demand       (long_name='Demand shock', units='percentage points')
  e_cost         (long_name='Cost-push shock', units='percentage points')
  e_fx           (long_name='Exchange-rate shock', units='400 log')
  e_policy       (long_name='Monetary policy shock', units='percentage points')
  e_level        (long_name='Potential output level shock', units='percentage points')
  e_g_trend      (long_name='Trend growth shock', units='percentage points')
  e_r_trend      (long_name='Natural rate shock', units='percentage points')
  e_spread       (long_name='Spread shock', units='percentage points')
  e_z_trend      (long_name='Trend exchange-rate shock', units='percentage points')
  e_oil          (long_name='Oil-price shock', units='percentage points')
  e_demand_row   (long_name='World demand shock', units='percentage points')
  e_cost_row     (long_name='World cost-push shock', units='percentage points')
  e_policy_row   (long_name='World monetary policy shock', units='percentage points')
  e_g_trend_row  (long_name='World trend growth shock', units='percentage points')
  e_r_trend_row  (long_name='World natural rate shock', units='percentage points')
@#if implied_target
  e_target       (long_name='Inflation target shock', units='percentage points')
@#endif
;

parameters
  beta_lead      (long_name='IS curve: weight on the expected gap')
  beta_r         (long_name='IS curve: real rate gap')
  beta_z         (long_name='IS curve: exchange-rate gap')
  beta_row       (long_name='IS curve: world output gap')
  alpha_lead     (long_name='Phillips curve: weight on expected inflation')
  alpha_y        (long_name='Phillips curve: output gap')
  alpha_z        (long_name='Phillips curve: real depreciation')
  alpha_oil      (long_name='Phillips curve: oil prices')
  gamma_lead     (long_name='Interest parity: weight on the expected rate')
  delta_lag      (long_name='Policy rule: smoothing')
  delta_pi       (long_name='Policy rule: expected inflation')
  delta_y        (long_name='Policy rule: output gap')
  beta_lead_row  (long_name='World IS curve: weight on the expected gap')
  beta_r_row     (long_name='World IS curve: real rate gap')
  alpha_lead_row (long_name='World Phillips curve: weight on expected inflation')
  alpha_y_row    (long_name='World Phillips curve: output gap')
  delta_lag_row  (long_name='World policy rule: smoothing')
  delta_pi_row   (long_name='World policy rule: expected inflation')
  delta_y_row    (long_name='World policy rule: output gap')
  pi_bar         (long_name='Steady-state inflation', units='% a year')
  g_bar          (long_name='Steady-state growth', units='% a year')
  r_bar          (long_name='Steady-state real rate', units='% a year')
  rho_g          (long_name='Persistence of trend growth')
  rho_r          (long_name='Persistence of the natural rate')
  rho_spread     (long_name='Persistence of the spread')
  rho_z          (long_name='Persistence of the trend exchange rate')
  rho_drift      (long_name='Persistence of the exchange-rate drift')
  rho_oil        (long_name='Persistence of oil-price inflation')
  rho_target     (long_name='Persistence of the implied target')
  pi_bar_row     (long_name='World steady-state inflation', units='% a year')
  g_bar_row      (long_name='World steady-state growth', units='% a year')
  r_bar_row      (long_name='World steady-state real rate', units='% a year')
  rho_g_row      (long_name='Persistence of world trend growth')
  rho_r_row      (long_name='Persistence of the world natural rate')
;

beta_lead = 0.4523;  beta_r = 0.0219;  beta_z = 0.0033;  beta_row = 0.0254;
alpha_lead = 0.5864; alpha_y = 0.1172; alpha_z = 0.0727; alpha_oil = 0.0146;
gamma_lead = 0.618;
delta_lag = 0.8448;  delta_pi = 1.8315; delta_y = 0.448;

beta_lead_row = 0.3873;  beta_r_row = 0.0984;
alpha_lead_row = 0.7111; alpha_y_row = 0.1028;
delta_lag_row = 0.8994;  delta_pi_row = 1.4985; delta_y_row = 0.3033;

pi_bar = 2; g_bar = 1.8; r_bar = 3;
rho_g = 0.95; rho_r = 0.97; rho_spread = 0.8; rho_z = 0.8; rho_drift = 0.999; rho_oil = 0.15;
rho_target = 0.978;
pi_bar_row = 2; g_bar_row = 1.8; r_bar_row = 3; rho_g_row = 0.95; rho_r_row = 0.96;

model(linear);
  [name='IS curve']
  y_gap = beta_lead*y_gap(+1) + (1-beta_lead)*y_gap(-1) - beta_r*r_gap(-1) + beta_z*z_gap(-1)
          + beta_row*y_gap_row + e_demand;

@#if consistent_units
  [name='Phillips curve']
  pi = alpha_lead*pi4(+4) + (1-alpha_lead)*pi4(-1) + alpha_y*y_gap(-1) + alpha_z*dz
       + alpha_oil*oil + e_cost;
  [name='Uncovered interest parity']
  z_gap = gamma_lead*z_gap(+1) + (1-gamma_lead)*z_gap(-1) - (r_gap - r_gap_row) + e_fx;
  dfx = dz + pi - pi_row;
@#else
  [name='Phillips curve']
  pi = alpha_lead*pi4(+4) + (1-alpha_lead)*pi4(-1) + alpha_y*y_gap(-1) + alpha_z*dz
       + alpha_oil*oil/16 + e_cost;
  [name='Uncovered interest parity']
  z = gamma_lead*z(+1) + (1-gamma_lead)*z(-1) - (r_gap - r_gap_row)/4 + z_trend - z_trend(+1) + e_fx;
  dfx = dz + (pi - pi_row)/4;
@#endif

  [name='Policy rule']
  i = delta_lag*i(-1) + (1-delta_lag)*(r_trend + pi4 - spread
      + delta_pi*(pi4(+4) - pi_target(+4)) + delta_y*y_gap) + e_policy;

@#if implied_target
  pi_target = (1-rho_target)*pi_bar + rho_target*pi_target(-1) + e_target;
@#else
  pi_target = pi_bar;
@#endif

  pi4 = (pi + pi(-1) + pi(-2) + pi(-3))/4;
  r = i + spread - pi(+1);
  r_gap = r - r_trend;
  z_gap = z - z_trend;
  dz = z - z(-1);
  dy = g_trend + e_level + 4*(y_gap - y_gap(-1));

  g_trend = (1-rho_g)*g_bar + rho_g*g_trend(-1) + e_g_trend;
  r_trend = (1-rho_r)*r_bar + rho_r*r_trend(-1) + e_r_trend;
  spread = rho_spread*spread(-1) + e_spread;
  z_trend = rho_z*z_trend(-1) + z_drift;
  z_drift = rho_drift*z_drift(-1) + e_z_trend;
  oil = rho_oil*oil(-1) + e_oil;

  [name='World IS curve']
  y_gap_row = beta_lead_row*y_gap_row(+1) + (1-beta_lead_row)*y_gap_row(-1)
              - beta_r_row*r_gap_row(-1) + e_demand_row;
  [name='World Phillips curve']
  pi_row = alpha_lead_row*pi4_row(+4) + (1-alpha_lead_row)*pi4_row(-1)
           + alpha_y_row*y_gap_row(-1) + e_cost_row;
  [name='World policy rule']
  i_row = delta_lag_row*i_row(-1) + (1-delta_lag_row)*(r_trend_row + pi4_row
          + delta_pi_row*(pi4_row(+4) - pi_bar_row) + delta_y_row*y_gap_row) + e_policy_row;

  pi4_row = (pi_row + pi_row(-1) + pi_row(-2) + pi_row(-3))/4;
  r_gap_row = i_row - pi_row(+1) - r_trend_row;
  dy_row = g_trend_row + 4*(y_gap_row - y_gap_row(-1));
  g_trend_row = (1-rho_g_row)*g_bar_row + rho_g_row*g_trend_row(-1) + e_g_trend_row;
  r_trend_row = (1-rho_r_row)*r_bar_row + rho_r_row*r_trend_row(-1) + e_r_trend_row;
end;

shocks;
  var e_demand; stderr 0.4106;
  var e_cost; stderr 2.6328;
  var e_fx; stderr 4.283;
  var e_policy; stderr 0.7292;
  var e_level; stderr 0.2;
  var e_g_trend; stderr 0.8872;
  var e_r_trend; stderr 0.6118;
  var e_spread; stderr 1.3438;
  var e_z_trend; stderr 2.1865;
  var e_oil; stderr 55.84;
  var e_demand_row; stderr 0.1725;
  var e_cost_row; stderr 1.6227;
  var e_policy_row; stderr 0.2201;
  var e_g_trend_row; stderr 0.1878;
  var e_r_trend_row; stderr 0.3203;
@#if implied_target
  var e_target; stderr 0.094;
@#endif
end;

varobs dy pi i dfx oil dy_row pi_row i_row;

estimated_params;
@#if implied_target
  rho_target, beta_pdf, 0.98, 0.01;
  stderr e_target, inv_gamma_pdf, 0.1, 0.05;
@#else
  beta_lead, beta_pdf, 0.50, 0.06;
  beta_r, beta_pdf, 0.10, 0.05;
  beta_z, beta_pdf, 0.13, 0.08;
  beta_row, beta_pdf, 0.03, 0.02;
  alpha_lead, beta_pdf, 0.54, 0.06;
  alpha_y, beta_pdf, 0.10, 0.05;
  alpha_z, beta_pdf, 0.10, 0.05;
  alpha_oil, beta_pdf, 0.01, 0.01;
  gamma_lead, beta_pdf, 0.51, 0.05;
  delta_lag, beta_pdf, 0.80, 0.10;
  delta_pi, normal_pdf, 2.00, 0.40;
  delta_y, beta_pdf, 0.50, 0.10;
  beta_lead_row, beta_pdf, 0.49, 0.03;
  beta_r_row, beta_pdf, 0.10, 0.01;
  alpha_lead_row, beta_pdf, 0.55, 0.15;
  alpha_y_row, beta_pdf, 0.10, 0.01;
  delta_lag_row, beta_pdf, 0.96, 0.02;
  delta_pi_row, normal_pdf, 1.15, 0.13;
  delta_y_row, beta_pdf, 0.59, 0.11;
  stderr e_demand, inv_gamma_pdf, 0.89, 1;
  stderr e_cost, inv_gamma_pdf, 0.80, 1;
  stderr e_fx, inv_gamma_pdf, 0.55, 1;
  stderr e_policy, inv_gamma_pdf, 1.22, 1;
  stderr e_demand_row, inv_gamma_pdf, 0.19, 1;
  stderr e_cost_row, inv_gamma_pdf, 0.45, 1;
  stderr e_policy_row, inv_gamma_pdf, 0.32, 1;
@#endif
end;

estimated_params_init(use_calibration);
end;

shock_groups(name=sources);
  Demand = e_demand;
  Supply = e_cost;
  Policy = e_policy;
  'Exchange rate' = e_fx;
  Trends = e_level, e_g_trend, e_r_trend, e_spread, e_z_trend;
  World = e_oil, e_demand_row, e_cost_row, e_policy_row, e_g_trend_row, e_r_trend_row;
@#if implied_target
  Target = e_target;
@#endif
end;
