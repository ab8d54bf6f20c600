// Type II with binomial counts and one solve per row. peer.py fills in the prey left.
functions {
  vector decline(real t, vector prey, real a, real h) {
    return [-a * prey[1] / (1 + a * h * prey[1])]';
  }
  real by_lambert(real offered, real duration, real a, real h) {
    return lambert_w0(a * h * offered * exp(a * (h * offered - duration))) / (a * h);
  }
}
data {
  int rows;
  array[rows] int offered;
  array[rows] int eaten;
  array[rows] real duration;
}
parameters {
  real<lower=0> a;
  real<lower=0> h;
}
model {
  vector[rows] share;
  for (n in 1:rows) {
    share[n] = 1 - PREY_LEFT / offered[n];
  }
  a ~ exponential(1);
  h ~ exponential(1);
  eaten ~ binomial(offered, share);
}
