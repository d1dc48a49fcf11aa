// Monthly model of Israeli inflation by component
// (Chen Zion 2023, Bank of Israel Occasional Paper 2023.01), with the published coefficients.
// Rates of change are 12 times the monthly percent change, seasonally adjusted except for energy.
// docs/guides/monthly-inflation.md lists where this file departs from the printed paper.
// The zero bound, i = max(rule, 0), is imposed by the forecast: `floor` in the study file.
// frequency: monthly

// has_NAME = 0 says that there are no data on NAME. A component then stays in the core, and a driver
// drops out of the equations. `qpm cpi` sets these from the data.
@#ifndef has_housing
  @#define has_housing = 1
@#endif
@#ifndef has_produce
  @#define has_produce = 1
@#endif
@#ifndef has_clothing
  @#define has_clothing = 1
@#endif
@#ifndef has_fuel
  @#define has_fuel = 1
@#endif
@#ifndef has_electricity
  @#define has_electricity = 1
@#endif
@#ifndef has_gas
  @#define has_gas = 1
@#endif
@#ifndef has_diesel
  @#define has_diesel = 1
@#endif
@#ifndef has_homes
  @#define has_homes = 1
@#endif
@#ifndef has_y
  @#define has_y = 1
@#endif
@#ifndef has_dfx
  @#define has_dfx = 1
@#endif
@#ifndef has_pimp
  @#define has_pimp = 1
@#endif
@#ifndef has_ius
  @#define has_ius = 1
@#endif
@#ifndef has_r_forward
  @#define has_r_forward = 1
@#endif

// 0: the real-rate anchor is the constant r_bar.
// 1: it is a random walk, the market's 5-to-10-year forward real rate less a term premium.
@#ifndef market_anchor
  @#define market_anchor = 0
@#endif
// 1: the parity has a risk premium, which is measured over history and decays in the forecast.
@#ifndef risk_premium
  @#define risk_premium = 1
@#endif

@#define walk = market_anchor && has_r_forward
@#define premium = risk_premium && has_dfx

var
  headline (long_name='Headline inflation', units='%, annualised')
  pi (long_name='Core inflation', units='%, annualised')
  pe (long_name='Expected inflation, one year', units='%')
  y (long_name='Activity gap', units='%')
  dfx (long_name='Depreciation against the dollar', units='%, annualised')
  i (long_name='Policy rate', units='%')
  r_gap (long_name='Real-rate gap', units='%')
  r_anchor (long_name='Real-rate anchor', units='%')
  dq (long_name='Real depreciation', units='%, annualised')
  q_gap (long_name='Real exchange-rate gap', units='%')
  pimp (long_name='Import-price inflation in dollars', units='%, annualised')
  ius (long_name='US policy rate', units='%')
  rp (long_name='Risk premium', units='%')
;
varexo e_pi e_pe e_i;
// The paper gives no shock sizes. These are round figures; `qpm cpi` measures them on the data.
shocks; var e_pi; stderr 2.5; var e_pe; stderr 0.2; var e_i; stderr 0.12; end;

@#if has_y
  varexo e_y; shocks; var e_y; stderr 0.08; end;
@#endif
@#if has_dfx
  varexo e_dfx; shocks; var e_dfx; stderr 15; end;
@#endif
@#if has_pimp
  varexo e_pimp; shocks; var e_pimp; stderr 10; end;
@#endif
@#if has_ius
  varexo e_ius; shocks; var e_ius; stderr 0.12; end;
@#endif
@#if premium
  var rp_measured (long_name='Measured risk premium', units='%');
  var rp_error (long_name='Risk premium less its measure', units='%');
  varexo e_rp; shocks; var e_rp; stderr 15; end;
@#endif
@#if walk
  var r_forward (long_name='Forward real rate, 5 to 10 years', units='%');
  varexo e_r_forward; shocks; var e_r_forward; stderr 0.1; end;
@#endif
@#if has_housing
  var housing (long_name='Housing', units='%, annualised');
  varexo e_housing; shocks; var e_housing; stderr 4; end;
@#endif
@#if has_homes
  var homes (long_name='House prices', units='%, annualised');
  varexo e_homes; shocks; var e_homes; stderr 6; end;
@#endif
@#if has_produce
  var produce (long_name='Fruit and vegetables', units='%, annualised');
  varexo e_produce; shocks; var e_produce; stderr 30; end;
@#endif
@#if has_clothing
  var clothing (long_name='Clothing and footwear', units='%, annualised');
  varexo e_clothing; shocks; var e_clothing; stderr 15; end;
@#endif
@#if has_fuel
  var fuel (long_name='Fuel', units='%, annualised');
  varexo e_fuel; shocks; var e_fuel; stderr 30; end;
@#endif
@#if has_electricity
  var electricity (long_name='Electricity', units='%, annualised');
  varexo e_electricity; shocks; var e_electricity; stderr 15; end;
@#endif
@#if has_gas
  var gas (long_name='Gas', units='%, annualised');
  varexo e_gas; shocks; var e_gas; stderr 10; end;
@#endif
@#if has_diesel
  var diesel (long_name='Diesel', units='%, annualised');
  varexo e_diesel; shocks; var e_diesel; stderr 30; end;
@#endif

parameters target r_bar term_premium
           pi_lag pi_pimp pi_dfx pi_r pi_y  pe_import pe_pi c1  y_lead c2 c3  b parity_scale rp_lag
           i_lag i_y i_pe i_change  pimp_lag ius_lag
           housing_pe housing_y housing_homes housing_r housing_surprise
           housing_lag1 housing_lag2 housing_lag3  homes_lag1 homes_lag2 homes_lag3
           produce_dfx produce_lag4 produce_lag12 produce_lag24  clothing_drift
           fuel_dfx fuel_lag fuel_scale  gas_dfx1 gas_dfx2 gas_dfx3  diesel_lags diesel_dfx diesel_fuel
           w_housing w_produce w_clothing w_fuel w_electricity w_gas w_diesel;

target = 2; r_bar = 2.5; term_premium = 1;

pi_lag = 0.271158; pi_pimp = 0.051227; pi_dfx = 0.064017; pi_r = 0.016782; pi_y = 0.004304;
pe_import = 0.011291; pe_pi = 0.033543; c1 = 0.001;
// The printed weights on the gap's lead and lag sum to 1.0037, which leaves no stable solution.
y_lead = 0.488453/(0.488453 + 0.515238); c2 = 0.0008; c3 = 0.0002;
// The paper divides the parity's interest terms by 12. Undivided, the measured premium would make
// every forecast undo last month's depreciation.
b = 0.68629; parity_scale = 1/12; rp_lag = 0.1;
i_lag = 0.92; i_y = 0.5; i_pe = 1.57; i_change = 0.150311;

housing_pe = 0.25; housing_y = 0.45; housing_homes = 0.20; housing_r = 0.05; housing_surprise = 0.004;
housing_lag1 = 0.3; housing_lag2 = -0.14; housing_lag3 = 0.3;
homes_lag1 = 0.667686; homes_lag2 = -0.315523; homes_lag3 = 0.282550;
produce_dfx = -0.0717; produce_lag4 = -0.1203; produce_lag12 = 0.0269; produce_lag24 = 0.2577;
fuel_dfx = 0.107938; fuel_lag = -0.081398; fuel_scale = 0.95;
gas_dfx1 = 0.152822; gas_dfx2 = 0.041251; gas_dfx3 = 0.038677;
diesel_lags = 0.542888; diesel_dfx = 0.237277; diesel_fuel = 0.259424;

// Not in the paper, which gives no process for the foreign variables.
pimp_lag = 0; ius_lag = 0.99; clothing_drift = 0;

// Weights of 2021. `qpm cpi` sets w_NAME from the study's weights.
w_housing = 0.247; w_produce = 0.033; w_clothing = 0.029;
w_fuel = 0.051*0.504; w_electricity = 0.051*0.431; w_gas = 0.051*0.061; w_diesel = 0.051*0.004;

model(linear);
  # r_gap3 = (r_gap(-1) + r_gap(-2) + r_gap(-3))/3;

  [name='Core inflation']
  pi = pi_lag*pi(-1) + (1 - pi_lag - pi_pimp)*pe + pi_pimp*(pimp + pimp(-1))/2 + pi_dfx*(dfx + dfx(-1))/2
       - pi_r*r_gap3 + pi_y*(y(-1) + y(-2) + y(-3))/3 + e_pi;

  [name='Expectations']
  pe = (1 - pe_import - pe_pi)*pe(-1) + pe_import*(dfx + pimp) + pe_pi*pi + c1*y + e_pe;

@#if has_y
  [name='Activity']
  y = y_lead*y(+1) + (1 - y_lead)*y(-1) + c2*(q_gap(-1) + q_gap(-2) + q_gap(-3))/3 - c3*r_gap3 + e_y;
@#else
  y = 0;
@#endif

@#if has_dfx
  [name='Interest parity']
  dfx = (1 - b)/b*dfx(+1) + parity_scale*((ius + rp - i)/b - (ius(-1) + rp(-1) - i(-1))) + e_dfx;
@#else
  dfx = 0;
@#endif

  // Without a market anchor the rule's level rests on r_bar, so the tag has it estimated with the rule.
  [name='Policy rule', intercept='r_bar']
  i = (1 - i_lag)*(r_anchor + target + i_y*y(-1) + i_pe*(pe(-1) - target)) + i_lag*i(-1)
      + i_change*(i(-1) - i(-2)) + e_i;

  r_gap = i - pe - r_anchor;
  dq = dfx + pimp - pi;
  // The real rate less its six-month average, written in its changes.
  q_gap = (5*dq + 4*dq(-1) + 3*dq(-2) + 2*dq(-3) + dq(-4))/(6*12);

@#if walk
  r_anchor = r_forward - term_premium;
  [name='Forward real rate']
  r_forward = r_forward(-1) + e_r_forward;
@#else
  r_anchor = r_bar;
@#endif

@#if premium
  [name='Risk premium']
  rp = rp_lag*rp(-1) + e_rp;
  rp_measured = rp_lag*rp_measured(-1) + (1 - rp_lag)*(dfx - (ius - i));
  // Over history rp is rp_measured, which `qpm cpi` imposes by observing rp_error at the tagged value.
  // Left so in the forecast, the premium would take away the stable solution.
  [history='0']
  rp_error = rp - rp_measured;
@#else
  rp = 0;
@#endif

@#if has_pimp
  [name='Import prices']
  pimp = target + pimp_lag*(pimp(-1) - target) + e_pimp;
@#else
  pimp = target;
@#endif

@#if has_ius
  [name='US rate']
  ius = ius_lag*ius(-1) + (1 - ius_lag)*(r_anchor + target) + e_ius;
@#else
  ius = i;
@#endif

  // The components are written in deviations from the target, at which each of them settles.
@#if has_housing
  [name='Housing']
  housing = target + housing_pe*((pe(-1) + pe(-2) + pe(-3))/3 - target)
      + housing_y*(y(-1) + y(-2) + y(-3) + y(-4) + y(-5) + y(-6))/6 - housing_r*r_gap3
  @#if has_homes
    @#for k in 6:17
      + housing_homes*(homes(-@{k}) - housing(-@{k}))/12
    @#endfor
  @#endif
  @#for k in 1:12
      + housing_surprise*(headline(-@{k}) - pe(-12))/12
  @#endfor
      + housing_lag1*(housing(-1) - target) + housing_lag2*(housing(-2) - target)
      + housing_lag3*(housing(-3) - target) + e_housing;
@#endif

@#if has_homes
  [name='House prices']
  homes = target + homes_lag1*(homes(-1) - target) + homes_lag2*(homes(-2) - target)
      + homes_lag3*(homes(-3) - target) + e_homes;
@#endif

@#if has_produce
  [name='Fruit and vegetables']
  produce = target + produce_dfx*dfx(-1) + produce_lag4*(produce(-4) - target)
      + produce_lag12*(produce(-12) - target) + produce_lag24*(produce(-24) - target) + e_produce;
@#endif

@#if has_clothing
  [name='Clothing']
  clothing = target + clothing_drift + e_clothing;
@#endif

@#if has_fuel
  [name='Fuel']
  fuel = target + (fuel_dfx*dfx(-1) + fuel_lag*(fuel(-1) - target))/fuel_scale + e_fuel;
@#endif

@#if has_electricity
  [name='Electricity']
  electricity = target + e_electricity;
@#endif

@#if has_gas
  [name='Gas']
  gas = target + gas_dfx1*dfx(-1) + gas_dfx2*dfx(-2) + gas_dfx3*dfx(-3) + e_gas;
@#endif

@#if has_diesel
  [name='Diesel']
  diesel = target + diesel_dfx*dfx(-1)
  @#for k in 1:12
      + diesel_lags*(diesel(-@{k}) - target)/12
  @#endfor
  @#if has_fuel
      + diesel_fuel*(fuel(-1) - target)
  @#endif
      + e_diesel;
@#endif

  [name='Headline']
  headline = pi
@#if has_housing
      + w_housing*(housing - pi)
@#endif
@#if has_produce
      + w_produce*(produce - pi)
@#endif
@#if has_clothing
      + w_clothing*(clothing - pi)
@#endif
@#if has_fuel
      + w_fuel*(fuel - pi)
@#endif
@#if has_electricity
      + w_electricity*(electricity - pi)
@#endif
@#if has_gas
      + w_gas*(gas - pi)
@#endif
@#if has_diesel
      + w_diesel*(diesel - pi)
@#endif
  ;
end;

varobs pi pe i
@#if has_y
  y
@#endif
@#if has_dfx
  dfx
@#endif
@#if has_pimp
  pimp
@#endif
@#if has_ius
  ius
@#endif
@#if premium
  rp_error
@#endif
@#if walk
  r_forward
@#endif
@#if has_housing
  housing
@#endif
@#if has_homes
  homes
@#endif
@#if has_produce
  produce
@#endif
@#if has_clothing
  clothing
@#endif
@#if has_fuel
  fuel
@#endif
@#if has_electricity
  electricity
@#endif
@#if has_gas
  gas
@#endif
@#if has_diesel
  diesel
@#endif
;
