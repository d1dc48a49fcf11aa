// A closed-economy Quarterly Projection Model, for the United States: the world block of
// Chen Zion (2021, Bank of Israel Discussion Paper 2021.22) on its own.
// Rates and growth are annualised percent, and the output gap is percent.
// Steady states, trends and priors are set for US data of 1959-2009, not taken from the paper.
// frequency: quarterly

var
  y_gap          (long_name='Output gap', units='% of potential')
  pi             (long_name='Quarterly inflation', units='% annualised')
  pi4            (long_name='Annual inflation', units='% a year')
  i              (long_name='Policy rate', units='% a year')
  r              (long_name='Real policy rate', units='% a year')
  r_gap          (long_name='Real rate gap', units='percentage points')
  r_trend        (long_name='Natural real rate', units='% a year')
  g_trend        (long_name='Trend growth', units='% annualised')
  dy             (long_name='GDP growth', units='% annualised')
;

varexo
  e_demand       (long_name='Demand shock', units='percentage points')
  e_cost         (long_name='Cost-push shock', units='percentage points')
  e_policy       (long_name='Monetary policy shock', units='percentage points')
  e_level        (long_name='Potential output level shock', units='percentage points')
  e_g_trend      (long_name='Trend growth shock', units='percentage points')
  e_r_trend      (long_name='Natural rate shock', units='percentage points')
;

parameters
  beta_lead      (long_name='IS curve: weight on the expected gap')
  beta_r         (long_name='IS curve: real rate gap')
  alpha_lead     (long_name='Phillips curve: weight on expected inflation')
  alpha_y        (long_name='Phillips curve: output gap')
  delta_lag      (long_name='Policy rule: smoothing')
  delta_pi       (long_name='Policy rule: expected inflation')
  delta_y        (long_name='Policy rule: output gap')
  pi_bar         (long_name='Steady-state inflation', units='% a year')
  g_bar          (long_name='Steady-state growth', units='% a year')
  r_bar          (long_name='Steady-state real rate', units='% a year')
  rho_g          (long_name='Persistence of trend growth')
  rho_r          (long_name='Persistence of the natural rate')
;

beta_lead = 0.4;   beta_r = 0.1;
alpha_lead = 0.55; alpha_y = 0.1;
delta_lag = 0.8;   delta_pi = 1.0;  delta_y = 0.5;

pi_bar = 4; g_bar = 3.1; r_bar = 1.3;
rho_g = 0.95; rho_r = 0.96;

model(linear);
  [name='IS curve']
  y_gap = beta_lead*y_gap(+1) + (1-beta_lead)*y_gap(-1) - beta_r*r_gap(-1) + e_demand;
  [name='Phillips curve']
  pi = alpha_lead*pi4(+4) + (1-alpha_lead)*pi4(-1) + alpha_y*y_gap(-1) + e_cost;
  [name='Policy rule']
  i = delta_lag*i(-1) + (1-delta_lag)*(r_trend + pi4 + delta_pi*(pi4(+4) - pi_bar) + delta_y*y_gap)
      + e_policy;

  pi4 = (pi + pi(-1) + pi(-2) + pi(-3))/4;
  r = i - pi(+1);
  r_gap = r - r_trend;
  dy = g_trend + e_level + 4*(y_gap - y_gap(-1));

  g_trend = (1-rho_g)*g_bar + rho_g*g_trend(-1) + e_g_trend;
  r_trend = (1-rho_r)*r_bar + rho_r*r_trend(-1) + e_r_trend;
end;

shocks;
  var e_demand; stderr 0.4;
  var e_cost; stderr 2;
  var e_policy; stderr 0.8;
  var e_level; stderr 2;
  var e_g_trend; stderr 0.2;
  var e_r_trend; stderr 0.3;
end;

varobs dy pi i;

estimated_params;
  beta_lead, beta_pdf, 0.40, 0.10;
  beta_r, beta_pdf, 0.10, 0.05;
  alpha_lead, beta_pdf, 0.55, 0.15;
  alpha_y, beta_pdf, 0.10, 0.05;
  delta_lag, beta_pdf, 0.80, 0.10;
  delta_pi, gamma_pdf, 1.00, 0.40;
  delta_y, beta_pdf, 0.50, 0.15;
  stderr e_demand, inv_gamma_pdf, 0.5, 1;
  stderr e_cost, inv_gamma_pdf, 1.5, 1;
  stderr e_policy, inv_gamma_pdf, 0.8, 1;
  stderr e_level, inv_gamma_pdf, 1.5, 1;
end;

estimated_params_init(use_calibration);
end;

shock_groups(name=sources);
  Demand = e_demand;
  Supply = e_cost;
  Policy = e_policy;
  Trends = e_level, e_g_trend, e_r_trend;
end;
