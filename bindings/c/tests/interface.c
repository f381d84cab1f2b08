// The C interface as a C program uses and misuses it. .ci/bindings runs this on the installed files.

#undef NDEBUG
#include <assert.h>
#include <math.h>
#include <multisplit.h>
#include <pthread.h>
#include <string.h>

#define OK(call) assert((call) == MULTISPLIT_ERROR_NONE)
#define REFUSED(call, code, words) \
  assert((call) == MULTISPLIT_ERROR_##code && strstr(multisplit_error_message(), words))

// A = [2 -1; 0 4], which with this q gives z = (2, 1).
static const int32_t offsets[] = {0, 2, 3}, columns[] = {0, 1, 1};
static const double values[] = {2, -1, 4}, q[] = {-3, -4};

static multisplit_problem *small_problem(void) {
  multisplit_problem *problem = multisplit_problem_new();
  OK(multisplit_problem_set_matrix_i32(problem, MULTISPLIT_FORMAT_CSR, 0, 2, 3, offsets, columns,
                                       values));
  OK(multisplit_problem_set_q(problem, q, 2));
  return problem;
}

// It frees the problem and the settings, which the solver must not need.
static multisplit_solver *set_up(multisplit_problem *problem, multisplit_settings *settings) {
  multisplit_solver *solver;
  OK(multisplit_solver_new(problem, settings, &solver));
  multisplit_problem_free(problem);
  multisplit_settings_free(settings);
  return solver;
}

static const multisplit_report *solve_cold(multisplit_solver *solver) {
  double z[2] = {0};
  const multisplit_report *report;
  OK(multisplit_solver_solve_into(solver, z, NULL, 2, &report));
  return report;
}

static int solves_to(multisplit_solver *solver, double first, double second) {
  double z[2] = {0};
  const multisplit_report *report;
  OK(multisplit_solver_solve_into(solver, z, NULL, 2, &report));
  return report->status == MULTISPLIT_STATUS_CONVERGED && hypot(z[0] - first, z[1] - second) < 1e-6;
}

static void every_storage_gives_the_same_answer(void) {
  const int by_format[2][2][3] = {{{0, 2, 3}, {0, 1, 1}}, {{0, 1, 3}, {0, 0, 1}}};
  for (int choice = 0; choice < 8; choice++) {
    int format = choice & 1, base = choice >> 1 & 1;
    int32_t narrow[2][3];
    int64_t wide[2][3];
    for (int k = 0; k < 6; k++) {
      wide[k / 3][k % 3] = narrow[k / 3][k % 3] = by_format[format][k / 3][k % 3] + base;
    }
    multisplit_problem *problem = small_problem();
    OK(choice & 4 ? multisplit_problem_set_matrix_i64(problem, format, base, 2, 3, wide[0], wide[1],
                                                      values)
                  : multisplit_problem_set_matrix_i32(problem, format, base, 2, 3, narrow[0],
                                                      narrow[1], values));
    multisplit_solver *solver = set_up(problem, NULL);
    assert(solves_to(solver, 2, 1));
    multisplit_solver_free(solver);
  }
}

static void updates_change_their_parts_or_nothing(void) {
  multisplit_solver *solver = set_up(small_problem(), NULL);
  multisplit_problem *changes = multisplit_problem_new();
  double doubled[] = {4, -2, 8}, upper[] = {0.25, INFINITY};
  OK(multisplit_problem_set_matrix_i32(changes, MULTISPLIT_FORMAT_CSR, 0, 2, 3, offsets, columns,
                                       doubled));
  OK(multisplit_solver_update(solver, changes));
  assert(solves_to(solver, 1, 0.5));
  OK(multisplit_problem_set_upper(changes, upper, 2));
  OK(multisplit_problem_set_phi_expression(changes, "8*z"));
  OK(multisplit_solver_update(solver, changes));
  assert(solves_to(solver, 0.25, 0.25));
  OK(multisplit_problem_set_phi(changes, NULL, NULL));
  upper[0] = -1;
  REFUSED(multisplit_solver_update(solver, changes), CROSSED_BOUNDS, "row 0");
  assert(solves_to(solver, 0.25, 0.25));
  upper[0] = 0.25;
  OK(multisplit_solver_update(solver, changes));

  double z[2] = {0}, w[2];
  const multisplit_report *report;
  OK(multisplit_solver_solve_into(solver, z, w, 2, &report));
  assert(z[0] == 0.25 && hypot(w[0] + 3, w[1]) < 1e-6);
  const int32_t diagonal[] = {0, 1, 2};
  OK(multisplit_problem_set_matrix_i32(changes, MULTISPLIT_FORMAT_CSR, 0, 2, 2, diagonal, diagonal,
                                       values));
  REFUSED(multisplit_solver_update(solver, changes), PATTERN_CHANGED, "pattern");
  multisplit_problem_free(changes);
  multisplit_solver_free(solver);
}

static void settings_reach_the_solver_in_any_order(void) {
  multisplit_settings *settings = multisplit_settings_new();
  OK(multisplit_settings_set_alpha(settings, 0.5));
  OK(multisplit_settings_set_method(settings, "tmmsor"));
  OK(multisplit_settings_set_threads(settings, 2));
  OK(multisplit_settings_set_blocks(settings, 2));
  OK(multisplit_settings_set_tol(settings, 1e-13));
  OK(multisplit_settings_set_max_iterations(settings, 3));
  OK(multisplit_settings_set_time_limit(settings, INFINITY));
  OK(multisplit_settings_set_history(settings, 1));
  REFUSED(multisplit_settings_set_method(settings, "tmsorr"), BAD_PARAMETER, "did you mean");
  REFUSED(multisplit_settings_set_threads(settings, -1), BAD_PARAMETER, "threads");
  REFUSED(multisplit_settings_set_time_limit(settings, NAN), BAD_PARAMETER, "time_limit");
  multisplit_solver *solver = set_up(small_problem(), settings);
  const multisplit_report *report = solve_cold(solver);
  assert(report->status == MULTISPLIT_STATUS_ITERATION_LIMIT && report->iterations == 3);
  assert(!strcmp(report->method, "tmmsor") && report->tolerance == 1e-13);
  assert(report->threads == 2 && report->blocks == 2);
  assert(report->history_length == 4 && report->history[0] == 5);
  multisplit_solver_free(solver);
}

static void a_shift_may_be_a_multiple_of_the_diagonal(void) {
  const double shift[] = {3, 6};
  double residuals[2];
  for (int is_relative = 0; is_relative < 2; is_relative++) {
    multisplit_settings *settings = multisplit_settings_new();
    OK(multisplit_settings_set_method(settings, "mgs"));
    OK(multisplit_settings_set_max_iterations(settings, 2));
    OK(multisplit_settings_set_shift(settings, shift, 2));
    if (is_relative) OK(multisplit_settings_set_uniform_shift(settings, 9));
    if (is_relative) OK(multisplit_settings_set_relative_shift(settings, 1.5));
    multisplit_solver *solver = set_up(small_problem(), settings);
    residuals[is_relative] = solve_cold(solver)->residual;
    multisplit_solver_free(solver);
  }
  assert(residuals[0] > 0.1 && fabs(residuals[0] - residuals[1]) < 1e-12);
}

static void blocks_take_lists_of_factors(void) {
  const double factors[] = {1, 0.9, 0.8};
  multisplit_problem *problem = small_problem();
  multisplit_settings *settings = multisplit_settings_new();
  multisplit_solver *solver;
  OK(multisplit_settings_set_method(settings, "tmmaor"));
  OK(multisplit_settings_set_blocks(settings, 2));
  REFUSED(multisplit_settings_set_block_alphas(settings, NULL, 2), BAD_ARGUMENT, "alphas");
  OK(multisplit_settings_set_block_alphas(settings, factors, 2));
  OK(multisplit_settings_set_block_betas(settings, factors, 3));
  REFUSED(multisplit_solver_new(problem, settings, &solver), BAD_PARAMETER, "3 for 2");
  OK(multisplit_settings_set_beta(settings, 0.5));
  solver = set_up(problem, settings);
  assert(solves_to(solver, 2, 1));
  multisplit_solver_free(solver);
}

// Of a method that is slow by itself.
static size_t iterations_with(int anderson, int inner_sweeps) {
  multisplit_settings *settings = multisplit_settings_new();
  OK(multisplit_settings_set_method(settings, "msor"));
  OK(multisplit_settings_set_alpha(settings, 0.05));
  OK(multisplit_settings_set_anderson(settings, anderson));
  OK(multisplit_settings_set_inner_sweeps(settings, inner_sweeps));
  REFUSED(multisplit_settings_set_anderson(settings, -1), BAD_PARAMETER, "anderson");
  multisplit_solver *solver = set_up(small_problem(), settings);
  assert(solves_to(solver, 2, 1));
  size_t iterations = solve_cold(solver)->iterations;
  multisplit_solver_free(solver);
  return iterations;
}

static void anderson_and_inner_sweeps_save_iterations(void) {
  assert(2 * iterations_with(3, 1) < iterations_with(0, 1));
  assert(2 * iterations_with(0, 3) < iterations_with(0, 1));
}

static void limits_change_between_solves(void) {
  multisplit_settings *settings = multisplit_settings_new(), *limits = multisplit_settings_new();
  OK(multisplit_settings_set_method(settings, "msor"));
  OK(multisplit_settings_set_alpha(settings, 0.5));
  OK(multisplit_settings_set_max_iterations(settings, 2));
  multisplit_solver *solver = set_up(small_problem(), settings);
  OK(multisplit_settings_set_tol(limits, 1e-11));
  OK(multisplit_solver_set_limits(solver, limits));
  const multisplit_report *report = solve_cold(solver);
  assert(report->iterations == 2 && report->tolerance == 1e-11);
  OK(multisplit_settings_set_max_iterations(limits, 1000));
  OK(multisplit_solver_set_limits(solver, limits));
  OK(multisplit_settings_set_tol(limits, -1));
  REFUSED(multisplit_solver_set_limits(solver, limits), BAD_PARAMETER, "tol");
  REFUSED(multisplit_solver_set_limits(solver, NULL), BAD_ARGUMENT, "settings is a null");
  assert(solves_to(solver, 2, 1));
  multisplit_settings_free(limits);
  multisplit_solver_free(solver);
}

static int failing_phi(void *user, size_t count, const size_t *rows, const double *z, double *phi) {
  for (size_t k = 0; k < count; k++) phi[k] = rows[k] == 1 ? 4 * z[k] : 0;
  return *(const int *)user;
}

static int reenter_and_stop(void *solver, const multisplit_progress *progress) {
  REFUSED(multisplit_solver_set_progress(solver, NULL, NULL), BUSY, "another call");
  return progress->residual > progress->tolerance;
}

static void callbacks_can_end_a_solve(int threads) {
  int code = 7;
  multisplit_problem *problem = small_problem();
  multisplit_settings *settings = multisplit_settings_new();
  OK(multisplit_problem_set_phi(problem, failing_phi, &code));
  OK(multisplit_problem_set_phi_slopes(problem, 0, 4));
  OK(multisplit_settings_set_threads(settings, threads));
  multisplit_solver *solver = set_up(problem, settings);
  double z[] = {5, 6};
  const multisplit_report *report;
  REFUSED(multisplit_solver_solve_into(solver, z, NULL, 2, &report), PHI_FAILED, "7");
  assert(z[0] == 5 && z[1] == 6 && !report);
  code = 0;
  OK(multisplit_solver_set_progress(solver, reenter_and_stop, solver));
  assert(solve_cold(solver)->status == MULTISPLIT_STATUS_STOPPED);
  OK(multisplit_solver_set_progress(solver, NULL, NULL));
  assert(solves_to(solver, 1.75, 0.5));
  multisplit_solver_free(solver);
}

static int keep_second(void *kept, const multisplit_progress *progress, size_t size, const double *z) {
  memcpy(kept, z, size * sizeof *z);
  return progress->iterations == 2;
}

static void a_callback_sees_the_iterate(void) {
  multisplit_settings *settings = multisplit_settings_new();
  OK(multisplit_settings_set_method(settings, "msor"));
  OK(multisplit_settings_set_alpha(settings, 0.5));
  multisplit_solver *solver = set_up(small_problem(), settings);
  double z[2] = {0}, kept[2] = {0};
  const multisplit_report *report;
  OK(multisplit_solver_set_on_iterate(solver, keep_second, kept));
  OK(multisplit_solver_solve_into(solver, z, NULL, 2, &report));
  assert(report->status == MULTISPLIT_STATUS_STOPPED && report->iterations == 2);
  assert(z[0] > 0 && kept[0] == z[0] && kept[1] == z[1]);
  OK(multisplit_solver_set_on_iterate(solver, NULL, NULL));
  assert(solves_to(solver, 2, 1));
  multisplit_solver_free(solver);
}

static void coordinates_and_modes_are_checked_and_change_no_answer(void) {
  double table[] = {0, 1, 2, NAN};
  multisplit_solver *solver;
  multisplit_problem *problem = small_problem();
  OK(multisplit_problem_set_coordinates(problem, table, 3, 1));
  REFUSED(multisplit_solver_new(problem, NULL, &solver), BAD_PARAMETER, "3 nodes");
  OK(multisplit_problem_set_modes(problem, table, 2, 2));
  REFUSED(multisplit_solver_new(problem, NULL, &solver), NOT_FINITE, "modes");
  OK(multisplit_problem_set_coordinates(problem, table, 1, 2));
  solver = set_up(problem, NULL);
  assert(solves_to(solver, 2, 1));
  multisplit_solver_free(solver);
}

static void bad_arguments_are_errors(void) {
  multisplit_problem *problem = multisplit_problem_new();
  multisplit_solver *solver;
  REFUSED(multisplit_solver_new(NULL, NULL, &solver), BAD_ARGUMENT, "problem is a null");
  REFUSED(multisplit_solver_new(problem, NULL, &solver), BAD_ARGUMENT, "needs both");
  assert(!solver);
  REFUSED(multisplit_problem_set_q(problem, NULL, 2), BAD_ARGUMENT, "q is a null");
  REFUSED(multisplit_problem_set_q(problem, q, (size_t)-1), BAD_ARGUMENT, "negative");
  REFUSED(multisplit_problem_set_phi_expression(problem, "2z"), BAD_PARAMETER, "phi");
  REFUSED(multisplit_problem_set_phi_slopes(problem, 0, 1), BAD_PARAMETER, "before");
  REFUSED(multisplit_problem_set_matrix_i32(problem, 2, 0, 2, 3, offsets, columns, values),
          BAD_ARGUMENT, "format");
  OK(multisplit_problem_set_q(problem, q, 2));
  OK(multisplit_problem_set_matrix_i32(problem, 0, 1, 2, 3, offsets, columns, values));
  REFUSED(multisplit_solver_new(problem, NULL, &solver), MALFORMED_MATRIX, "counted from 1");
  multisplit_problem_free(problem);

  solver = set_up(small_problem(), NULL);
  double z[3] = {NAN};
  const multisplit_report *report;
  REFUSED(multisplit_solver_solve_into(solver, z, NULL, 3, &report), WRONG_LENGTH, "length 3");
  REFUSED(multisplit_solver_solve_into(solver, z, NULL, 2, &report), NOT_FINITE, "start");
  REFUSED(multisplit_solver_solve_into(solver, z, z + 1, 2, &report), BAD_ARGUMENT, "overlap");
  REFUSED(multisplit_solver_solve_into(solver, z, NULL, 2, NULL), BAD_ARGUMENT, "report");
  multisplit_solver_free(solver);
  multisplit_solver_free(NULL);
}

static void a_report_says_why_it_has_not_converged(void) {
  const int32_t starts[] = {0, 2, 4}, indices[] = {0, 1, 0, 1};
  const double singular[] = {1, -1, -1, 1}, load[] = {-1, 0};
  multisplit_problem *problem = multisplit_problem_new();
  OK(multisplit_problem_set_matrix_i32(problem, 0, 0, 2, 4, starts, indices, singular));
  OK(multisplit_problem_set_q(problem, load, 2));
  multisplit_solver *solver = set_up(problem, NULL);
  double z[2] = {0};
  const multisplit_report *report;
  OK(multisplit_solver_solve_into(solver, z, NULL, 2, &report));
  assert(!strcmp(report->cause, "infeasible") && strstr(report->explanation, "no solution"));
  assert(report->certificate[0] == 1 && report->certificate[1] == 1);
  multisplit_solver_free(solver);

  solver = set_up(small_problem(), NULL);
  OK(multisplit_solver_solve_into(solver, z, NULL, 2, &report));
  assert(!*report->cause && !*report->explanation && !*report->warning && !report->certificate);
  assert(report->error_estimate < 1e-6);
  multisplit_solver_free(solver);
}

static void *fail_elsewhere(void *unused) {
  assert(!*multisplit_error_message());
  REFUSED(multisplit_settings_set_tol(NULL, 1), BAD_ARGUMENT, "settings");
  return unused;
}

static void each_thread_has_its_own_message(void) {
  REFUSED(multisplit_problem_set_q(NULL, q, 2), BAD_ARGUMENT, "problem");
  pthread_t thread;
  assert(!pthread_create(&thread, NULL, fail_elsewhere, NULL) && !pthread_join(thread, NULL));
  assert(strstr(multisplit_error_message(), "problem"));
}

// F = (z0^3 - z1 - 7, z1 - 1), with the pattern of A. The user pointer holds the code to return.
static int cubic(void *user, size_t size, const double *z, double *f) {
  assert(size == 2 && z[0] >= 0 && z[1] >= 0);
  f[0] = z[0] * z[0] * z[0] - z[1] - 7;
  f[1] = z[1] - 1;
  return z[0] > 3 ? MULTISPLIT_UNDEFINED : *(int *)user;
}

static int cubic_slopes(void *user, size_t size, const double *z, size_t nnz, double *slopes) {
  assert(size == 2 && nnz == 3);
  slopes[0] = 3 * z[0] * z[0];
  slopes[1] = -1;
  slopes[2] = 1;
  return *(int *)user;
}

static void a_function_makes_the_problem_nonlinear(multisplit_jacobian_callback jacobian) {
  int code = 0;
  multisplit_solver *solver;
  multisplit_problem *problem = small_problem(), *changes = multisplit_problem_new();
  OK(multisplit_problem_set_function(problem, 2, cubic, jacobian, &code));
  REFUSED(multisplit_solver_new(problem, NULL, &solver), BAD_PARAMETER, "neither q nor phi");
  multisplit_problem_free(problem);
  problem = multisplit_problem_new();
  OK(multisplit_problem_set_function(problem, 2, cubic, jacobian, &code));
  OK(multisplit_problem_set_matrix_i32(problem, MULTISPLIT_FORMAT_CSR, 0, 2, 3, offsets, columns,
                                       values));
  double z[2] = {1, 2};
  multisplit_discrepancy worst;
  if (jacobian) {
    OK(multisplit_check_jacobian(problem, z, 2, &worst));
    assert(worst.error < 1e-6);
  } else {
    REFUSED(multisplit_check_jacobian(problem, z, 2, &worst), BAD_ARGUMENT, "Jacobian");
  }
  solver = set_up(problem, NULL);
  const multisplit_report *report;
  code = 7;
  REFUSED(multisplit_solver_solve_into(solver, z, NULL, 2, &report), FUNCTION_FAILED, "code 7");
  code = 0;
  assert(z[0] == 1 && solves_to(solver, 2, 1) && solve_cold(solver)->jacobians > 0);
  OK(multisplit_problem_set_uniform_upper(changes, 1.5));
  OK(multisplit_solver_update(solver, changes));
  assert(solves_to(solver, 1.5, 1));
  multisplit_problem_free(changes);
  multisplit_solver_free(solver);
}

static void a_solution_has_gradients_and_an_error_bound(void) {
  multisplit_problem *problem = small_problem();
  multisplit_solver *solver = set_up(small_problem(), NULL);
  double of_first[] = {1, 0}, of_q[2], of_upper[2], of_values[3], z[] = {2.1, 1}, bounds[2];
  REFUSED(multisplit_solver_gradient(solver, of_first, 2, of_q, NULL, NULL, NULL, NULL), NO_GRADIENT,
          "needs a solve");
  solve_cold(solver);
  OK(multisplit_solver_gradient(solver, of_first, 2, of_q, NULL, of_upper, problem, of_values));
  assert(hypot(of_q[0] + 0.5, of_q[1] + 0.125) < 1e-7 && of_upper[0] == 0);
  assert(hypot(of_values[0] + 1, of_values[1] + 0.5) < 1e-7);
  OK(multisplit_error_bound(problem, z, bounds, 2));
  assert(bounds[0] >= 0.1 && bounds[0] < 0.2);
  multisplit_solver_free(solver);
  multisplit_problem_free(problem);
}

static void a_batch_gives_each_problem_its_outcome(void) {
  multisplit_problem *good = small_problem(), *bad = small_problem();
  OK(multisplit_problem_set_uniform_upper(bad, -1));
  const multisplit_problem *problems[] = {bad, good};
  multisplit_outcome outcomes[2];
  double z[4] = {9, 9};
  REFUSED(multisplit_solve_batch(problems, 2, NULL, z, 3, outcomes), WRONG_LENGTH, "length 4");
  OK(multisplit_solve_batch(problems, 2, NULL, z, 4, outcomes));
  assert(outcomes[0].error == MULTISPLIT_ERROR_CROSSED_BOUNDS && z[0] == 9);
  assert(outcomes[1].status == MULTISPLIT_STATUS_CONVERGED && z[2] == 2 && z[3] == 1);
  multisplit_problem_free(good);
  multisplit_problem_free(bad);
}

enum { ORDER = 12 };

// Hilbert's matrix, whose condition number is 2e16, with the solution z = 1.
static multisplit_problem *hilbert_problem(void) {
  static int32_t starts[ORDER + 1], indices[ORDER * ORDER];
  static double entries[ORDER * ORDER], load[ORDER];
  for (int row = 0; row < ORDER; row++) {
    starts[row + 1] = (row + 1) * ORDER;
    load[row] = 0;
    for (int column = 0; column < ORDER; column++) {
      indices[row * ORDER + column] = column;
      load[row] -= entries[row * ORDER + column] = 1.0 / (row + column + 1);
    }
  }
  multisplit_problem *problem = multisplit_problem_new();
  OK(multisplit_problem_set_matrix_i32(problem, MULTISPLIT_FORMAT_CSR, 0, ORDER, ORDER * ORDER,
                                       starts, indices, entries));
  OK(multisplit_problem_set_q(problem, load, ORDER));
  return problem;
}

static void a_batch_gives_each_problem_its_report(void) {
  multisplit_problem *good = small_problem(), *bad = small_problem(), *hilbert = hilbert_problem();
  OK(multisplit_problem_set_uniform_upper(bad, -1));
  const multisplit_problem *problems[] = {good, bad, hilbert};
  multisplit_outcome outcomes[3];
  multisplit_reports *reports;
  const multisplit_report *first, *report;
  double z[4 + ORDER];
  REFUSED(multisplit_solve_batch_with_reports(problems, 3, NULL, z, 4, outcomes, &reports),
          WRONG_LENGTH, "length 16");
  REFUSED(multisplit_reports_get(reports, 0, &report), BAD_ARGUMENT, "reports is a null");
  OK(multisplit_solve_batch_with_reports(problems, 3, NULL, z, 4 + ORDER, outcomes, &reports));
  multisplit_problem_free(good);
  multisplit_problem_free(bad);
  multisplit_problem_free(hilbert);
  OK(multisplit_reports_get(reports, 0, &first));
  OK(multisplit_reports_get(reports, 2, &report));
  assert(!*first->warning && first->error_estimate < 1e-6 && z[0] == 2);
  assert(report->status == MULTISPLIT_STATUS_CONVERGED && *report->warning);
  assert(report->error_estimate > 1e-5 && !report->error_is_bound);
  REFUSED(multisplit_reports_get(reports, 1, &report), BAD_ARGUMENT, "refused");
  REFUSED(multisplit_reports_get(reports, 3, &report), BAD_ARGUMENT, "count is 3");
  assert(!report);
  multisplit_reports_free(reports);
  multisplit_reports_free(NULL);
}

static void a_gradient_has_a_report_of_its_own(void) {
  multisplit_problem *problem = hilbert_problem();
  OK(multisplit_problem_set_uniform_lower(problem, -INFINITY));
  multisplit_solver *solver = set_up(problem, NULL);
  const multisplit_report *of_solve, *of_gradient;
  double z[ORDER] = {0}, dloss_dz[ORDER], of_q[ORDER];
  for (int row = 0; row < ORDER; row++) dloss_dz[row] = 1.0 / (row + 1);
  OK(multisplit_solver_solve_into(solver, z, NULL, ORDER, &of_solve));
  REFUSED(multisplit_solver_gradient_report(solver, &of_gradient), NO_GRADIENT, "no gradient");
  OK(multisplit_solver_gradient(solver, dloss_dz, ORDER, of_q, NULL, NULL, NULL, NULL));
  OK(multisplit_solver_gradient_report(solver, &of_gradient));
  assert(of_gradient != of_solve && *of_solve->warning && *of_gradient->warning);
  multisplit_solver_free(solver);
}

static void strictly_dominant_rows_have_a_proven_bound(void) {
  multisplit_problem *problem = small_problem();
  const multisplit_problem *problems[] = {problem};
  multisplit_outcome outcome;
  multisplit_reports *reports;
  const multisplit_report *report;
  double z[2];
  OK(multisplit_solve_batch_with_reports(problems, 1, NULL, z, 2, &outcome, &reports));
  OK(multisplit_reports_get(reports, 0, &report));
  assert(report->error_is_bound == 1);
  multisplit_reports_free(reports);
  multisplit_solver *solver = set_up(problem, NULL);
  z[0] = z[1] = 0;
  OK(multisplit_solver_solve_into(solver, z, NULL, 2, &report));
  assert(report->error_is_bound == 1);
  assert(fmax(fabs(z[0] - 2), fabs(z[1] - 1)) <= report->error_estimate);
  multisplit_solver_free(solver);
}

static void a_method_of_ones_own_is_checked_and_runs(void) {
  const double weights[] = {1, 0.25, 0, 0.75}, omega = 0.5, previous[] = {1, 1};
  multisplit_problem *problem = small_problem();
  multisplit_settings *settings = multisplit_settings_new();
  OK(multisplit_settings_set_method(settings, "mms"));
  OK(multisplit_settings_set_splitting(settings, problem));
  OK(multisplit_settings_set_weights(settings, weights, 2, 2));
  REFUSED(multisplit_settings_set_sweeps(settings, "forward/sideways"), BAD_PARAMETER, "sideways");
  REFUSED(multisplit_settings_set_omega(settings, 5, &omega, 1), BAD_PARAMETER, "omega5");
  multisplit_analysis *analysis;
  OK(multisplit_check(problem, NULL, &analysis));
  assert(analysis->is_h_plus == 1 && !analysis->is_symmetric && analysis->jacobi_radius[1] < 1);
  assert(*analysis->verdict && strstr(analysis->table, "strict"));
  multisplit_analysis_free(analysis);
  multisplit_solver *solver = set_up(problem, settings);
  assert(solves_to(solver, 2, 1) && solve_cold(solver)->blocks == 2);
  multisplit_solver_free(solver);

  settings = multisplit_settings_new();
  OK(multisplit_settings_set_method(settings, "nratmgs"));
  OK(multisplit_settings_set_omega(settings, 2, &omega, 1));
  OK(multisplit_settings_set_second_splitting(settings, "upper"));
  OK(multisplit_settings_set_overlap(settings, 1));
  solver = set_up(small_problem(), settings);
  OK(multisplit_solver_set_previous(solver, previous, 2));
  assert(solves_to(solver, 2, 1));
  multisplit_solver_free(solver);
}

// The point nearest to (1, 2) with x + y <= 1, and then also with x - y = 0.
static void constraints_have_multipliers_updates_and_gradients(void) {
  const int32_t rows[] = {0, 1, 2}, pairs[] = {0, 2, 4}, both[] = {0, 1, 0, 1};
  const int64_t by_columns[] = {1, 2, 3}, first_row[] = {1, 1};
  const double ones[] = {1, 1}, two_rows[] = {1, 1, 1, -1}, load[] = {-1, -2};
  const double low[] = {-INFINITY, 0}, high[] = {1, 0}, of_y[] = {0, 1};
  double z[2] = {0}, multipliers[2] = {0}, of_high[1], of_matrix[2];
  const multisplit_report *report;
  multisplit_solver *solver;
  multisplit_problem *problem = multisplit_problem_new(), *changes = multisplit_problem_new();
  OK(multisplit_problem_set_matrix_i32(problem, MULTISPLIT_FORMAT_CSR, 0, 2, 2, rows, both, ones));
  OK(multisplit_problem_set_q(problem, load, 2));
  OK(multisplit_problem_set_uniform_lower(problem, -INFINITY));
  OK(multisplit_problem_set_constraints_i64(problem, MULTISPLIT_FORMAT_CSC, 1, 1, 2, 2, by_columns,
                                            first_row, ones));
  REFUSED(multisplit_solver_new(problem, NULL, &solver), BAD_ARGUMENT, "their sides");
  OK(multisplit_problem_set_sides(problem, NULL, high, 1));
  OK(multisplit_solver_new(problem, NULL, &solver));
  REFUSED(multisplit_solver_solve_with_multipliers(solver, z, NULL, 2, multipliers, 2, &report),
          WRONG_LENGTH, "multipliers");
  REFUSED(multisplit_solver_solve_with_multipliers(solver, z, NULL, 2, z + 1, 1, &report),
          BAD_ARGUMENT, "overlap");
  OK(multisplit_solver_solve_with_multipliers(solver, z, NULL, 2, multipliers, 1, &report));
  assert(report->status == MULTISPLIT_STATUS_CONVERGED && report->cycles == 0);
  assert(hypot(z[0], z[1] - 1) < 1e-7 && fabs(multipliers[0] + 1) < 1e-7);

  REFUSED(multisplit_solver_constraint_gradient(solver, NULL, of_high, 1, NULL, NULL), NO_GRADIENT,
          "no gradient");
  OK(multisplit_solver_gradient(solver, of_y, 2, NULL, NULL, NULL, NULL, NULL));
  OK(multisplit_solver_constraint_gradient(solver, NULL, of_high, 1, problem, of_matrix));
  assert(fabs(of_high[0] - 0.5) < 1e-7 && hypot(of_matrix[0] - 0.5, of_matrix[1] + 1) < 1e-7);

  OK(multisplit_problem_set_constraints_i32(changes, MULTISPLIT_FORMAT_CSR, 0, 2, 2, 4, pairs, both,
                                            two_rows));
  OK(multisplit_problem_set_sides(changes, high, low, 2));
  REFUSED(multisplit_solver_update(solver, changes), NOT_FINITE, "high side");
  OK(multisplit_problem_set_sides(changes, low, high, 2));
  OK(multisplit_solver_update(solver, changes));
  assert(solves_to(solver, 0.5, 0.5));
  multisplit_solver_free(solver);
  multisplit_problem_free(changes);
  multisplit_problem_free(problem);
}

int main(void) {
  every_storage_gives_the_same_answer();
  updates_change_their_parts_or_nothing();
  settings_reach_the_solver_in_any_order();
  a_shift_may_be_a_multiple_of_the_diagonal();
  blocks_take_lists_of_factors();
  limits_change_between_solves();
  callbacks_can_end_a_solve(1);
  callbacks_can_end_a_solve(2);
  a_callback_sees_the_iterate();
  coordinates_and_modes_are_checked_and_change_no_answer();
  a_function_makes_the_problem_nonlinear(cubic_slopes);
  a_function_makes_the_problem_nonlinear(NULL);
  a_solution_has_gradients_and_an_error_bound();
  constraints_have_multipliers_updates_and_gradients();
  a_batch_gives_each_problem_its_outcome();
  a_batch_gives_each_problem_its_report();
  a_gradient_has_a_report_of_its_own();
  a_method_of_ones_own_is_checked_and_runs();
  bad_arguments_are_errors();
  a_report_says_why_it_has_not_converged();
  each_thread_has_its_own_message();
  strictly_dominant_rows_have_a_proven_bound();
  anderson_and_inner_sweeps_save_iterations();
}
