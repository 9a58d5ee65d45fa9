/* The benchmark problems in the form that deSolve calls. */
enum { MOST_PARAMETERS = 6 };
static double p[MOST_PARAMETERS];

void set_parameters(void (*copy)(int *, double *))
{
    int count = MOST_PARAMETERS;
    copy(&count, p);
}

#define RATES(name) void name(int *states, double *t, double *x, double *dx, double *extra, int *sizes)

RATES(fitzhugh_nagumo)
{
    dx[0] = p[2] * (x[0] - x[0] * x[0] * x[0] / 3 + x[1]);
    dx[1] = -(x[0] - p[0] + p[1] * x[1]) / p[2];
}

RATES(protein_transduction)
{
    double binding = p[1] * x[0] * x[2] - p[2] * x[3], recovery = p[4] * x[4] / (p[5] + x[4]);
    dx[0] = -p[0] * x[0] - binding;
    dx[1] = p[0] * x[0];
    dx[2] = recovery - binding;
    dx[3] = binding - p[3] * x[3];
    dx[4] = p[3] * x[3] - recovery;
}

RATES(van_der_pol)
{
    dx[0] = x[1];
    dx[1] = p[0] * (1 - x[0] * x[0]) * x[1] - x[0];
}

RATES(lotka_volterra)
{
    dx[0] = x[0] * (p[0] - p[1] * x[1]);
    dx[1] = x[1] * (p[3] * x[0] - p[2]);
}

RATES(lorenz)
{
    dx[0] = p[0] * (x[1] - x[0]);
    dx[1] = x[0] * (p[1] - x[2]) - x[1];
    dx[2] = x[0] * x[1] - p[2] * x[2];
}
