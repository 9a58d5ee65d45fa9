/* Times CVODES with forward sensitivities on the model in model.h, which the `solver` experiment writes.
   Each line of output is a setting, its least time in seconds, and the states and sensitivities at every time. */
#include <cvodes/cvodes.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <string.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>
#include <time.h>

#include "model.h"

enum method { DENSE, BAND, ADAMS };
static const char *names[] = {"BDF, dense", "BDF, band", "Adams"};
static double slopes[BY_STATE + BY_PARAMETER], found[TIMES][1 + PARAMETERS][STATES];

static int right_side(double t, N_Vector x, N_Vector out, void *unused) {
  rates(t, NV_DATA_S(x), p, NV_DATA_S(out));
  return 0;
}

static int jacobian(double t, N_Vector x, N_Vector f, SUNMatrix out, void *unused, N_Vector a, N_Vector b, N_Vector c) {
  int is_band = SUNMatGetID(out) == SUNMATRIX_BAND;
  partials(t, NV_DATA_S(x), p, slopes);
  for (int k = 0; k < BY_STATE; k++) {
    if (is_band) SM_ELEMENT_B(out, row[k], column[k]) = slopes[k];
    else SM_ELEMENT_D(out, row[k], column[k]) = slopes[k];
  }
  return 0;
}

static int sensitivities(int count, double t, N_Vector x, N_Vector f, N_Vector *s, N_Vector *out, void *unused, N_Vector a,
                         N_Vector b) {
  partials(t, NV_DATA_S(x), p, slopes);
  for (int j = 0; j < PARAMETERS; j++) {
    double *from = NV_DATA_S(s[j]), *to = NV_DATA_S(out[j]);
    memset(to, 0, STATES * sizeof(double));
    for (int k = 0; k < BY_STATE; k++) to[row[k]] += slopes[k] * from[column[k]];
  }
  for (int k = BY_STATE; k < BY_STATE + BY_PARAMETER; k++) NV_DATA_S(out[column[k]])[row[k]] += slopes[k];
  return 0;
}

static double now(void) {
  struct timespec clock;
  clock_gettime(CLOCK_MONOTONIC, &clock);
  return clock.tv_sec + 1e-9 * clock.tv_nsec;
}

/* The solver is set up once and restarted for each solve, as a fit would use it. */
static void measure(SUNContext context, enum method method, int corrector, int controls_error, double tolerance, int repeats) {
  N_Vector x = N_VNew_Serial(STATES, context), floors = N_VClone(x), *s = N_VCloneVectorArray(PARAMETERS, x);
  SUNMatrix matrix = method == BAND ? SUNBandMatrix(STATES, UPPER, LOWER, context) : SUNDenseMatrix(STATES, STATES, context);
  SUNLinearSolver linear = method == BAND ? SUNLinSol_Band(x, matrix, context) : SUNLinSol_Dense(x, matrix, context);
  void *solver = CVodeCreate(method == ADAMS ? CV_ADAMS : CV_BDF, context);
  double least = INFINITY, reached, sizes[PARAMETERS];
  for (int i = 0; i < STATES; i++) NV_Ith_S(floors, i) = tolerance * scale[i], NV_Ith_S(x, i) = start[i];
  for (int j = 0; j < PARAMETERS; j++) N_VConst(0, s[j]), sizes[j] = fabs(p[j]);
  CVodeSetErrFile(solver, NULL);
  CVodeInit(solver, right_side, times[0], x);
  CVodeSVtolerances(solver, tolerance, floors);
  CVodeSetMaxNumSteps(solver, method == ADAMS ? 500 : 20000);
  CVodeSensInit(solver, PARAMETERS, corrector, sensitivities, s);
  CVodeSetSensParams(solver, NULL, sizes, NULL);
  CVodeSensEEtolerances(solver);
  CVodeSetSensErrCon(solver, controls_error);
  if (method == ADAMS) {
    CVodeSetNonlinearSolverSensSim(solver, SUNNonlinSol_FixedPointSens(1 + PARAMETERS, x, 0, context));
  } else {
    CVodeSetLinearSolver(solver, linear, matrix);
    CVodeSetJacFn(solver, jacobian);
  }

  for (int repeat = 0; repeat < repeats; repeat++) {
    double began = now();
    memcpy(NV_DATA_S(x), start, sizeof start);
    for (int j = 0; j < PARAMETERS; j++) N_VConst(0, s[j]);
    CVodeReInit(solver, times[0], x);
    CVodeSensReInit(solver, corrector, s);
    for (int k = 1; k < TIMES; k++) {
      if (CVode(solver, times[k], x, &reached, CV_NORMAL) < 0) return;
      CVodeGetSens(solver, &reached, s);
      for (int j = 0; j <= PARAMETERS; j++) memcpy(found[k][j], N_VGetArrayPointer(j ? s[j - 1] : x), sizeof start);
    }
    least = fmin(least, now() - began);
  }

  printf("%s;%g", names[method], least);
  for (int k = 1; k < TIMES; k++)
    for (int j = 0; j <= PARAMETERS; j++)
      for (int i = 0; i < STATES; i++) printf(";%.12g", found[k][j][i]);
  printf("\n");
  CVodeFree(&solver);
}

/* The first line is the reference. */
int main(void) {
  SUNContext context;
  SUNContext_Create(NULL, &context);
  measure(context, BAND, CV_STAGGERED, 1, 1e-11, 1);
  for (double digits = 3; digits <= 9; digits += 0.5) {
    for (int controls_error = 0; controls_error <= 1; controls_error++) {
      measure(context, ADAMS, CV_SIMULTANEOUS, controls_error, pow(10, -digits), REPEATS);
      for (int corrector = CV_SIMULTANEOUS; corrector <= CV_STAGGERED; corrector++)
        measure(context, 2 * (UPPER + LOWER) < STATES ? BAND : DENSE, corrector, controls_error, pow(10, -digits), REPEATS);
    }
  }
}
