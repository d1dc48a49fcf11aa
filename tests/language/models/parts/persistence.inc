@#for region in regions
parameters rho_@{region};
  @#ifdef window
rho_@{region} = 0.@{length(region) + window} - @{(real) (region == "away")}/10;
  @#endif
@#endfor
