// The C side of benches/stepping/calls/run, which describes the problem and the output.

#include <math.h>
#include <multisplit.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { SIDE = 1000, SIZE = SIDE * SIDE, REPEATS = 7 };

static int32_t offsets[SIZE + 1], columns[5 * SIZE];
static double values[5 * SIZE], q[SIZE], next_q[SIZE], z[SIZE], w[SIZE];

static void check(multisplit_error error) {
  if (error == MULTISPLIT_ERROR_NONE) return;
  fprintf(stderr, "%s\n", multisplit_error_message());
  exit(EXIT_FAILURE);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static size_t solve(multisplit_solver *solver) {
  const multisplit_report *report;
  check(multisplit_solver_solve_into(solver, z, w, SIZE, &report));
  if (report->status != MULTISPLIT_STATUS_CONVERGED) abort();
  return report->iterations;
}

int main(void) {
  const int distances[] = {-SIDE, -1, 0, 1, SIDE};
  int nnz = 0;
  for (int row = 0; row < SIZE; row++) {
    for (int k = 0; k < 5; k++) {
      int column = row + distances[k];
      if (column < 0 || column >= SIZE) continue;
      columns[nnz] = column;
      values[nnz++] = column == row ? 8 : -1;
    }
    offsets[row + 1] = nnz;
    q[row] = sin(row);
    next_q[row] = sin(row + 0.1);
  }
  for (int repeat = 0; repeat < REPEATS; repeat++) {
    memset(z, 0, sizeof z);
    double started = now();
    multisplit_problem *problem = multisplit_problem_new(), *changes = multisplit_problem_new();
    multisplit_solver *solver;
    check(multisplit_problem_set_matrix_i32(problem, MULTISPLIT_FORMAT_CSR, 0, SIZE, nnz, offsets,
                                            columns, values));
    check(multisplit_problem_set_q(problem, q, SIZE));
    check(multisplit_solver_new(problem, NULL, &solver));
    size_t iterations = solve(solver);
    double between = now();
    check(multisplit_problem_set_q(changes, next_q, SIZE));
    check(multisplit_solver_update(solver, changes));
    iterations += solve(solver);
    printf("C %f %f %zu\n", between - started, now() - between, iterations);
    multisplit_solver_free(solver);
    multisplit_problem_free(problem);
    multisplit_problem_free(changes);
  }
}
