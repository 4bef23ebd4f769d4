"""The experiments of Watson, Septier, Armand and Duchenne's TE-CUSUM paper, through the public API."""
