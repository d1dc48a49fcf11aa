// A model of Israel and the rest of the world for forecasting. It has the blocks and the data of `israel`
// (Chen Zion 2021), with consistent units, natural rates that are close to random walks, anchored
// expectations, and shocks to the level of output that pass.
// Rates and growth are annualised percent, output gaps are percent, and the real exchange rate
// is 400*log (up is a depreciation).
// frequency: quarterly

var
  y_gap          (long_name='Output gap', units='% of potential')
  y_passing      (long_name='Passing loss or gain of output', units='% of potential')
  pi             (long_name='Quarterly inflation', units='% annualised')
  pi4            (long_name='Annual inflation', units='% a year')
  pi_anchor      (long_name='Anchor of inflation expectations', units='% a year')
  i              (long_name='Policy rate', units='% a year')
  r              (long_name='Real rate', units='% a year')
  r_gap          (long_name='Real rate gap', units='percentage points')
  r_trend        (long_name='Natural real rate', units='% a year')
  premium        (long_name='Natural rate over the world one', units='percentage points')
  g_trend        (long_name='Trend growth', units='% annualised')
  dy             (long_name='GDP growth per head', units='% annualised')
  dy4            (long_name='GDP growth per head over four quarters', units='% a year')
  z_gap          (long_name='Real exchange rate gap', units='400 log, up is weaker')
  z_drift        (long_name='Drift of the trend real exchange rate', units='% annualised')
  dz             (long_name='Real depreciation', units='% annualised')
  dfx            (long_name='Nominal depreciation', units='% annualised')
  oil            (long_name='Oil-price inflation', units='% annualised')
  y_gap_row      (long_name='World output gap', units='% of potential')
  y_passing_row  (long_name='Passing loss or gain of world output', units='% of potential')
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
  e_anchor       (long_name='Inflation anchor shock', units='percentage points')
  e_fx           (long_name='Exchange-rate shock', units='400 log')
  e_policy       (long_name='Monetary policy shock', units='percentage points')
  e_passing      (long_name='Passing output shock', units='% of potential')
  e_level        (long_name='Potential output level shock', units='percentage points')
  e_g_trend      (long_name='Trend growth shock', units='percentage points')
  e_r_trend      (long_name='Natural rate shock', units='percentage points')
  e_z_level      (long_name='Trend exchange-rate level shock', units='400 log')
  e_z_trend      (long_name='Trend exchange-rate drift shock', units='percentage points')
  e_oil          (long_name='Oil-price shock', units='percentage points')
  e_demand_row   (long_name='World demand shock', units='percentage points')
  e_cost_row     (long_name='World cost-push shock', units='percentage points')
  e_policy_row   (long_name='World monetary policy shock', units='percentage points')
  e_passing_row  (long_name='Passing world output shock', units='% of potential')
  e_level_row    (long_name='World potential output level shock', units='percentage points')
  e_g_trend_row  (long_name='World trend growth shock', units='percentage points')
  e_r_trend_row  (long_name='World natural rate shock', units='percentage points')
;

parameters
  beta_lead      (long_name='IS curve: weight on the expected gap')
  beta_lag       (long_name='IS curve: weight on the past gap')
  beta_r         (long_name='IS curve: real rate gap')
  beta_z         (long_name='IS curve: exchange-rate gap')
  beta_row       (long_name='IS curve: world output gap')
  alpha_lead     (long_name='Phillips curve: weight on expected inflation')
  alpha_anchor   (long_name='Phillips curve: weight on the anchor')
  alpha_y        (long_name='Phillips curve: output gap')
  alpha_z        (long_name='Phillips curve: real depreciation')
  alpha_oil      (long_name='Phillips curve: oil prices')
  gamma_lead     (long_name='Interest parity: weight on the expected rate')
  gamma_lag      (long_name='Interest parity: weight on the past rate')
  delta_lag      (long_name='Policy rule: smoothing')
  delta_pi       (long_name='Policy rule: expected inflation')
  delta_y        (long_name='Policy rule: output gap')
  delta_row      (long_name='Policy rule: change in the world rate')
  beta_lead_row  (long_name='World IS curve: weight on the expected gap')
  beta_lag_row   (long_name='World IS curve: weight on the past gap')
  beta_r_row     (long_name='World IS curve: real rate gap')
  alpha_lead_row (long_name='World Phillips curve: weight on expected inflation')
  alpha_anchor_row (long_name='World Phillips curve: weight on the target')
  alpha_y_row    (long_name='World Phillips curve: output gap')
  alpha_oil_row  (long_name='World Phillips curve: oil prices')
  delta_lag_row  (long_name='World policy rule: smoothing')
  delta_pi_row   (long_name='World policy rule: expected inflation')
  delta_y_row    (long_name='World policy rule: output gap')
  delta_move_row (long_name='World policy rule: the last move')
  turbulence     (long_name='Size of nominal shocks before 2004, over that since')
  pi_bar         (long_name='Steady-state inflation', units='% a year')
  g_bar          (long_name='Steady-state growth', units='% a year')
  premium_bar    (long_name='Steady-state natural rate over the world one', units='percentage points')
  oil_bar        (long_name='Steady-state oil-price inflation', units='% annualised')
  rho_anchor     (long_name='Persistence of the anchor')
  rho_passing    (long_name='Persistence of passing output shocks')
  rho_g          (long_name='Persistence of trend growth')
  rho_premium    (long_name='Persistence of the natural rate over the world one')
  rho_drift      (long_name='Persistence of the exchange-rate drift')
  rho_oil        (long_name='Persistence of oil-price inflation')
  pi_bar_row     (long_name='World steady-state inflation', units='% a year')
  g_bar_row      (long_name='World steady-state growth', units='% a year')
  r_bar_row      (long_name='World steady-state real rate', units='% a year')
  rho_g_row      (long_name='Persistence of world trend growth')
  rho_r_row      (long_name='Persistence of the world natural rate')
;

// Those that are estimated are at their posterior mode on 1992Q1-2019Q4.
beta_lead = 0.15; beta_lag = 0.678; beta_r = 0.0544; beta_z = 0.00264; beta_row = 0.128;
alpha_lead = 0.349; alpha_anchor = 0.326; alpha_y = 0.115; alpha_z = 0.0372; alpha_oil = 0.0139;
gamma_lead = 0.5; gamma_lag = 0.35;
delta_lag = 0.879; delta_pi = 1.88; delta_y = 0.334; delta_row = 0.592;

beta_lead_row = 0.15; beta_lag_row = 0.741; beta_r_row = 0.139;
alpha_lead_row = 0.3; alpha_anchor_row = 0.421; alpha_y_row = 0.0941; alpha_oil_row = 0.017;
delta_lag_row = 0.907; delta_pi_row = 1.24; delta_y_row = 0.388; delta_move_row = 0.257;

turbulence = 2.37;
pi_bar = 2; g_bar = 1.8; premium_bar = 1; oil_bar = 8;
rho_anchor = 0.97; rho_passing = 0.5; rho_g = 0.9; rho_premium = 0.99; rho_drift = 0.95; rho_oil = 0.15;
pi_bar_row = 2; g_bar_row = 1.8; r_bar_row = 0.5; rho_g_row = 0.95; rho_r_row = 0.995;

model(linear);
  [name='IS curve']
  y_gap = beta_lead*y_gap(+1) + beta_lag*y_gap(-1) - beta_r*r_gap(-1) + beta_z*z_gap(-1)
          + beta_row*y_gap_row + e_demand;

  [name='Phillips curve']
  pi = alpha_anchor*pi_anchor + (1-alpha_anchor)*(alpha_lead*pi4(+4) + (1-alpha_lead)*pi4(-1))
       + alpha_y*y_gap(-1) + alpha_z*(dz - z_drift) + alpha_oil*(oil - oil_bar) + e_cost;

  [name='Uncovered interest parity']
  z_gap = gamma_lead*z_gap(+1) + gamma_lag*z_gap(-1) - (r_gap - r_gap_row) + e_fx;

  [name='Policy rule']
  i = delta_lag*i(-1) + (1-delta_lag)*(r_trend + pi_anchor + delta_pi*(pi4(+3) - pi_anchor) + delta_y*y_gap)
      + delta_row*(i_row - i_row(-1)) + e_policy;

  pi4 = (pi + pi(-1) + pi(-2) + pi(-3))/4;
  r = i - pi4(+4);
  r_gap = r - r_trend;
  r_trend = r_trend_row + premium;
  dz = z_drift + e_z_level + z_gap - z_gap(-1);
  dfx = dz + pi - pi_row;
  dy = g_trend + e_level + 4*(y_gap - y_gap(-1)) + 4*(y_passing - y_passing(-1));
  dy4 = (dy + dy(-1) + dy(-2) + dy(-3))/4;

  pi_anchor = (1-rho_anchor)*pi_bar + rho_anchor*pi_anchor(-1) + e_anchor;
  y_passing = rho_passing*y_passing(-1) + e_passing;
  g_trend = (1-rho_g)*g_bar + rho_g*g_trend(-1) + e_g_trend;
  premium = (1-rho_premium)*premium_bar + rho_premium*premium(-1) + e_r_trend;
  z_drift = rho_drift*z_drift(-1) + e_z_trend;
  oil = (1-rho_oil)*oil_bar + rho_oil*oil(-1) + e_oil;

  [name='World IS curve']
  y_gap_row = beta_lead_row*y_gap_row(+1) + beta_lag_row*y_gap_row(-1) - beta_r_row*r_gap_row(-1) + e_demand_row;
  [name='World Phillips curve']
  pi_row = alpha_anchor_row*pi_bar_row
           + (1-alpha_anchor_row)*(alpha_lead_row*pi4_row(+4) + (1-alpha_lead_row)*pi4_row(-1))
           + alpha_y_row*y_gap_row(-1) + alpha_oil_row*(oil - oil_bar) + e_cost_row;
  [name='World policy rule']
  i_row = delta_lag_row*i_row(-1) + delta_move_row*(i_row(-1) - i_row(-2))
          + (1-delta_lag_row)*(r_trend_row + pi_bar_row + delta_pi_row*(pi4_row(+3) - pi_bar_row)
          + delta_y_row*y_gap_row) + e_policy_row;

  pi4_row = (pi_row + pi_row(-1) + pi_row(-2) + pi_row(-3))/4;
  r_gap_row = i_row - pi4_row(+4) - r_trend_row;
  dy_row = g_trend_row + e_level_row + 4*(y_gap_row - y_gap_row(-1)) + 4*(y_passing_row - y_passing_row(-1));
  y_passing_row = rho_passing*y_passing_row(-1) + e_passing_row;
  g_trend_row = (1-rho_g_row)*g_bar_row + rho_g_row*g_trend_row(-1) + e_g_trend_row;
  r_trend_row = (1-rho_r_row)*r_bar_row + rho_r_row*r_trend_row(-1) + e_r_trend_row;
end;

shocks;
  var e_demand; stderr 0.383;
  var e_cost; stderr 1.72;
  var e_anchor; stderr 0.25;
  var e_fx; stderr 2.97;
  var e_policy; stderr 0.249;
  var e_passing; stderr 0.218;
  var e_level; stderr 1.5;
  var e_g_trend; stderr 0.15;
  var e_r_trend; stderr 0.227;
  var e_z_level; stderr 6;
  var e_z_trend; stderr 0.5;
  var e_oil; stderr 56;
  var e_demand_row; stderr 0.157;
  var e_cost_row; stderr 1.39;
  var e_policy_row; stderr 0.167;
  var e_passing_row; stderr 0.1;
  var e_level_row; stderr 1.2;
  var e_g_trend_row; stderr 0.15;
  var e_r_trend_row; stderr 0.773;
end;

// Inflation came down to its target in 2003. Until then prices, rates and the shekel moved far more.
heteroskedastic_shocks;
  var e_cost; periods 1990Q1:2003Q4; scales (turbulence);
  var e_policy; periods 1990Q1:2003Q4; scales (turbulence^2);
  var e_fx; periods 1990Q1:2003Q4; scales (turbulence);
  var e_demand; periods 1990Q1:2003Q4; scales (turbulence);
  var e_passing; periods 1990Q1:2003Q4; scales (turbulence);
  var e_level; periods 1990Q1:2003Q4; scales (turbulence);
end;

varobs dy pi i dfx oil dy_row pi_row i_row;

estimated_params;
  beta_lag, beta_pdf, 0.65, 0.08;
  beta_r, gamma_pdf, 0.08, 0.03;
  beta_z, gamma_pdf, 0.005, 0.003;
  beta_row, gamma_pdf, 0.12, 0.03;
  alpha_lead, beta_pdf, 0.4, 0.1;
  alpha_anchor, beta_pdf, 0.4, 0.1;
  alpha_y, gamma_pdf, 0.15, 0.05;
  alpha_z, gamma_pdf, 0.08, 0.04;
  alpha_oil, gamma_pdf, 0.012, 0.005;
  delta_lag, beta_pdf, 0.8, 0.07;
  delta_pi, normal_pdf, 1.7, 0.25;
  delta_y, gamma_pdf, 0.4, 0.15;
  delta_row, beta_pdf, 0.4, 0.15;
  beta_lag_row, beta_pdf, 0.72, 0.02;  // looser, one deep slump makes the world gap a random walk
  beta_r_row, gamma_pdf, 0.08, 0.03;
  alpha_anchor_row, beta_pdf, 0.4, 0.1;
  alpha_y_row, gamma_pdf, 0.1, 0.03;
  alpha_oil_row, gamma_pdf, 0.015, 0.005;
  delta_lag_row, beta_pdf, 0.88, 0.04;
  delta_pi_row, normal_pdf, 1.5, 0.2;
  delta_y_row, gamma_pdf, 0.5, 0.15;
  delta_move_row, beta_pdf, 0.25, 0.05;
  turbulence, gamma_pdf, 2, 0.5;
  stderr e_demand, inv_gamma_pdf, 0.4, 0.2;
  stderr e_cost, inv_gamma_pdf, 1.5, 1;
  stderr e_fx, inv_gamma_pdf, 3, 2;
  stderr e_policy, inv_gamma_pdf, 0.3, 0.2;
  stderr e_passing, inv_gamma_pdf, 0.3, 0.15;
  stderr e_r_trend, inv_gamma_pdf, 0.3, 0.1;
  stderr e_r_trend_row, inv_gamma_pdf, 0.3, 0.1;
  stderr e_demand_row, inv_gamma_pdf, 0.3, 0.2;
  stderr e_cost_row, inv_gamma_pdf, 1.2, 1;
  stderr e_policy_row, inv_gamma_pdf, 0.15, 0.1;
end;

shock_groups(name=sources);
  Demand = e_demand;
  Supply = e_cost, e_passing;
  Policy = e_policy, e_anchor;
  'Exchange rate' = e_fx, e_z_level;
  Trends = e_level, e_g_trend, e_r_trend, e_z_trend;
  World = e_oil, e_demand_row, e_cost_row, e_policy_row, e_passing_row, e_level_row, e_g_trend_row, e_r_trend_row;
end;
