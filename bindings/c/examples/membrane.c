// A string on (0, 1), fixed at the height 0, is pressed onto a floor at -1 by a load that grows.
// With the load f, it lies on the floor further than sqrt(2 / f) from the ends.
//
//     cc membrane.c $(pkg-config --cflags --libs multisplit) -lm

#include <math.h>
#include <multisplit.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 199 };

static void check(multisplit_error error) {
  if (error == MULTISPLIT_ERROR_NONE) return;
  fprintf(stderr, "multisplit: %s\n", multisplit_error_message());
  exit(EXIT_FAILURE);
}

int main(void) {
  const double h = 1.0 / (N + 1);
  int32_t offsets[N + 1] = {0}, columns[3 * N], nnz = 0;
  double values[3 * N], q[N] = {0}, z[N] = {0};
  for (int row = 0; row < N; row++) {
    for (int column = row - 1; column <= row + 1; column++) {
      if (column < 0 || column == N) continue;
      columns[nnz] = column;
      values[nnz++] = (column == row ? 2 : -1) / (h * h);
    }
    offsets[row + 1] = nnz;
  }

  multisplit_problem *problem = multisplit_problem_new();
  check(multisplit_problem_set_matrix_i32(problem, MULTISPLIT_FORMAT_CSR, 0, N, nnz, offsets,
                                          columns, values));
  check(multisplit_problem_set_q(problem, q, N));
  check(multisplit_problem_set_uniform_lower(problem, -1));
  multisplit_settings *settings = multisplit_settings_new();
  check(multisplit_settings_set_rtol(settings, 1e-9));
  multisplit_solver *solver;
  check(multisplit_solver_new(problem, settings, &solver));
  multisplit_settings_free(settings);
  multisplit_problem_free(problem);

  // This remembers where q is, so each update sees the latest values.
  multisplit_problem *changes = multisplit_problem_new();
  check(multisplit_problem_set_q(changes, q, N));
  int failed = 0;
  for (double load = 10; load <= 50; load += 10) {
    for (int row = 0; row < N; row++) q[row] = load;
    check(multisplit_solver_update(solver, changes));
    const multisplit_report *report;
    check(multisplit_solver_solve_into(solver, z, NULL, N, &report));

    double error = 0;
    for (int row = 0; row < N; row++) {
      double gap = fmax(sqrt(2 / load) - h * fmin(row + 1, N - row), 0);
      error = fmax(error, fabs(z[row] - (load * gap * gap / 2 - 1)));
    }
    printf("load %g: %zu iterations, error %.1e\n", load, report->iterations, error);
    failed |= report->status != MULTISPLIT_STATUS_CONVERGED || error > load * h * h;
  }
  multisplit_problem_free(changes);
  multisplit_solver_free(solver);
  return failed;
}
