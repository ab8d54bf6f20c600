// Type II with correlated effects of individuals on log a and log h, non-centred.
data {
  int rows;
  int individuals;
  array[rows] int offered;
  array[rows] int eaten;
  array[rows] real duration;
  array[rows] int who;
}
parameters {
  vector[2] intercepts;
  vector<lower=0>[2] spreads;
  cholesky_factor_corr[2] factor;
  matrix[2, individuals] scores;
}
model {
  matrix[2, individuals] values
    = exp(rep_matrix(intercepts, individuals) + diag_pre_multiply(spreads, factor) * scores);
  vector[rows] share;
  for (n in 1:rows) {
    real a = values[1, who[n]];
    real load = a * values[2, who[n]] * offered[n];
    share[n] = 1 - lambert_w0(load * exp(load - a * duration[n])) / load;
  }
  intercepts ~ normal(0, 10);
  spreads ~ exponential(0.1);
  factor ~ lkj_corr_cholesky(1);
  to_vector(scores) ~ std_normal();
  eaten ~ binomial(offered, share);
}
generated quantities {
  real correlation = factor[2, 1];
}
