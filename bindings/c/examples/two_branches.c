// Example 5.1 of Wang and Tan. One branch sweeps the whole matrix forward and keeps the odd rows;
// the other sweeps it backward and keeps the even ones.

#include <multisplit.h>
#include <stdio.h>
#include <stdlib.h>

enum { M = 256, N = M * M };
static int32_t offsets[N + 1], columns[5 * N];
static double values[5 * N], q[N], z[N];

static void ok(multisplit_error error) {
  if (error == MULTISPLIT_ERROR_NONE) return;
  fprintf(stderr, "%s\n", multisplit_error_message());
  exit(EXIT_FAILURE);
}

int main(void) {
  const int steps[] = {-1, 0, 1, M, 2 * M};
  int count = 0;
  for (int row = 0; row < N; row++) {
    for (int k = 0; k < 5; k++) {
      int column = row + steps[k];
      if (column < 0 || column >= N || (abs(steps[k]) == 1 && column / M != row / M)) continue;
      columns[count] = column;
      values[count++] = column == row ? 4 : -1;
    }
    offsets[row + 1] = count;
    q[row] = row % 2 ? -1 : 1;
  }

  multisplit_problem *problem = multisplit_problem_new();
  ok(multisplit_problem_set_matrix_i32(problem, MULTISPLIT_FORMAT_CSR, 0, N, count, offsets,
                                       columns, values));
  ok(multisplit_problem_set_q(problem, q, N));
  ok(multisplit_problem_set_phi_expression(problem, "sqrt(z^2 + 0.25)"));
  multisplit_settings *settings = multisplit_settings_new();
  ok(multisplit_settings_set_method(settings, "tmmsor"));
  ok(multisplit_settings_set_alpha(settings, 1.1));
  ok(multisplit_settings_set_uniform_shift(settings, 5));
  ok(multisplit_settings_set_partition(settings, "interleaved"));
  ok(multisplit_settings_set_sweeps(settings, "forward-whole,backward-whole"));
  ok(multisplit_settings_set_tol(settings, 1e-5));

  multisplit_solver *solver;
  const multisplit_report *report;
  ok(multisplit_solver_new(problem, settings, &solver));
  ok(multisplit_solver_solve_into(solver, z, NULL, N, &report));
  printf("%zu iterations to the residual %.2e\n", report->iterations, report->residual);
  int is_as_published = report->iterations == 7;
  multisplit_solver_free(solver);
  multisplit_settings_free(settings);
  multisplit_problem_free(problem);
  return is_as_published ? EXIT_SUCCESS : EXIT_FAILURE;
}
