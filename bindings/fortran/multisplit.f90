!> The Fortran 2008 interface of multisplit. multisplit.h describes each function.
!>
!> Names and error codes are those of C. Strings need no null character, arrays bring their own
!> length, and indices count from 1 unless `base` says otherwise. A problem remembers where its
!> arrays are, so the compiler insists that they are contiguous and have the `target` attribute.
module multisplit
  use, intrinsic :: iso_c_binding
  implicit none
  private

  public :: multisplit_report, multisplit_progress
  public :: multisplit_phi_callback, multisplit_progress_callback
  public :: multisplit_function_callback, multisplit_jacobian_callback, multisplit_discrepancy
  public :: multisplit_problem_set_function, multisplit_check_jacobian
  public :: multisplit_analysis, multisplit_check, multisplit_analysis_free, multisplit_error_bound
  public :: multisplit_outcome, multisplit_solve_batch, multisplit_solver_gradient
  public :: multisplit_reports_get, multisplit_reports_free, multisplit_solver_gradient_report
  public :: multisplit_problem_set_phi_global_slopes, multisplit_solver_set_previous
  public :: multisplit_settings_set_partition, multisplit_settings_set_weights
  public :: multisplit_settings_set_sweeps, multisplit_settings_set_second_splitting
  public :: multisplit_settings_set_omega, multisplit_settings_set_instruction_set
  public :: multisplit_version, multisplit_error_message, multisplit_text
  public :: multisplit_problem_new, multisplit_problem_free, multisplit_problem_set_matrix
  public :: multisplit_problem_set_q, multisplit_problem_set_lower, multisplit_problem_set_upper
  public :: multisplit_problem_set_phi, multisplit_problem_set_phi_expression
  public :: multisplit_problem_set_coordinates, multisplit_problem_set_modes
  public :: multisplit_problem_set_constraints, multisplit_problem_set_sides
  public :: multisplit_solver_constraint_gradient
  public :: multisplit_settings_new, multisplit_settings_free, multisplit_settings_set_method
  public :: multisplit_settings_set_shift, multisplit_settings_set_ordering
  public :: multisplit_settings_set_pinning, multisplit_settings_set_memory_limit
  public :: multisplit_problem_set_phi_slopes, multisplit_solver_new, multisplit_solver_free
  public :: multisplit_solver_update, multisplit_solver_set_progress, multisplit_solver_solve_into
  public :: multisplit_solver_set_limits, multisplit_solver_set_on_iterate, multisplit_iterate_callback
  public :: multisplit_settings_set_block_alphas, multisplit_settings_set_block_betas

  integer(c_int), parameter, public :: &
    MULTISPLIT_ERROR_NONE = 0, MULTISPLIT_ERROR_BAD_ARGUMENT = 1, &
    MULTISPLIT_ERROR_WRONG_LENGTH = 2, MULTISPLIT_ERROR_MALFORMED_MATRIX = 3, &
    MULTISPLIT_ERROR_NOT_FINITE = 4, MULTISPLIT_ERROR_CROSSED_BOUNDS = 5, &
    MULTISPLIT_ERROR_BAD_DIAGONAL = 6, MULTISPLIT_ERROR_BAD_PARAMETER = 7, &
    MULTISPLIT_ERROR_UNSUPPORTED = 8, MULTISPLIT_ERROR_PATTERN_CHANGED = 9, &
    MULTISPLIT_ERROR_MEMORY_LIMIT = 10, MULTISPLIT_ERROR_THREADS = 11, &
    MULTISPLIT_ERROR_PHI_FAILED = 12, MULTISPLIT_ERROR_BUSY = 13, MULTISPLIT_ERROR_INTERNAL = 14, &
    MULTISPLIT_ERROR_FUNCTION_FAILED = 15, MULTISPLIT_ERROR_NO_GRADIENT = 16
  integer(c_int), parameter, public :: MULTISPLIT_UNDEFINED = 1
  integer(c_int), parameter, public :: &
    MULTISPLIT_STATUS_CONVERGED = 0, MULTISPLIT_STATUS_ITERATION_LIMIT = 1, &
    MULTISPLIT_STATUS_TIME_LIMIT = 2, MULTISPLIT_STATUS_DIVERGED = 3, &
    MULTISPLIT_STATUS_STALLED = 4, MULTISPLIT_STATUS_STOPPED = 5
  integer(c_int), parameter, public :: MULTISPLIT_FORMAT_CSR = 0, MULTISPLIT_FORMAT_CSC = 1

  type, bind(c) :: multisplit_report
    integer(c_int) :: status
    character(kind=c_char) :: method(28)
    integer(c_size_t) :: iterations
    real(c_double) :: residual, tolerance
    integer(c_size_t) :: threads, blocks
    real(c_double) :: setup_seconds, solve_seconds
    type(c_ptr) :: history
    integer(c_size_t) :: history_length
    !> multisplit_text turns these into strings.
    type(c_ptr) :: cause = c_null_ptr, explanation = c_null_ptr, warning = c_null_ptr
    real(c_double) :: error_estimate = 0
    type(c_ptr) :: certificate = c_null_ptr
    integer(c_size_t) :: evaluations = 0, jacobians = 0
    integer(c_int) :: error_is_bound = 0
    integer(c_size_t) :: cycles = 0
  end type

  !> The row and the column count from 0.
  type, bind(c) :: multisplit_discrepancy
    integer(c_size_t) :: row, column
    real(c_double) :: given, estimated, error
  end type

  type, bind(c) :: multisplit_outcome
    integer(c_int) :: error, status
    integer(c_size_t) :: iterations
    real(c_double) :: residual
  end type

  type, bind(c) :: multisplit_analysis
    type(c_ptr) :: verdict, condition, reason, dominance, table
    integer(c_int) :: is_symmetric, is_z_matrix, is_m_matrix, is_h_plus
    real(c_double) :: jacobi_radius(2), alpha_range(2), beta_range(2), theta_range(2)
  end type

  type, bind(c) :: multisplit_progress
    integer(c_size_t) :: iterations
    real(c_double) :: residual, tolerance, elapsed_seconds
  end type

  abstract interface
    !> The entries of `rows` count from 0. Several threads call this at once.
    integer(c_int) function multisplit_phi_callback(user, count, rows, z, values) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_size_t), value :: count
      integer(c_size_t), intent(in) :: rows(count)
      real(c_double), intent(in) :: z(count)
      real(c_double), intent(out) :: values(count)
    end function

    integer(c_int) function multisplit_progress_callback(user, progress) bind(c)
      import
      type(c_ptr), value :: user
      type(multisplit_progress), intent(in) :: progress
    end function

    integer(c_int) function multisplit_iterate_callback(user, progress, n, z) bind(c)
      import
      type(c_ptr), value :: user
      type(multisplit_progress), intent(in) :: progress
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: z(n)
    end function

    integer(c_int) function multisplit_function_callback(user, n, z, f) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: z(n)
      real(c_double), intent(inout) :: f(n)
    end function

    !> Without a pattern, `values` holds row after row, which is the transpose of a Fortran matrix.
    integer(c_int) function multisplit_jacobian_callback(user, n, z, nnz, values) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_size_t), value :: n, nnz
      real(c_double), intent(in) :: z(n)
      real(c_double), intent(inout) :: values(nnz)
    end function

    integer(c_int) function real_setter(settings, number) bind(c)
      import
      type(c_ptr), value :: settings
      real(c_double), value :: number
    end function

    integer(c_int) function array_setter(settings, numbers, n) bind(c)
      import
      type(c_ptr), value :: settings
      real(c_double), intent(in) :: numbers(*)
      integer(c_size_t), value :: n
    end function

    integer(c_int) function plain_setter(settings) bind(c)
      import
      type(c_ptr), value :: settings
    end function

    integer(c_int) function matrix_setter(settings, holder) bind(c)
      import
      type(c_ptr), value :: settings, holder
    end function

    integer(c_int) function text_setter(handle, text) bind(c)
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: text(*)
    end function

    integer(c_int) function integer_setter(settings, number) bind(c)
      import
      type(c_ptr), value :: settings
      integer(c_int), value :: number
    end function
  end interface

  procedure(real_setter), bind(c), public :: multisplit_settings_set_alpha, &
    multisplit_settings_set_beta, multisplit_settings_set_theta, multisplit_settings_set_tol, &
    multisplit_settings_set_rtol, multisplit_settings_set_time_limit, &
    multisplit_settings_set_gamma, multisplit_settings_set_scaled_coupling, &
    multisplit_settings_set_relative_shift
  procedure(integer_setter), bind(c), public :: multisplit_settings_set_blocks, &
    multisplit_settings_set_threads, multisplit_settings_set_max_iterations, &
    multisplit_settings_set_history, multisplit_settings_set_overlap, &
    multisplit_settings_set_anderson, multisplit_settings_set_inner_sweeps
  procedure(plain_setter), bind(c), public :: multisplit_settings_set_quasi_optimal_shift, &
    multisplit_settings_set_whole_splitting
  procedure(matrix_setter), bind(c), public :: multisplit_settings_set_splitting, &
    multisplit_settings_set_coupling

  ! The other functions of the C library. Those whose names start with c_ are wrapped below.
  interface
    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
    type(c_ptr) function c_version() bind(c, name='multisplit_version')
      import
    end function
    type(c_ptr) function c_error_message() bind(c, name='multisplit_error_message')
      import
    end function
    type(c_ptr) function multisplit_problem_new() bind(c)
      import
    end function
    type(c_ptr) function multisplit_settings_new() bind(c)
      import
    end function
    subroutine multisplit_problem_free(problem) bind(c)
      import
      type(c_ptr), value :: problem
    end subroutine
    subroutine multisplit_settings_free(settings) bind(c)
      import
      type(c_ptr), value :: settings
    end subroutine
    subroutine multisplit_solver_free(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine
    integer(c_int) function c_set_i32(problem, format, base, n, nnz, offsets, indices, values) &
        bind(c, name='multisplit_problem_set_matrix_i32')
      import
      type(c_ptr), value :: problem
      integer(c_int), value :: format, base
      integer(c_size_t), value :: n, nnz
      integer(c_int32_t), intent(in) :: offsets(*), indices(*)
      real(c_double), intent(in) :: values(*)
    end function
    integer(c_int) function c_set_i64(problem, format, base, n, nnz, offsets, indices, values) &
        bind(c, name='multisplit_problem_set_matrix_i64')
      import
      type(c_ptr), value :: problem
      integer(c_int), value :: format, base
      integer(c_size_t), value :: n, nnz
      integer(c_int64_t), intent(in) :: offsets(*), indices(*)
      real(c_double), intent(in) :: values(*)
    end function
    integer(c_int) function c_set_constraints_i32(problem, format, base, m, n, nnz, offsets, indices, &
        values) bind(c, name='multisplit_problem_set_constraints_i32')
      import
      type(c_ptr), value :: problem
      integer(c_int), value :: format, base
      integer(c_size_t), value :: m, n, nnz
      integer(c_int32_t), intent(in) :: offsets(*), indices(*)
      real(c_double), intent(in) :: values(*)
    end function
    integer(c_int) function c_set_constraints_i64(problem, format, base, m, n, nnz, offsets, indices, &
        values) bind(c, name='multisplit_problem_set_constraints_i64')
      import
      type(c_ptr), value :: problem
      integer(c_int), value :: format, base
      integer(c_size_t), value :: m, n, nnz
      integer(c_int64_t), intent(in) :: offsets(*), indices(*)
      real(c_double), intent(in) :: values(*)
    end function
    integer(c_int) function c_set_sides(problem, low, high, m) &
        bind(c, name='multisplit_problem_set_sides')
      import
      type(c_ptr), value :: problem, low, high
      integer(c_size_t), value :: m
    end function
    integer(c_int) function c_set_q(problem, q, n) bind(c, name='multisplit_problem_set_q')
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: q(*)
      integer(c_size_t), value :: n
    end function
    integer(c_int) function c_set_lower(problem, lower, n) &
        bind(c, name='multisplit_problem_set_lower')
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: lower(*)
      integer(c_size_t), value :: n
    end function
    integer(c_int) function c_set_upper(problem, upper, n) &
        bind(c, name='multisplit_problem_set_upper')
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: upper(*)
      integer(c_size_t), value :: n
    end function
    integer(c_int) function c_set_coordinates(problem, coordinates, nodes, dimension) &
        bind(c, name='multisplit_problem_set_coordinates')
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: coordinates(*)
      integer(c_size_t), value :: nodes, dimension
    end function
    integer(c_int) function c_set_modes(problem, modes, n, count) &
        bind(c, name='multisplit_problem_set_modes')
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: modes(*)
      integer(c_size_t), value :: n, count
    end function
    integer(c_int) function multisplit_problem_set_uniform_lower(problem, lower) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: lower
    end function
    integer(c_int) function multisplit_problem_set_uniform_upper(problem, upper) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: upper
    end function
    integer(c_int) function c_set_phi(problem, phi, user) &
        bind(c, name='multisplit_problem_set_phi')
      import
      type(c_ptr), value :: problem
      type(c_funptr), value :: phi
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_set_function(problem, n, f, jacobian, user) &
        bind(c, name='multisplit_problem_set_function')
      import
      type(c_ptr), value :: problem, user
      integer(c_size_t), value :: n
      type(c_funptr), value :: f, jacobian
    end function
    integer(c_int) function c_check_jacobian(problem, z, n, worst) &
        bind(c, name='multisplit_check_jacobian')
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: z(*)
      integer(c_size_t), value :: n
      type(multisplit_discrepancy), intent(out) :: worst
    end function
    integer(c_int) function c_set_progress(solver, progress, user) &
        bind(c, name='multisplit_solver_set_progress')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: progress
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_set_on_iterate(solver, on_iterate, user) &
        bind(c, name='multisplit_solver_set_on_iterate')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: on_iterate
      type(c_ptr), value :: user
    end function
    integer(c_int) function multisplit_problem_set_phi_slopes(problem, least, greatest) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: least, greatest
    end function
    integer(c_int) function multisplit_problem_set_phi_global_slopes(problem, least, greatest) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: least, greatest
    end function
    integer(c_int) function c_set_omega(settings, number, omega, n) &
        bind(c, name='multisplit_settings_set_omega')
      import
      type(c_ptr), value :: settings
      integer(c_int), value :: number
      real(c_double), intent(in) :: omega(*)
      integer(c_size_t), value :: n
    end function
    integer(c_int) function c_set_weights(settings, weights, blocks, n) &
        bind(c, name='multisplit_settings_set_weights')
      import
      type(c_ptr), value :: settings
      real(c_double), intent(in) :: weights(*)
      integer(c_size_t), value :: blocks, n
    end function
    integer(c_int) function c_set_previous(solver, previous, n) &
        bind(c, name='multisplit_solver_set_previous')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: previous(*)
      integer(c_size_t), value :: n
    end function
    integer(c_int) function c_gradient(solver, dloss_dz, n, q, lower, upper, pattern, values) &
        bind(c, name='multisplit_solver_gradient')
      import
      type(c_ptr), value :: solver, pattern, values
      real(c_double), intent(in) :: dloss_dz(*)
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: q(*), lower(*), upper(*)
    end function
    integer(c_int) function c_constraint_gradient(solver, low, high, m, pattern, values) &
        bind(c, name='multisplit_solver_constraint_gradient')
      import
      type(c_ptr), value :: solver, pattern, values
      real(c_double), intent(out) :: low(*), high(*)
      integer(c_size_t), value :: m
    end function
    integer(c_int) function c_gradient_report(solver, report) &
        bind(c, name='multisplit_solver_gradient_report')
      import
      type(c_ptr), value :: solver
      type(c_ptr), intent(out) :: report
    end function
    integer(c_int) function c_solve_batch(problems, count, settings, z, n, outcomes, reports) &
        bind(c, name='multisplit_solve_batch_with_reports')
      import
      type(c_ptr), intent(in) :: problems(*)
      type(c_ptr), value :: settings, reports
      integer(c_size_t), value :: count, n
      real(c_double), intent(inout) :: z(*)
      type(multisplit_outcome), intent(out) :: outcomes(*)
    end function
    integer(c_int) function c_reports_get(reports, index, report) &
        bind(c, name='multisplit_reports_get')
      import
      type(c_ptr), value :: reports
      integer(c_size_t), value :: index
      type(c_ptr), intent(out) :: report
    end function
    subroutine multisplit_reports_free(reports) bind(c)
      import
      type(c_ptr), value :: reports
    end subroutine
    integer(c_int) function c_check(problem, settings, analysis) bind(c, name='multisplit_check')
      import
      type(c_ptr), value :: problem, settings
      type(c_ptr), intent(out) :: analysis
    end function
    subroutine c_analysis_free(analysis) bind(c, name='multisplit_analysis_free')
      import
      type(multisplit_analysis), intent(in) :: analysis
    end subroutine
    integer(c_int) function c_error_bound(problem, z, bounds, n) &
        bind(c, name='multisplit_error_bound')
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: z(*)
      real(c_double), intent(out) :: bounds(*)
      integer(c_size_t), value :: n
    end function
    integer(c_int) function c_set_shift(settings, shift, n) &
        bind(c, name='multisplit_settings_set_shift')
      import
      type(c_ptr), value :: settings
      real(c_double), intent(in) :: shift(*)
      integer(c_size_t), value :: n
    end function
    integer(c_int) function multisplit_settings_set_uniform_shift(settings, shift) bind(c)
      import
      type(c_ptr), value :: settings
      real(c_double), value :: shift
    end function
    integer(c_int) function multisplit_settings_set_memory_limit(settings, bytes) bind(c)
      import
      type(c_ptr), value :: settings
      integer(c_int64_t), value :: bytes
    end function
    integer(c_int) function multisplit_solver_new(problem, settings, solver) bind(c)
      import
      type(c_ptr), value :: problem, settings
      type(c_ptr), intent(out) :: solver
    end function
    integer(c_int) function multisplit_solver_update(solver, changes) bind(c)
      import
      type(c_ptr), value :: solver, changes
    end function
    integer(c_int) function multisplit_solver_set_limits(solver, settings) bind(c)
      import
      type(c_ptr), value :: solver, settings
    end function
    integer(c_int) function c_solve_with_multipliers(solver, z, w, n, multipliers, m, report) &
        bind(c, name='multisplit_solver_solve_with_multipliers')
      import
      type(c_ptr), value :: solver, w
      real(c_double), intent(inout) :: z(*), multipliers(*)
      integer(c_size_t), value :: n, m
      type(c_ptr), intent(out) :: report
    end function
    integer(c_int) function c_solve_into(solver, z, w, n, report) &
        bind(c, name='multisplit_solver_solve_into')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: z(*)
      type(c_ptr), value :: w
      integer(c_size_t), value :: n
      type(c_ptr), intent(out) :: report
    end function
  end interface

  procedure(text_setter), bind(c, name='multisplit_problem_set_phi_expression') :: c_set_phi_expression
  procedure(text_setter), bind(c, name='multisplit_settings_set_method') :: c_set_method
  procedure(text_setter), bind(c, name='multisplit_settings_set_ordering') :: c_set_ordering
  procedure(text_setter), bind(c, name='multisplit_settings_set_pinning') :: c_set_pinning
  procedure(text_setter), bind(c, name='multisplit_settings_set_partition') :: c_set_partition
  procedure(text_setter), bind(c, name='multisplit_settings_set_sweeps') :: c_set_sweeps
  procedure(text_setter), bind(c, name='multisplit_settings_set_second_splitting') :: c_set_second_splitting
  procedure(text_setter), bind(c, name='multisplit_settings_set_instruction_set') :: c_set_instruction_set
  procedure(array_setter), bind(c, name='multisplit_settings_set_block_alphas') :: c_set_block_alphas
  procedure(array_setter), bind(c, name='multisplit_settings_set_block_betas') :: c_set_block_betas

  interface multisplit_problem_set_matrix
    module procedure set_matrix_i32, set_matrix_i64
  end interface

  !> `shape` is the numbers of rows and of columns.
  interface multisplit_problem_set_constraints
    module procedure set_constraints_i32, set_constraints_i64
  end interface

  interface multisplit_problem_set_lower
    procedure set_lower, multisplit_problem_set_uniform_lower
  end interface

  interface multisplit_problem_set_upper
    procedure set_upper, multisplit_problem_set_uniform_upper
  end interface

  interface multisplit_settings_set_shift
    procedure set_shift, multisplit_settings_set_uniform_shift
  end interface

contains

  function multisplit_version() result(text)
    character(:), allocatable :: text
    text = multisplit_text(c_version())
  end function

  function multisplit_error_message() result(text)
    character(:), allocatable :: text
    text = multisplit_text(c_error_message())
  end function

  !> The shorter of `indices` and `values` counts, so one may have spare room, and none is overrun.
  integer(c_int) function set_matrix_i32(problem, format, offsets, indices, values, base)
    type(c_ptr), intent(in) :: problem
    integer(c_int), intent(in) :: format
    integer(c_int32_t), intent(in), pointer, contiguous :: offsets(:), indices(:)
    real(c_double), intent(in), pointer, contiguous :: values(:)
    integer(c_int), intent(in), optional :: base
    set_matrix_i32 = c_set_i32(problem, format, base_or_one(base), size(offsets, kind=c_size_t) - 1, &
      min(size(indices, kind=c_size_t), size(values, kind=c_size_t)), offsets, indices, values)
  end function

  integer(c_int) function set_matrix_i64(problem, format, offsets, indices, values, base)
    type(c_ptr), intent(in) :: problem
    integer(c_int), intent(in) :: format
    integer(c_int64_t), intent(in), pointer, contiguous :: offsets(:), indices(:)
    real(c_double), intent(in), pointer, contiguous :: values(:)
    integer(c_int), intent(in), optional :: base
    set_matrix_i64 = c_set_i64(problem, format, base_or_one(base), size(offsets, kind=c_size_t) - 1, &
      min(size(indices, kind=c_size_t), size(values, kind=c_size_t)), offsets, indices, values)
  end function

  integer(c_int) function set_constraints_i32(problem, format, shape, offsets, indices, values, base) &
      result(error)
    type(c_ptr), intent(in) :: problem
    integer(c_int), intent(in) :: format, shape(2)
    integer(c_int32_t), intent(in), pointer, contiguous :: offsets(:), indices(:)
    real(c_double), intent(in), pointer, contiguous :: values(:)
    integer(c_int), intent(in), optional :: base
    integer(c_size_t) :: extents(2)
    extents = stored_shape(format, shape, size(offsets, kind=c_size_t))
    error = c_set_constraints_i32(problem, format, base_or_one(base), extents(1), extents(2), &
      min(size(indices, kind=c_size_t), size(values, kind=c_size_t)), offsets, indices, values)
  end function

  integer(c_int) function set_constraints_i64(problem, format, shape, offsets, indices, values, base) &
      result(error)
    type(c_ptr), intent(in) :: problem
    integer(c_int), intent(in) :: format, shape(2)
    integer(c_int64_t), intent(in), pointer, contiguous :: offsets(:), indices(:)
    real(c_double), intent(in), pointer, contiguous :: values(:)
    integer(c_int), intent(in), optional :: base
    integer(c_size_t) :: extents(2)
    extents = stored_shape(format, shape, size(offsets, kind=c_size_t))
    error = c_set_constraints_i64(problem, format, base_or_one(base), extents(1), extents(2), &
      min(size(indices, kind=c_size_t), size(values, kind=c_size_t)), offsets, indices, values)
  end function

  !> The shape, cut down to the rows or columns that have offsets, so that these are not overrun.
  function stored_shape(format, shape, offsets) result(extents)
    integer(c_int), intent(in) :: format, shape(2)
    integer(c_size_t), intent(in) :: offsets
    integer(c_size_t) :: extents(2)
    integer :: lines
    lines = merge(2, 1, format == MULTISPLIT_FORMAT_CSC)
    extents = shape
    extents(lines) = min(extents(lines), offsets - 1)
  end function

  !> A side that is left out has no limit.
  integer(c_int) function multisplit_problem_set_sides(problem, low, high) result(error)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), pointer, contiguous, optional :: low(:), high(:)
    type(c_ptr) :: addresses(2)
    integer(c_size_t) :: length
    addresses = c_null_ptr
    length = huge(length)
    if (present(low)) then
      length = size(low, kind=c_size_t)
      if (length > 0) addresses(1) = c_loc(low)
    end if
    if (present(high)) then
      length = min(length, size(high, kind=c_size_t))
      if (size(high) > 0) addresses(2) = c_loc(high)
    end if
    error = c_set_sides(problem, addresses(1), addresses(2), length)
  end function

  integer(c_int) function base_or_one(base)
    integer(c_int), intent(in), optional :: base
    base_or_one = 1
    if (present(base)) base_or_one = base
  end function

  integer(c_int) function multisplit_problem_set_q(problem, q) result(error)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), pointer, contiguous :: q(:)
    error = c_set_q(problem, q, size(q, kind=c_size_t))
  end function

  integer(c_int) function set_lower(problem, lower) result(error)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), pointer, contiguous :: lower(:)
    error = c_set_lower(problem, lower, size(lower, kind=c_size_t))
  end function

  integer(c_int) function set_upper(problem, upper) result(error)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), pointer, contiguous :: upper(:)
    error = c_set_upper(problem, upper, size(upper, kind=c_size_t))
  end function

  !> The shape is (axes, nodes).
  integer(c_int) function multisplit_problem_set_coordinates(problem, coordinates) result(error)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), pointer, contiguous :: coordinates(:, :)
    error = c_set_coordinates(problem, coordinates, size(coordinates, 2, c_size_t), &
                      size(coordinates, 1, c_size_t))
  end function

  !> The shape is (vectors, unknowns).
  integer(c_int) function multisplit_problem_set_modes(problem, modes) result(error)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), pointer, contiguous :: modes(:, :)
    error = c_set_modes(problem, modes, size(modes, 2, c_size_t), &
                      size(modes, 1, c_size_t))
  end function

  !> Without `phi`, it removes the callback.
  integer(c_int) function multisplit_problem_set_phi(problem, phi, user) result(error)
    type(c_ptr), intent(in) :: problem
    procedure(multisplit_phi_callback), optional :: phi
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: address
    address = c_null_funptr
    if (present(phi)) address = c_funloc(phi)
    error = c_set_phi(problem, address, user_or_null(user))
  end function

  !> Without `jacobian`, that comes from differences of F.
  integer(c_int) function multisplit_problem_set_function(problem, n, f, jacobian, user) result(error)
    type(c_ptr), intent(in) :: problem
    integer, intent(in) :: n
    procedure(multisplit_function_callback) :: f
    procedure(multisplit_jacobian_callback), optional :: jacobian
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: address
    address = c_null_funptr
    if (present(jacobian)) address = c_funloc(jacobian)
    error = c_set_function(problem, int(n, c_size_t), c_funloc(f), address, user_or_null(user))
  end function

  integer(c_int) function multisplit_check_jacobian(problem, z, worst) result(error)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in) :: z(:)
    type(multisplit_discrepancy), intent(out) :: worst
    error = c_check_jacobian(problem, z, size(z, kind=c_size_t), worst)
  end function

  !> Without `progress`, it removes the callback.
  integer(c_int) function multisplit_solver_set_progress(solver, progress, user) result(error)
    type(c_ptr), intent(in) :: solver
    procedure(multisplit_progress_callback), optional :: progress
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: address
    address = c_null_funptr
    if (present(progress)) address = c_funloc(progress)
    error = c_set_progress(solver, address, user_or_null(user))
  end function

  !> Without `on_iterate`, it removes the callback.
  integer(c_int) function multisplit_solver_set_on_iterate(solver, on_iterate, user) result(error)
    type(c_ptr), intent(in) :: solver
    procedure(multisplit_iterate_callback), optional :: on_iterate
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: address
    address = c_null_funptr
    if (present(on_iterate)) address = c_funloc(on_iterate)
    error = c_set_on_iterate(solver, address, user_or_null(user))
  end function

  type(c_ptr) function user_or_null(user)
    type(c_ptr), intent(in), optional :: user
    user_or_null = c_null_ptr
    if (present(user)) user_or_null = user
  end function

  integer(c_int) function multisplit_problem_set_phi_expression(problem, text) result(error)
    type(c_ptr), intent(in) :: problem
    character(*), intent(in) :: text
    error = c_set_phi_expression(problem, trim(text)//c_null_char)
  end function

  integer(c_int) function multisplit_settings_set_method(settings, text) result(error)
    type(c_ptr), intent(in) :: settings
    character(*), intent(in) :: text
    error = c_set_method(settings, trim(text)//c_null_char)
  end function

  integer(c_int) function multisplit_settings_set_ordering(settings, text) result(error)
    type(c_ptr), intent(in) :: settings
    character(*), intent(in) :: text
    error = c_set_ordering(settings, trim(text)//c_null_char)
  end function

  integer(c_int) function multisplit_settings_set_pinning(settings, text) result(error)
    type(c_ptr), intent(in) :: settings
    character(*), intent(in) :: text
    error = c_set_pinning(settings, trim(text)//c_null_char)
  end function

  integer(c_int) function multisplit_settings_set_partition(settings, text) result(error)
    type(c_ptr), intent(in) :: settings
    character(*), intent(in) :: text
    error = c_set_partition(settings, trim(text)//c_null_char)
  end function

  integer(c_int) function multisplit_settings_set_sweeps(settings, text) result(error)
    type(c_ptr), intent(in) :: settings
    character(*), intent(in) :: text
    error = c_set_sweeps(settings, trim(text)//c_null_char)
  end function

  integer(c_int) function multisplit_settings_set_second_splitting(settings, text) result(error)
    type(c_ptr), intent(in) :: settings
    character(*), intent(in) :: text
    error = c_set_second_splitting(settings, trim(text)//c_null_char)
  end function

  integer(c_int) function multisplit_settings_set_instruction_set(settings, text) result(error)
    type(c_ptr), intent(in) :: settings
    character(*), intent(in) :: text
    error = c_set_instruction_set(settings, trim(text)//c_null_char)
  end function

  integer(c_int) function multisplit_settings_set_block_alphas(settings, alphas) result(error)
    type(c_ptr), intent(in) :: settings
    real(c_double), intent(in) :: alphas(:)
    error = c_set_block_alphas(settings, alphas, size(alphas, kind=c_size_t))
  end function

  integer(c_int) function multisplit_settings_set_block_betas(settings, betas) result(error)
    type(c_ptr), intent(in) :: settings
    real(c_double), intent(in) :: betas(:)
    error = c_set_block_betas(settings, betas, size(betas, kind=c_size_t))
  end function

  integer(c_int) function multisplit_settings_set_omega(settings, number, omega) result(error)
    type(c_ptr), intent(in) :: settings
    integer(c_int), intent(in) :: number
    real(c_double), intent(in) :: omega(:)
    error = c_set_omega(settings, number, omega, size(omega, kind=c_size_t))
  end function

  !> The shape is (unknowns, blocks).
  integer(c_int) function multisplit_settings_set_weights(settings, weights) result(error)
    type(c_ptr), intent(in) :: settings
    real(c_double), intent(in) :: weights(:, :)
    error = c_set_weights(settings, weights, size(weights, 2, c_size_t), size(weights, 1, c_size_t))
  end function

  integer(c_int) function multisplit_solver_set_previous(solver, previous) result(error)
    type(c_ptr), intent(in) :: solver
    real(c_double), intent(in) :: previous(:)
    error = c_set_previous(solver, previous, size(previous, kind=c_size_t))
  end function

  !> The entry of A in row i and column j gets q(i) * z(j).
  integer(c_int) function multisplit_solver_gradient(solver, dloss_dz, q, lower, upper) result(error)
    type(c_ptr), intent(in) :: solver
    real(c_double), intent(in) :: dloss_dz(:)
    real(c_double), intent(out), allocatable :: q(:), lower(:), upper(:)
    allocate (q(size(dloss_dz)), lower(size(dloss_dz)), upper(size(dloss_dz)), source=0.0_c_double)
    error = c_gradient(solver, dloss_dz, size(q, kind=c_size_t), q, lower, upper, c_null_ptr, c_null_ptr)
  end function

  !> The entry of B in row i and column j gets -(low(i) + high(i)) * z(j) - multipliers(i) * q(j).
  integer(c_int) function multisplit_solver_constraint_gradient(solver, low, high) result(error)
    type(c_ptr), intent(in) :: solver
    real(c_double), intent(out) :: low(:), high(:)
    error = c_constraint_gradient(solver, low, high, &
      min(size(low, kind=c_size_t), size(high, kind=c_size_t)), c_null_ptr, c_null_ptr)
  end function

  integer(c_int) function multisplit_solver_gradient_report(solver, report) result(error)
    type(c_ptr), intent(in) :: solver
    type(multisplit_report), intent(out) :: report
    type(c_ptr) :: address
    error = c_gradient_report(solver, address)
    if (error == MULTISPLIT_ERROR_NONE) report = report_at(address)
  end function

  !> With `reports` it is multisplit_solve_batch_with_reports.
  integer(c_int) function multisplit_solve_batch(problems, settings, z, outcomes, reports) &
      result(error)
    type(c_ptr), intent(in) :: problems(:), settings
    real(c_double), intent(inout) :: z(:)
    type(multisplit_outcome), intent(out), allocatable :: outcomes(:)
    type(c_ptr), intent(out), optional, target :: reports
    type(c_ptr) :: reports_address
    reports_address = c_null_ptr
    if (present(reports)) reports_address = c_loc(reports)
    allocate (outcomes(size(problems)))
    error = c_solve_batch(problems, size(problems, kind=c_size_t), settings, z, &
      size(z, kind=c_size_t), outcomes, reports_address)
  end function

  !> `index` counts from 1, as in `outcomes`.
  integer(c_int) function multisplit_reports_get(reports, index, report) result(error)
    type(c_ptr), intent(in) :: reports
    integer(c_int), intent(in) :: index
    type(multisplit_report), intent(out) :: report
    type(c_ptr) :: address
    error = c_reports_get(reports, int(index, c_size_t) - 1, address)
    if (error == MULTISPLIT_ERROR_NONE) report = report_at(address)
  end function

  integer(c_int) function multisplit_check(problem, settings, analysis) result(error)
    type(c_ptr), intent(in) :: problem, settings
    type(multisplit_analysis), intent(out), pointer :: analysis
    type(c_ptr) :: address
    nullify (analysis)
    error = c_check(problem, settings, address)
    if (error == MULTISPLIT_ERROR_NONE) call c_f_pointer(address, analysis)
  end function

  subroutine multisplit_analysis_free(analysis)
    type(multisplit_analysis), intent(inout), pointer :: analysis
    if (associated(analysis)) call c_analysis_free(analysis)
    nullify (analysis)
  end subroutine

  integer(c_int) function multisplit_error_bound(problem, z, bounds) result(error)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in) :: z(:)
    real(c_double), intent(out), allocatable :: bounds(:)
    allocate (bounds(size(z)))
    error = c_error_bound(problem, z, bounds, size(z, kind=c_size_t))
  end function

  integer(c_int) function set_shift(settings, shift) result(error)
    type(c_ptr), intent(in) :: settings
    real(c_double), intent(in) :: shift(:)
    error = c_set_shift(settings, shift, size(shift, kind=c_size_t))
  end function

  !> Without `w`, only z is written. `report` is defined if there is no error.
  !> With `multipliers` it is multisplit_solver_solve_with_multipliers.
  integer(c_int) function multisplit_solver_solve_into(solver, z, report, w, multipliers) result(error)
    type(c_ptr), intent(in) :: solver
    real(c_double), intent(inout), contiguous :: z(:)
    type(multisplit_report), intent(out) :: report
    real(c_double), intent(inout), contiguous, optional, target :: w(:)
    real(c_double), intent(inout), contiguous, optional :: multipliers(:)
    type(c_ptr) :: w_address, report_address
    integer(c_size_t) :: length

    length = size(z, kind=c_size_t)
    w_address = c_null_ptr
    if (present(w)) then
      length = min(length, size(w, kind=c_size_t))
      if (length > 0) w_address = c_loc(w)
    end if
    if (present(multipliers)) then
      error = c_solve_with_multipliers(solver, z, w_address, length, multipliers, &
        size(multipliers, kind=c_size_t), report_address)
    else
      error = c_solve_into(solver, z, w_address, length, report_address)
    end if
    if (error == MULTISPLIT_ERROR_NONE) report = report_at(report_address)
  end function

  type(multisplit_report) function report_at(address) result(report)
    type(c_ptr), intent(in) :: address
    type(multisplit_report), pointer :: original
    call c_f_pointer(address, original)
    report = original
  end function

  !> A string of the library, such as the cause in a report.
  function multisplit_text(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(address, letters, [strlen(address)])
    allocate (character(size(letters)) :: text)
    text = transfer(letters, text)
  end function

end module
