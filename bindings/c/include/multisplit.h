/* multisplit: find z with l <= z <= u and w = Az + q + phi(z), where w >= 0 at a lower bound,
 * w <= 0 at an upper bound, and w = 0 in between.
 *
 * A function that returns multisplit_error changes nothing when it fails, and
 * multisplit_error_message gives the cause. */

#ifndef MULTISPLIT_H
#define MULTISPLIT_H

/* Generated from the Rust source by cbindgen. Do not edit. */

#include <stddef.h>
#include <stdint.h>

// What F returns where it is not defined.
#define MULTISPLIT_UNDEFINED 1

// Why a call was refused. Later versions may add codes.
typedef enum multisplit_error {
  // The call succeeded.
  MULTISPLIT_ERROR_NONE = 0,
  // A pointer is null or misaligned, arrays overlap, or a length is impossible.
  MULTISPLIT_ERROR_BAD_ARGUMENT = 1,
  // An array has the wrong number of entries.
  MULTISPLIT_ERROR_WRONG_LENGTH = 2,
  // The index arrays do not describe a sparse matrix.
  MULTISPLIT_ERROR_MALFORMED_MATRIX = 3,
  // A number is NaN, or infinite where it may not be.
  MULTISPLIT_ERROR_NOT_FINITE = 4,
  // A lower bound lies above its upper bound.
  MULTISPLIT_ERROR_CROSSED_BOUNDS = 5,
  // The chosen method cannot divide by a diagonal entry.
  MULTISPLIT_ERROR_BAD_DIAGONAL = 6,
  // A setting or expression is invalid, or does not belong to the chosen method.
  MULTISPLIT_ERROR_BAD_PARAMETER = 7,
  // The chosen method does not apply to this problem.
  MULTISPLIT_ERROR_UNSUPPORTED = 8,
  // New matrix values came with another sparsity pattern.
  MULTISPLIT_ERROR_PATTERN_CHANGED = 9,
  // A factorisation would exceed the memory limit, or the system refused memory.
  MULTISPLIT_ERROR_MEMORY_LIMIT = 10,
  // The worker threads could not be started.
  MULTISPLIT_ERROR_THREADS = 11,
  // phi returned a failure. The solver remains usable.
  MULTISPLIT_ERROR_PHI_FAILED = 12,
  // The solver is in another call, on another thread or further up this one.
  MULTISPLIT_ERROR_BUSY = 13,
  // A defect in the library.
  MULTISPLIT_ERROR_INTERNAL = 14,
  // F or its Jacobian returned a failure. The solver remains usable.
  MULTISPLIT_ERROR_FUNCTION_FAILED = 15,
  // There is no solution to differentiate, or it has no derivative.
  MULTISPLIT_ERROR_NO_GRADIENT = 16,
} multisplit_error;

// How a solve ended. Later versions may add values.
typedef enum multisplit_status {
  // The true residual of z, which is exactly within its bounds, meets the tolerance.
  MULTISPLIT_STATUS_CONVERGED = 0,
  // The iteration limit came first.
  MULTISPLIT_STATUS_ITERATION_LIMIT = 1,
  // The time limit came first.
  MULTISPLIT_STATUS_TIME_LIMIT = 2,
  // The iterates grew without bound, or w ceased to be finite.
  MULTISPLIT_STATUS_DIVERGED = 3,
  // The residual ceased to fall.
  MULTISPLIT_STATUS_STALLED = 4,
  // The progress callback asked to stop.
  MULTISPLIT_STATUS_STOPPED = 5,
} multisplit_status;

// How a sparse matrix is stored.
typedef enum multisplit_format {
  // Compressed rows.
  MULTISPLIT_FORMAT_CSR = 0,
  // Compressed columns.
  MULTISPLIT_FORMAT_CSC = 1,
} multisplit_format;

// A problem, or the parts of one that change.
//
// It copies no array but remembers where each is. multisplit_solver_new and
// multisplit_solver_update read the arrays as they are then, and check their values.
typedef struct multisplit_problem multisplit_problem;

// The report of each problem of a batch.
typedef struct multisplit_reports multisplit_reports;

// The choices for a solver. None has to be made, and they may be made in any order.
//
// A setter refuses an unknown name or a negative count at once. multisplit_solver_new checks the
// rest.
typedef struct multisplit_settings multisplit_settings;

// A problem that has been set up, with its threads. It keeps none of the caller's arrays.
//
// It may move between threads, but serves one call at a time. Solvers share no state.
typedef struct multisplit_solver multisplit_solver;

// The findings of multisplit_check. Later versions may add fields at the end.
typedef struct multisplit_analysis {
  // Whether the method converges: "guaranteed", "not_guaranteed" or "undecided".
  const char *verdict;
  // The condition that gives the guarantee, such as "C4", or "".
  const char *condition;
  // The reason for the verdict, in words.
  const char *reason;
  // The diagonal dominance by rows: "none", "weak" or "strict".
  const char *dominance;
  // All findings as a short table.
  const char *table;
  // 1 or 0.
  int is_symmetric;
  // 1 or 0.
  int is_z_matrix;
  // 1, 0, or -1 if undecided.
  int is_m_matrix;
  // 1, 0, or -1 if undecided.
  int is_h_plus;
  // Proven lower and upper bounds, or NaN unless the diagonal is positive.
  double jacobi_radius[2];
  // The least and greatest alpha that were proved safe, or NaN.
  double alpha_range[2];
  // Likewise for beta.
  double beta_range[2];
  // Likewise for theta.
  double theta_range[2];
} multisplit_analysis;

// How one problem of a batch ended.
typedef struct multisplit_outcome {
  // Why it was refused, if it was. multisplit_solver_new would give the message.
  enum multisplit_error error;
  // How its solve ended. It is not MULTISPLIT_STATUS_CONVERGED after an error.
  enum multisplit_status status;
  // Its iterations.
  size_t iterations;
  // Its residual.
  double residual;
} multisplit_outcome;

// How a solve went. Later versions may add fields at the end.
typedef struct multisplit_report {
  // How it ended.
  enum multisplit_status status;
  // The name of the method that ran last, or "" if the start needed no iteration.
  char method[28];
  // The iterations of all methods, or with F the Newton steps.
  size_t iterations;
  // The Euclidean norm of clamp(w, z - u, z - l).
  double residual;
  // The residual that counted as converged.
  double tolerance;
  // The number of threads.
  size_t threads;
  // The number of blocks.
  size_t blocks;
  // The time that multisplit_solver_new took.
  double setup_seconds;
  // The time of this solve.
  double solve_seconds;
  // The residual of the start and of every iterate, if the settings asked for it.
  const double *history;
  // The number of entries in `history`.
  size_t history_length;
  // Why it has not converged, or "": "infeasible", "rounding", "no_progress", "divergence",
  // "memory_limit", "iteration_limit", "time_limit" or "stopped". Later versions may add others.
  const char *cause;
  // The same in words, with what to try, or "".
  const char *explanation;
  // A warning if it has converged, but the error of z may exceed what the tolerance promises or
  // could not be measured. Otherwise "".
  const char *warning;
  // An estimate of the largest error in an entry of z.
  double error_estimate;
  // If the cause is "infeasible", the vector y that proves it, and otherwise null. A solution
  // would have y'w >= 0, yet y'(Az + q) < 0 for every z within the bounds. With constraints,
  // an entry for each follows those of z, and the matrix is [A -B'; B 0].
  const double *certificate;
  // The calls of F, those for differences included, or 0 if the problem has no F.
  size_t evaluations;
  // The Jacobians that were taken.
  size_t jacobians;
  // 1 if `error_estimate` is a proven upper bound, as it is if the rows of A are strictly
  // diagonally dominant. Otherwise 0.
  int error_is_bound;
  // The V-cycles of smoothed aggregation, in whichever method.
  size_t cycles;
} multisplit_report;

// The entry in which a Jacobian differs most from differences of F.
typedef struct multisplit_discrepancy {
  // Its row, counting from 0.
  size_t row;
  // Its column, counting from 0.
  size_t column;
  // What the Jacobian has there, which is 0 outside its pattern.
  double given;
  // What the differences give.
  double estimated;
  // The difference over the size of the row. A right Jacobian has about 1e-6 or less.
  double error;
} multisplit_discrepancy;

// Sets `values[k]` to phi of row `rows[k]` at `z[k]`, for each k below `count`. Rows count from 0,
// and `count` is at most 4096.
//
// Several threads call it at once, on any rows in any order. It returns 0, or anything else to
// end the solve with MULTISPLIT_ERROR_PHI_FAILED. It must not throw or jump out.
typedef int (*multisplit_phi_callback)(void *user,
                                       size_t count,
                                       const size_t *rows,
                                       const double *z,
                                       double *values);

// Sets `f`, which holds zeros, to F(z). It is called on the caller's thread, within the bounds.
//
// It returns 0; or MULTISPLIT_UNDEFINED, which like a NaN shortens the step; or anything else to
// end the solve with MULTISPLIT_ERROR_FUNCTION_FAILED. It must not throw or jump out.
typedef int (*multisplit_function_callback)(void *user, size_t size, const double *z, double *f);

// Sets `values`, which holds zeros, to the Jacobian at z: in the order of the problem's matrix, or
// without one row after row.
//
// It returns 0, or anything else to end the solve with MULTISPLIT_ERROR_FUNCTION_FAILED. It must not
// throw or jump out.
typedef int (*multisplit_jacobian_callback)(void *user,
                                            size_t size,
                                            const double *z,
                                            size_t nnz,
                                            double *values);

// The state of a running solve. Later versions may add fields at the end.
typedef struct multisplit_progress {
  // The iterations so far.
  size_t iterations;
  // The latest residual. During the sweeps of "auto" it is an estimate.
  double residual;
  // The residual that counts as converged.
  double tolerance;
  // The time since the solve began.
  double elapsed_seconds;
} multisplit_progress;

// Called before each iteration, on one thread, which need not be the caller's.
//
// It returns 0, or anything else to end the solve with MULTISPLIT_STATUS_STOPPED. It must not
// throw or jump out.
typedef int (*multisplit_progress_callback)(void *user, const struct multisplit_progress *progress);

// Called once before each iteration, as the progress callback is, with the iterate: `size` entries
// within the bounds, which are valid during the call.
//
// It returns 0, or anything else to end the solve with MULTISPLIT_STATUS_STOPPED. It must not
// throw or jump out.
typedef int (*multisplit_iterate_callback)(void *user,
                                           const struct multisplit_progress *progress,
                                           size_t size,
                                           const double *z);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The version of the library, such as "1.0.0".
const char *multisplit_version(void);

// Tells what kind of matrix the problem has, and whether the method is certain to converge on it.
//
// The problem needs no q, and `settings` may be null. It stores the findings in `*analysis`, or null
// on an error. Free them with multisplit_analysis_free.
//
// # Safety
//
// The problem's arrays exist, and nobody writes to them during the call.
enum multisplit_error multisplit_check(const struct multisplit_problem *problem,
                                       const struct multisplit_settings *settings,
                                       struct multisplit_analysis **analysis);

// Frees the findings, which may be null.
//
// # Safety
//
// They came from multisplit_check, and have not been freed.
void multisplit_analysis_free(struct multisplit_analysis *analysis);

// Sets each of `bounds` to a number that the error in that entry of z cannot exceed. They are
// INFINITY unless A, with the least slope of phi, can be proved to be H+.
//
// # Safety
//
// The problem's arrays exist. `z` and `bounds` have `size` entries.
enum multisplit_error multisplit_error_bound(const struct multisplit_problem *problem,
                                             const double *z,
                                             double *bounds,
                                             size_t size);

// Solves `count` problems from clamp(0, l, u), each on one of the threads. `settings` may be null.
//
// `z` gets their solutions one after the other, and `size` is the sum of the lengths of their q.
// A problem that is refused leaves its part of `z` unchanged, and the others are still solved.
// An outcome has no warning or error estimate: multisplit_solve_batch_with_reports gives those.
//
// # Safety
//
// `problems` and `outcomes` have `count` entries, and `z` has `size`. The problems' arrays exist,
// and do not overlap `z` or `outcomes`.
enum multisplit_error multisplit_solve_batch(const struct multisplit_problem *const *problems,
                                             size_t count,
                                             const struct multisplit_settings *settings,
                                             double *z,
                                             size_t size,
                                             struct multisplit_outcome *outcomes);

// Does what multisplit_solve_batch does, and stores the problems' reports in `*reports`, or null
// on an error. Free them with multisplit_reports_free. `reports` may be null.
//
// # Safety
//
// As for multisplit_solve_batch.
enum multisplit_error multisplit_solve_batch_with_reports(const struct multisplit_problem *const *problems,
                                                          size_t count,
                                                          const struct multisplit_settings *settings,
                                                          double *z,
                                                          size_t size,
                                                          struct multisplit_outcome *outcomes,
                                                          struct multisplit_reports **reports);

// Stores the report of the problem with this index in `*report`, or null on an error. It is valid
// until `reports` is freed, and its `blocks` is 0. A problem that was refused has no report.
enum multisplit_error multisplit_reports_get(const struct multisplit_reports *reports,
                                             size_t index,
                                             const struct multisplit_report **report);

// Frees the reports of a batch, which may be null.
void multisplit_reports_free(struct multisplit_reports *reports);

// Compares the problem's Jacobian at z with differences of its F, and stores the worst entry.
//
// # Safety
//
// The problem's arrays exist, `z` has `size` entries, and nobody writes to them during the call.
enum multisplit_error multisplit_check_jacobian(const struct multisplit_problem *problem,
                                                const double *z,
                                                size_t size,
                                                struct multisplit_discrepancy *worst);

// The cause of the calling thread's latest error, or "". It is valid until that thread's next
// error. Rows in it count from 0.
const char *multisplit_error_message(void);

// A problem with no part set.
struct multisplit_problem *multisplit_problem_new(void);

// Frees a problem, which may be null. Solvers that were made from it live on.
void multisplit_problem_free(struct multisplit_problem *problem);

// Sets the square matrix A, with `size + 1` offsets and `nnz` indices and values.
//
// `format` is a multisplit_format. Offsets and indices count from `base`, which is 0 or 1.
// Entries may be unsorted, and duplicates are added up.
enum multisplit_error multisplit_problem_set_matrix_i32(struct multisplit_problem *problem,
                                                        int format,
                                                        int base,
                                                        size_t size,
                                                        size_t nnz,
                                                        const int32_t *offsets,
                                                        const int32_t *indices,
                                                        const double *values);

// Sets the matrix A from 64-bit offsets and indices.
enum multisplit_error multisplit_problem_set_matrix_i64(struct multisplit_problem *problem,
                                                        int format,
                                                        int base,
                                                        size_t size,
                                                        size_t nnz,
                                                        const int64_t *offsets,
                                                        const int64_t *indices,
                                                        const double *values);

// Sets the vector q.
enum multisplit_error multisplit_problem_set_q(struct multisplit_problem *problem,
                                               const double *q,
                                               size_t size);

// Sets the lower bound of each row, which may be -INFINITY. Default 0.
enum multisplit_error multisplit_problem_set_lower(struct multisplit_problem *problem,
                                                   const double *lower,
                                                   size_t size);

// Sets one lower bound for all rows.
enum multisplit_error multisplit_problem_set_uniform_lower(struct multisplit_problem *problem,
                                                           double lower);

// Sets the upper bound of each row, which may be INFINITY. Default INFINITY.
enum multisplit_error multisplit_problem_set_upper(struct multisplit_problem *problem,
                                                   const double *upper,
                                                   size_t size);

// Sets one upper bound for all rows.
enum multisplit_error multisplit_problem_set_uniform_upper(struct multisplit_problem *problem,
                                                           double upper);

// Gives the place of each node, in `dimension` numbers a node, so that a solid is solved faster.
//
// The unknowns of a node must be adjacent. It replaces any modes, and an update ignores it.
enum multisplit_error multisplit_problem_set_coordinates(struct multisplit_problem *problem,
                                                         const double *coordinates,
                                                         size_t nodes,
                                                         size_t dimension);

// Gives vectors that the matrix nearly annihilates, in `count` numbers an unknown.
//
// It replaces any coordinates, and an update ignores it.
enum multisplit_error multisplit_problem_set_modes(struct multisplit_problem *problem,
                                                   const double *modes,
                                                   size_t size,
                                                   size_t count);

// Sets phi. A null function means no phi, and in an update removes it.
//
// # Safety
//
// `phi` and `user` stay valid for as long as a solver has this phi.
enum multisplit_error multisplit_problem_set_phi(struct multisplit_problem *problem,
                                                 multisplit_phi_callback phi,
                                                 void *user);

// Sets phi to an expression in z, such as "sqrt(z^2 + 0.25)".
//
// # Safety
//
// `expression` ends in a null character.
enum multisplit_error multisplit_problem_set_phi_expression(struct multisplit_problem *problem,
                                                            const char *expression);

// Promises that, within the bounds, the slope of the phi just set lies in this range.
enum multisplit_error multisplit_problem_set_phi_slopes(struct multisplit_problem *problem,
                                                        double least,
                                                        double greatest);

// Promises the same on the whole real line, as the guarantees of some methods need.
enum multisplit_error multisplit_problem_set_phi_global_slopes(struct multisplit_problem *problem,
                                                               double least,
                                                               double greatest);

// Makes it a general nonlinear problem of `size` unknowns, with F(z) in place of w and no q or phi.
//
// The matrix is then the Jacobian's pattern, whatever its values; without one the Jacobian is dense.
// If `jacobian` is null, it comes from differences of F.
//
// # Safety
//
// The functions and `user` stay valid for as long as a solver has them.
enum multisplit_error multisplit_problem_set_function(struct multisplit_problem *problem,
                                                      size_t size,
                                                      multisplit_function_callback f,
                                                      multisplit_jacobian_callback jacobian,
                                                      void *user);

// Sets the matrix B of the constraints low <= Bz <= high, which has a column for each unknown.
//
// It is stored as in multisplit_problem_set_matrix_i32, and multisplit_problem_set_sides gives the
// rest. Then w = Az + q + phi(z) - B'm, where the multipliers m are positive where the low side
// holds, and negative where the high side does. In an update, B may have any pattern and any
// number of rows.
enum multisplit_error multisplit_problem_set_constraints_i32(struct multisplit_problem *problem,
                                                             int format,
                                                             int base,
                                                             size_t rows,
                                                             size_t columns,
                                                             size_t nnz,
                                                             const int32_t *offsets,
                                                             const int32_t *indices,
                                                             const double *values);

// Sets the matrix B from 64-bit offsets and indices.
enum multisplit_error multisplit_problem_set_constraints_i64(struct multisplit_problem *problem,
                                                             int format,
                                                             int base,
                                                             size_t rows,
                                                             size_t columns,
                                                             size_t nnz,
                                                             const int64_t *offsets,
                                                             const int64_t *indices,
                                                             const double *values);

// Sets the sides of `count` constraints. Equal sides make a tie. An entry may be infinite, and a
// null array has no limit in any row.
//
// An update with sides alone keeps B.
enum multisplit_error multisplit_problem_set_sides(struct multisplit_problem *problem,
                                                   const double *low,
                                                   const double *high,
                                                   size_t count);

// The default settings.
struct multisplit_settings *multisplit_settings_new(void);

// Frees settings, which may be null. Solvers that were made with them live on.
void multisplit_settings_free(struct multisplit_settings *settings);

// The method, such as "tmmsor". Default "auto".
//
// # Safety
//
// `method` ends in a null character.
enum multisplit_error multisplit_settings_set_method(struct multisplit_settings *settings,
                                                     const char *method);

// The number of threads. With 1, the solve runs on the caller's thread. The default is every
// core, or fewer for a small problem.
enum multisplit_error multisplit_settings_set_threads(struct multisplit_settings *settings,
                                                      int threads);

// How workers are tied to CPUs: "automatic" (the default), "compact", "spread", "none", or a list
// such as "0,2,4".
//
// # Safety
//
// `pinning` ends in a null character.
enum multisplit_error multisplit_settings_set_pinning(struct multisplit_settings *settings,
                                                      const char *pinning);

// The vector instructions: "portable", "avx2" or "avx512". The default is the widest at hand.
//
// # Safety
//
// `name` ends in a null character.
enum multisplit_error multisplit_settings_set_instruction_set(struct multisplit_settings *settings,
                                                              const char *name);

// Stops at this residual. Given without rtol, it turns that off.
enum multisplit_error multisplit_settings_set_tol(struct multisplit_settings *settings, double tol);

// Stops at this fraction of the residual at clamp(0, l, u). With neither tolerance it is 1e-8.
enum multisplit_error multisplit_settings_set_rtol(struct multisplit_settings *settings,
                                                   double rtol);

// Stops after this many iterations. Default 100,000.
enum multisplit_error multisplit_settings_set_max_iterations(struct multisplit_settings *settings,
                                                             int max_iterations);

// Stops this far into a solve, or within about a second after. Default INFINITY.
enum multisplit_error multisplit_settings_set_time_limit(struct multisplit_settings *settings,
                                                         double seconds);

// The most bytes that a sparse factorisation may take. Default 4 GiB.
enum multisplit_error multisplit_settings_set_memory_limit(struct multisplit_settings *settings,
                                                           uint64_t bytes);

// Whether the report keeps the residual of every iterate. Default 0, for no.
enum multisplit_error multisplit_settings_set_history(struct multisplit_settings *settings,
                                                      int history);

// The relaxation of the SOR and AOR forms. Default 1.
enum multisplit_error multisplit_settings_set_alpha(struct multisplit_settings *settings,
                                                    double alpha);

// The acceleration of the AOR forms. Default alpha.
enum multisplit_error multisplit_settings_set_beta(struct multisplit_settings *settings,
                                                   double beta);

// An alpha for each block, in place of one for all. They are copied, and repeat if there are fewer
// than blocks.
//
// # Safety
//
// `alphas` has `size` entries.
enum multisplit_error multisplit_settings_set_block_alphas(struct multisplit_settings *settings,
                                                           const double *alphas,
                                                           size_t size);

// A beta for each block, in place of one for all. They are copied, and repeat if there are fewer
// than blocks.
//
// # Safety
//
// `betas` has `size` entries.
enum multisplit_error multisplit_settings_set_block_betas(struct multisplit_settings *settings,
                                                          const double *betas,
                                                          size_t size);

// Anderson acceleration of a splitting method over this many iterations, at most 32. Default 0,
// which is none.
enum multisplit_error multisplit_settings_set_anderson(struct multisplit_settings *settings,
                                                       int depth);

// The local iterations of each block between two combinations. Default 1. The two-sweep methods
// have no such form.
enum multisplit_error multisplit_settings_set_inner_sweeps(struct multisplit_settings *settings,
                                                           int sweeps);

// The scale of the modulus iterate. It has no effect on z.
enum multisplit_error multisplit_settings_set_gamma(struct multisplit_settings *settings,
                                                    double gamma);

// The weight of the latest iterate in the two-sweep methods. Default 1.
enum multisplit_error multisplit_settings_set_theta(struct multisplit_settings *settings,
                                                    double theta);

// The positive diagonal Omega, which is copied. The default is made from A's diagonal.
//
// # Safety
//
// `shift` has `size` entries.
enum multisplit_error multisplit_settings_set_shift(struct multisplit_settings *settings,
                                                    const double *shift,
                                                    size_t size);

// One Omega for all rows.
enum multisplit_error multisplit_settings_set_uniform_shift(struct multisplit_settings *settings,
                                                            double shift);

// Omega as this multiple of A's diagonal. It follows an update of A.
enum multisplit_error multisplit_settings_set_relative_shift(struct multisplit_settings *settings,
                                                             double multiple);

// Takes Omega from the extreme eigenvalues of the splitting's M.
enum multisplit_error multisplit_settings_set_quasi_optimal_shift(struct multisplit_settings *settings);

// One of the diagonals Omega_1 to Omega_4, by its `number`, which is copied. If `size` is 1, that
// entry serves all rows.
//
// # Safety
//
// `omega` has `size` entries.
enum multisplit_error multisplit_settings_set_omega(struct multisplit_settings *settings,
                                                    int number,
                                                    const double *omega,
                                                    size_t size);

// M_2 of the two-sweep methods: "whole" (the default) or "upper".
//
// # Safety
//
// `name` ends in a null character.
enum multisplit_error multisplit_settings_set_second_splitting(struct multisplit_settings *settings,
                                                               const char *name);

// Your own M of "mms" and "smms", which is copied from the matrix of `holder`.
//
// # Safety
//
// The arrays of the matrix exist, and nobody writes to them during the call.
enum multisplit_error multisplit_settings_set_splitting(struct multisplit_settings *settings,
                                                        const struct multisplit_problem *holder);

// The splitting M = A.
enum multisplit_error multisplit_settings_set_whole_splitting(struct multisplit_settings *settings);

// The strictly lower triangular Phi of "mgfp", which is copied from the matrix of `holder`.
//
// # Safety
//
// The arrays of the matrix exist, and nobody writes to them during the call.
enum multisplit_error multisplit_settings_set_coupling(struct multisplit_settings *settings,
                                                       const struct multisplit_problem *holder);

// Phi = factor (L + U'), where A = D - L - U. Default 0.1.
enum multisplit_error multisplit_settings_set_scaled_coupling(struct multisplit_settings *settings,
                                                              double factor);

// Which rows form a block: "contiguous" (the default) or "interleaved". It replaces any overlap or
// weights, as each of those replaces the others.
//
// # Safety
//
// `name` ends in a null character.
enum multisplit_error multisplit_settings_set_partition(struct multisplit_settings *settings,
                                                        const char *name);

// Contiguous blocks that reach this many rows further on both sides, with weights that fade.
enum multisplit_error multisplit_settings_set_overlap(struct multisplit_settings *settings,
                                                      int rows);

// The diagonals of the weights E_k, one after the other, which are copied. They are nonnegative, and
// add up to 1 in every row.
//
// # Safety
//
// `weights` has `blocks` times `size` entries.
enum multisplit_error multisplit_settings_set_weights(struct multisplit_settings *settings,
                                                      const double *weights,
                                                      size_t blocks,
                                                      size_t size);

// The number of blocks. The default depends on the matrix alone.
enum multisplit_error multisplit_settings_set_blocks(struct multisplit_settings *settings,
                                                     int blocks);

// The order of the rows inside the solver: "automatic" (the default), "natural" or "locality".
//
// # Safety
//
// `ordering` ends in a null character.
enum multisplit_error multisplit_settings_set_ordering(struct multisplit_settings *settings,
                                                       const char *ordering);

// The two half-steps of each block, such as "forward/backward,backward-whole". One name stands for
// both, and a list shorter than the number of blocks repeats.
//
// # Safety
//
// `sweeps` ends in a null character.
enum multisplit_error multisplit_settings_set_sweeps(struct multisplit_settings *settings,
                                                     const char *sweeps);

// Checks and copies the problem, and starts the threads. `settings` may be null for the defaults.
//
// It stores the new solver in `*solver`, or null on an error.
//
// # Safety
//
// The problem's arrays exist, and nobody writes to them during the call.
enum multisplit_error multisplit_solver_new(const struct multisplit_problem *problem,
                                            const struct multisplit_settings *settings,
                                            struct multisplit_solver **solver);

// Ends the threads and frees the solver, which may be null but must not be in a call.
void multisplit_solver_free(struct multisplit_solver *solver);

// Replaces the parts that are set in `changes`, and keeps the rest.
//
// A new matrix has the old pattern, stored zeros included. A solver with F takes new bounds and
// functions. On an error nothing changes.
//
// # Safety
//
// The solver and the arrays of `changes` exist, and nobody writes to those during the call.
enum multisplit_error multisplit_solver_update(struct multisplit_solver *solver,
                                               const struct multisplit_problem *changes);

// Takes those of tol, rtol, max_iterations and time_limit that are set in `settings` for later
// solves, and keeps the set-up and the others. The rest of `settings` is ignored.
//
// One tolerance alone turns the other off, and a time limit of INFINITY lifts the limit.
//
// # Safety
//
// The solver exists.
enum multisplit_error multisplit_solver_set_limits(struct multisplit_solver *solver,
                                                   const struct multisplit_settings *settings);

// Sets the progress callback of later solves. A null function removes it.
//
// # Safety
//
// The solver exists, and `progress` and `user` stay valid for as long as it has this callback.
enum multisplit_error multisplit_solver_set_progress(struct multisplit_solver *solver,
                                                     multisplit_progress_callback progress,
                                                     void *user);

// Sets the callback that sees the iterates of later solves. A null function removes it.
//
// It changes neither the result nor the iterations, but sweeps take longer.
//
// # Safety
//
// The solver exists, and `on_iterate` and `user` stay valid for as long as it has this callback.
enum multisplit_error multisplit_solver_set_on_iterate(struct multisplit_solver *solver,
                                                       multisplit_iterate_callback on_iterate,
                                                       void *user);

// Gives the next solve the iterate before its start, for a two-sweep method. It is copied.
//
// # Safety
//
// The solver exists, and `previous` has `size` entries.
enum multisplit_error multisplit_solver_set_previous(struct multisplit_solver *solver,
                                                     const double *previous,
                                                     size_t size);

// Solves from `z`, and leaves the result there. Zeros give a cold start. `w` may be null.
//
// Failing to converge is no error, so look at `(*report)->status`. The solver owns the report,
// which is valid until its next solve. On an error `*report` is null and `z` is unchanged.
//
// # Safety
//
// The solver exists. `z` and `w` have `size` entries, and nobody else uses them during the call.
enum multisplit_error multisplit_solver_solve_into(struct multisplit_solver *solver,
                                                   double *z,
                                                   double *w,
                                                   size_t size,
                                                   const struct multisplit_report **report);

// The same for a problem with `count` constraints, whose `multipliers` are a start and a result as
// z is. multisplit_solver_solve_into starts them at zero.
//
// # Safety
//
// As there, and `multipliers` has `count` entries.
enum multisplit_error multisplit_solver_solve_with_multipliers(struct multisplit_solver *solver,
                                                               double *z,
                                                               double *w,
                                                               size_t size,
                                                               double *multipliers,
                                                               size_t count,
                                                               const struct multisplit_report **report);

// Turns the gradient of a loss with respect to z into those with respect to q and each bound, by
// one linear solve. The latest solve must have converged, with no update since.
//
// Any of the results may be null. The entry of A in row i and column j gets `q[i] * z[j]`; those go to
// `values`, in the order of the matrix of `pattern`, which may be null if `values` is.
// A row that is on a bound with w = 0 counts as held there. multisplit_solver_gradient_report
// tells how accurate the gradient is. `dloss_dz` may go on with an entry for each multiplier, which
// `size` then counts too.
//
// # Safety
//
// The solver and the arrays of `pattern` exist. `values` has as many entries as that matrix, and the
// other arrays have `size`.
enum multisplit_error multisplit_solver_gradient(struct multisplit_solver *solver,
                                                 const double *dloss_dz,
                                                 size_t size,
                                                 double *q,
                                                 double *lower,
                                                 double *upper,
                                                 const struct multisplit_problem *pattern,
                                                 double *values);

// Writes the rest of the latest gradient: that for the `low` and `high` side of each of the `count`
// constraints, and for the `values` of the matrix B of `pattern`, in its order.
//
// Any of the results may be null, and `pattern` may be if `values` is. Moving both sides of a tie
// gets the sum of their entries.
//
// # Safety
//
// The solver and the arrays of `pattern` exist. `values` has as many entries as that matrix, and the
// other arrays have `count`.
enum multisplit_error multisplit_solver_constraint_gradient(struct multisplit_solver *solver,
                                                            double *low,
                                                            double *high,
                                                            size_t count,
                                                            const struct multisplit_problem *pattern,
                                                            double *values);

// Stores the report of the latest gradient's linear solve in `*report`, or null on an error. Its
// warning and error estimate are of the gradient for q. It is valid until the next gradient.
//
// # Safety
//
// The solver exists.
enum multisplit_error multisplit_solver_gradient_report(struct multisplit_solver *solver,
                                                        const struct multisplit_report **report);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* MULTISPLIT_H */
