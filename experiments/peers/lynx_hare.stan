// Lotka-Volterra with log-normal noise, as megpr samples it. The solver's settings are those of Stan's own case study.
functions {
  real[] rates(real t, real[] y, real[] theta, real[] x_r, int[] x_i) {
    return {(theta[1] - theta[2] * y[2]) * y[1], (-theta[3] + theta[4] * y[1]) * y[2]};
  }
}
data {
  int<lower=2> n;
  real t[n];
  real<lower=0> hare[n];
  real<lower=0> lynx[n];
}
parameters {
  real<lower=0> alpha;
  real<lower=0> beta;
  real<lower=0> gamma;
  real<lower=0> delta;
  real<lower=0> hare0;
  real<lower=0> lynx0;
  real<lower=0> sd_hare;
  real<lower=0> sd_lynx;
}
model {
  real y[n, 2];
  y[1] = {hare0, lynx0};
  y[2:n] = integrate_ode_rk45(rates, {hare0, lynx0}, t[1], t[2:n], {alpha, beta, gamma, delta},
                                 rep_array(0.0, 0), rep_array(0, 0), 1e-5, 1e-3, 5e2);
  alpha ~ normal(1, 0.5);
  gamma ~ normal(1, 0.5);
  beta ~ normal(0.05, 0.05);
  delta ~ normal(0.05, 0.05);
  hare0 ~ lognormal(log(10), 1);
  lynx0 ~ lognormal(log(10), 1);
  sd_hare ~ lognormal(-1, 1);
  sd_lynx ~ lognormal(-1, 1);
  hare ~ lognormal(log(y[, 1]), sd_hare);
  lynx ~ lognormal(log(y[, 2]), sd_lynx);
}
