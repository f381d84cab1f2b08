! The parts of the module that the example does not reach. .ci/bindings runs this.

module callbacks
  use, intrinsic :: iso_c_binding
  use multisplit
  implicit none
contains

  integer(c_int) function stop_in_time(user, progress) bind(c)
    type(c_ptr), value :: user
    type(multisplit_progress), intent(in) :: progress
    integer, pointer :: limit
    call c_f_pointer(user, limit)
    stop_in_time = merge(1, 0, progress%iterations == limit)
  end function

  integer(c_int) function keep_second(user, progress, n, z) bind(c)
    type(c_ptr), value :: user
    type(multisplit_progress), intent(in) :: progress
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: z(n)
    real(c_double), pointer :: kept(:)
    call c_f_pointer(user, kept, [n])
    kept = z
    keep_second = merge(1, 0, progress%iterations == 2)
  end function

  integer(c_int) function cubes(user, n, z, f) bind(c)
    type(c_ptr), value :: user
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: z(n)
    real(c_double), intent(inout) :: f(n)
    real(c_double), pointer :: load
    call c_f_pointer(user, load)
    f = [z(1)**3 - load, z(2) - z(1)]
    cubes = merge(MULTISPLIT_UNDEFINED, 0, z(1) > 3)
  end function

  integer(c_int) function slopes(user, n, z, nnz, values) bind(c)
    type(c_ptr), value :: user
    integer(c_size_t), value :: n, nnz
    real(c_double), intent(in) :: z(n)
    real(c_double), intent(inout) :: values(nnz)
    values = [real(c_double) :: 3 * z(1)**2, 0, -1, 1]
    slopes = merge(0, 2, c_associated(user))
  end function

end module

program test
  use, intrinsic :: iso_c_binding
  use multisplit
  use callbacks
  implicit none

  ! A = [2 -1; 0 4], by rows and counted from 0.
  integer(c_int64_t), target :: offsets(3) = [0, 2, 3], columns(3) = [0, 1, 1]
  real(c_double), target :: values(3) = [2, -1, 4], q(2) = [-3, -5], upper(2) = [1, 9]
  real(c_double), target :: modes(3, 2) = 1, coordinates(2, 1) = 0
  integer, target :: limit = 2
  real(c_double) :: z(2) = 0, short(1)
  real(c_double), pointer :: history(:)
  type(c_ptr) :: problem, settings, solver
  type(multisplit_report) :: report, unused

  problem = multisplit_problem_new()
  call ok(multisplit_problem_set_matrix(problem, MULTISPLIT_FORMAT_CSR, offsets, columns, values, 0))
  call ok(multisplit_problem_set_q(problem, q))
  call ok(multisplit_problem_set_upper(problem, upper))
  call ok(multisplit_problem_set_coordinates(problem, coordinates))
  call ok(multisplit_problem_set_modes(problem, modes))
  call ok(multisplit_problem_set_phi_expression(problem, 'z   '))
  settings = multisplit_settings_new()
  if (multisplit_settings_set_method(settings, 'msorr') /= MULTISPLIT_ERROR_BAD_PARAMETER) error stop
  if (index(multisplit_error_message(), 'did you mean `msor`') == 0) error stop 'message'
  call ok(multisplit_settings_set_method(settings, 'msor'))
  call ok(multisplit_settings_set_alpha(settings, 0.5_c_double))
  call ok(multisplit_settings_set_shift(settings, [3.0_c_double, 5.0_c_double]))
  call ok(multisplit_settings_set_history(settings, 1))
  call ok(multisplit_solver_new(problem, settings, solver))

  call ok(multisplit_solver_set_progress(solver, stop_in_time, c_loc(limit)))
  call ok(multisplit_solver_solve_into(solver, z, report))
  if (report%status /= MULTISPLIT_STATUS_STOPPED .or. report%iterations /= 2) error stop 'progress'
  call ok(multisplit_solver_set_progress(solver))
  call ok(multisplit_solver_solve_into(solver, z, report))
  if (any(abs(z - 1) > 1e-7)) error stop 'z'
  call c_f_pointer(report%history, history, [report%history_length])
  if (history(report%iterations + 1) > report%tolerance) error stop 'history'
  if (multisplit_solver_solve_into(solver, z, unused, short) /= MULTISPLIT_ERROR_WRONG_LENGTH) then
    error stop 'a short w'
  end if
  if (multisplit_text(report%cause) /= '' .or. report%error_estimate > 1e-6) error stop 'cause'
  call gradients_batches_and_proofs()
  call limits_change_between_solves()
  call a_callback_sees_the_iterate()
  call every_method_under_traps()
  call a_problem_without_a_solution()
  call a_nonlinear_problem()
  call a_constraint_has_a_multiplier_and_a_gradient()
  call warnings_of_batches_and_gradients()
  call strictly_dominant_rows_have_a_proven_bound()
  call anderson_and_inner_sweeps_save_iterations()
  if (verify(multisplit_version(), '0123456789.') /= 0) error stop 'version'
  call multisplit_solver_free(solver)
  call multisplit_settings_free(settings)
  call multisplit_problem_free(problem)

contains

  ! .ci/bindings compiles this program with -ffpe-trap=invalid,zero,overflow.
  subroutine every_method_under_traps()
    character(14), parameter :: methods(9) = [character(14) :: 'auto', 'tmmsor', 'mgs', 'smgs', &
      'nratmgs', 'psor', 'mms', 'multilevel', 'interior-point']
    integer :: k, threads
    type(c_ptr) :: settings, solver
    type(multisplit_report) :: report
    do threads = 1, 2
      do k = 1, size(methods)
        settings = multisplit_settings_new()
        call ok(multisplit_settings_set_method(settings, methods(k)))
        call ok(multisplit_settings_set_threads(settings, threads))
        call ok(multisplit_solver_new(problem, settings, solver))
        z = 0
        call ok(multisplit_solver_solve_into(solver, z, report))
        if (report%status /= MULTISPLIT_STATUS_CONVERGED) error stop 'under traps'
        call multisplit_solver_free(solver)
        call multisplit_settings_free(settings)
      end do
    end do
  end subroutine

  subroutine anderson_and_inner_sweeps_save_iterations()
    integer(c_size_t) :: plain
    plain = iterations_with(0, 1)
    if (2 * iterations_with(3, 1) >= plain) error stop 'anderson'
    if (2 * iterations_with(0, 3) >= plain) error stop 'inner sweeps'
  end subroutine

  ! Of a method that is slow by itself.
  integer(c_size_t) function iterations_with(anderson, inner_sweeps)
    integer(c_int), intent(in) :: anderson, inner_sweeps
    real(c_double) :: z(2)
    type(c_ptr) :: settings, solver
    type(multisplit_report) :: report
    settings = multisplit_settings_new()
    call ok(multisplit_settings_set_method(settings, 'maor'))
    call ok(multisplit_settings_set_block_alphas(settings, [0.05_c_double, 0.04_c_double]))
    call ok(multisplit_settings_set_block_betas(settings, [0.04_c_double, 0.03_c_double]))
    call ok(multisplit_settings_set_relative_shift(settings, 1.5_c_double))
    call ok(multisplit_settings_set_anderson(settings, anderson))
    call ok(multisplit_settings_set_inner_sweeps(settings, inner_sweeps))
    call ok(multisplit_solver_new(problem, settings, solver))
    z = 0
    call ok(multisplit_solver_solve_into(solver, z, report))
    if (any(abs(z - 1) > 1e-6)) error stop 'accelerated z'
    iterations_with = report%iterations
    call multisplit_solver_free(solver)
    call multisplit_settings_free(settings)
  end function

  subroutine a_callback_sees_the_iterate()
    real(c_double) :: z(2)
    real(c_double), target :: kept(2)
    type(multisplit_report) :: report
    z = 0
    kept = 0
    call ok(multisplit_solver_set_on_iterate(solver, keep_second, c_loc(kept)))
    call ok(multisplit_solver_solve_into(solver, z, report))
    if (report%iterations /= 2 .or. any(z <= 0) .or. any(abs(kept - z) > 0)) error stop 'iterate'
    call ok(multisplit_solver_set_on_iterate(solver))
    call ok(multisplit_solver_solve_into(solver, z, report))
    if (report%status /= MULTISPLIT_STATUS_CONVERGED) error stop 'without the callback'
  end subroutine

  subroutine limits_change_between_solves()
    real(c_double) :: z(2)
    type(c_ptr) :: limits, solver
    type(multisplit_report) :: report
    call ok(multisplit_solver_new(problem, settings, solver))
    limits = multisplit_settings_new()
    call ok(multisplit_settings_set_max_iterations(limits, 1))
    call ok(multisplit_solver_set_limits(solver, limits))
    z = 0
    call ok(multisplit_solver_solve_into(solver, z, report))
    if (report%status /= MULTISPLIT_STATUS_ITERATION_LIMIT .or. report%iterations /= 1) error stop 'limits'
    call multisplit_settings_free(limits)
    call multisplit_solver_free(solver)
  end subroutine

  subroutine a_problem_without_a_solution()
    integer(c_int32_t), target :: offsets(3) = [1, 3, 5], columns(4) = [1, 2, 1, 2]
    real(c_double), target :: values(4) = [1, -1, -1, 1], too_few(3) = 1
    real(c_double), pointer :: y(:)
    type(c_ptr) :: problem, solver
    type(multisplit_report) :: report
    problem = multisplit_problem_new()
    call ok(multisplit_problem_set_q(problem, q))
    call ok(multisplit_problem_set_matrix(problem, MULTISPLIT_FORMAT_CSR, offsets, columns, too_few))
    if (multisplit_solver_new(problem, c_null_ptr, solver) == MULTISPLIT_ERROR_NONE) error stop 'short'
    call ok(multisplit_problem_set_matrix(problem, MULTISPLIT_FORMAT_CSR, offsets, columns, values))
    call ok(multisplit_solver_new(problem, c_null_ptr, solver))
    call ok(multisplit_solver_solve_into(solver, z, report))
    if (multisplit_text(report%cause) /= 'infeasible') error stop 'infeasible'
    if (index(multisplit_text(report%explanation), 'no solution') == 0) error stop 'explanation'
    call c_f_pointer(report%certificate, y, [2])
    if (any(abs(y - 1) > 1e-12)) error stop 'certificate'
    call multisplit_solver_free(solver)
    call multisplit_problem_free(problem)
  end subroutine

  ! With phi the matrix is [3 -1; 0 5], and the upper bound holds the first row.
  subroutine gradients_batches_and_proofs()
    real(c_double), allocatable :: of_q(:), of_lower(:), of_upper(:), bounds(:)
    real(c_double) :: both(4)
    type(multisplit_outcome), allocatable :: outcomes(:)
    type(multisplit_analysis), pointer :: analysis
    call ok(multisplit_solver_gradient(solver, [2.0_c_double, 1.0_c_double], of_q, of_lower, of_upper))
    if (any(abs([of_q, of_lower, of_upper] - [0.0, -0.2, 0.0, 0.0, 2.0, 0.0]) > 1e-6)) error stop 'gradient'
    call ok(multisplit_solve_batch([problem, problem], c_null_ptr, both, outcomes))
    if (any(abs(both - 1) > 1e-6) .or. any(outcomes%status /= MULTISPLIT_STATUS_CONVERGED)) error stop 'batch'
    call ok(multisplit_check(problem, settings, analysis))
    if (analysis%is_m_matrix /= 1 .or. multisplit_text(analysis%dominance) /= 'strict') error stop 'check'
    call multisplit_analysis_free(analysis)
    call ok(multisplit_error_bound(problem, z, bounds))
    if (any(bounds > 1e-6)) error stop 'error bound'
  end subroutine

  ! Hilbert's matrix, whose condition number is 2e16, with the solution z = 1.
  subroutine warnings_of_batches_and_gradients()
    integer, parameter :: n = 12
    integer(c_int32_t), target :: offsets(n + 1), columns(n * n)
    real(c_double), target :: values(n * n), q(n)
    real(c_double) :: z(n + 2)
    real(c_double), allocatable :: of_q(:), of_lower(:), of_upper(:)
    type(multisplit_outcome), allocatable :: outcomes(:)
    type(c_ptr) :: hilbert, reports, solver
    type(multisplit_report) :: report
    integer :: i, j
    offsets = [(1 + n * i, i = 0, n)]
    columns = [((j, j = 1, n), i = 1, n)]
    values = [((1.0_c_double / (i + j - 1), j = 1, n), i = 1, n)]
    q = -sum(reshape(values, [n, n]), 1)
    hilbert = multisplit_problem_new()
    call ok(multisplit_problem_set_matrix(hilbert, MULTISPLIT_FORMAT_CSR, offsets, columns, values))
    call ok(multisplit_problem_set_q(hilbert, q))
    call ok(multisplit_problem_set_lower(hilbert, -1e9_c_double))

    call ok(multisplit_solve_batch([hilbert, problem], c_null_ptr, z, outcomes, reports))
    call ok(multisplit_reports_get(reports, 1, report))
    if (multisplit_text(report%warning) == '' .or. report%error_is_bound /= 0) error stop 'warning'
    call ok(multisplit_reports_get(reports, 2, report))
    if (multisplit_text(report%warning) /= '' .or. report%error_estimate > 1e-5) error stop 'no warning'
    if (multisplit_reports_get(reports, 0, report) /= MULTISPLIT_ERROR_BAD_ARGUMENT) error stop 'index'
    call multisplit_reports_free(reports)

    call ok(multisplit_solver_new(hilbert, c_null_ptr, solver))
    z = 0
    call ok(multisplit_solver_solve_into(solver, z(:n), report))
    call ok(multisplit_solver_gradient(solver, values(:n), of_q, of_lower, of_upper))
    call ok(multisplit_solver_gradient_report(solver, report))
    if (multisplit_text(report%warning) == '') error stop 'the warning of a gradient'
    call multisplit_solver_free(solver)
    call multisplit_problem_free(hilbert)
  end subroutine

  subroutine strictly_dominant_rows_have_a_proven_bound()
    type(c_ptr) :: problem, solver
    type(multisplit_report) :: report
    problem = multisplit_problem_new()
    call ok(multisplit_problem_set_matrix(problem, MULTISPLIT_FORMAT_CSR, offsets, columns, values, 0))
    call ok(multisplit_problem_set_q(problem, q))
    call ok(multisplit_solver_new(problem, c_null_ptr, solver))
    z = 0
    call ok(multisplit_solver_solve_into(solver, z, report))
    if (report%error_is_bound /= 1) error stop 'no proven bound'
    if (any(abs(z - [2.125, 1.25]) > report%error_estimate)) error stop 'the bound is too low'
    call multisplit_solver_free(solver)
    call multisplit_problem_free(problem)
  end subroutine

  ! The point nearest to (1, 2) with x + y <= 1, and then with x + y = 5.
  subroutine a_constraint_has_a_multiplier_and_a_gradient()
    integer(c_int32_t), target :: rows(3) = [1, 2, 3], one_row(2) = [1, 3], both(2) = [1, 2]
    real(c_double), target :: ones(2) = 1, load(2) = [-1, -2], side(1) = 1
    real(c_double) :: multipliers(1), of_low(1), of_high(1)
    real(c_double), allocatable :: of_q(:), of_lower(:), of_upper(:)
    type(c_ptr) :: problem, changes, solver
    type(multisplit_report) :: report
    problem = multisplit_problem_new()
    call ok(multisplit_problem_set_matrix(problem, MULTISPLIT_FORMAT_CSR, rows, both, ones))
    call ok(multisplit_problem_set_q(problem, load))
    call ok(multisplit_problem_set_lower(problem, -9.0_c_double))
    call ok(multisplit_problem_set_constraints(problem, MULTISPLIT_FORMAT_CSR, [1, 2], one_row, both, ones))
    call ok(multisplit_problem_set_sides(problem, high=side))
    call ok(multisplit_solver_new(problem, c_null_ptr, solver))
    z = 0
    multipliers = 0
    call ok(multisplit_solver_solve_into(solver, z, report, multipliers=multipliers))
    if (any(abs([z, multipliers] - [0, 1, -1]) > 1e-7)) error stop 'an inequality'
    call ok(multisplit_solver_gradient(solver, ones, of_q, of_lower, of_upper))
    call ok(multisplit_solver_constraint_gradient(solver, of_low, of_high))
    if (any(abs([of_low, of_high] - [0, 1]) > 1e-7)) error stop 'the gradient for the sides'
    changes = multisplit_problem_new()
    side = 5
    call ok(multisplit_problem_set_sides(changes, side, side))
    call ok(multisplit_solver_update(solver, changes))
    call ok(multisplit_solver_solve_into(solver, z, report, multipliers=multipliers))
    if (any(abs([z, multipliers] - [2, 3, 1]) > 1e-7)) error stop 'a tie'
    call multisplit_solver_free(solver)
    call multisplit_problem_free(changes)
    call multisplit_problem_free(problem)
  end subroutine

  subroutine a_nonlinear_problem()
    real(c_double), target :: load = 8
    type(c_ptr) :: problem, solver
    type(multisplit_report) :: report
    type(multisplit_discrepancy) :: worst
    problem = multisplit_problem_new()
    call ok(multisplit_problem_set_function(problem, 2, cubes, slopes, c_loc(load)))
    z = 0.5
    call ok(multisplit_check_jacobian(problem, z, worst))
    if (worst%error > 1e-6) error stop 'the Jacobian'
    call ok(multisplit_solver_new(problem, c_null_ptr, solver))
    call ok(multisplit_solver_solve_into(solver, z, report))
    if (any(abs(z - 2) > 1e-6) .or. report%evaluations <= report%iterations) error stop 'with slopes'
    load = 1
    call ok(multisplit_problem_set_function(problem, 2, cubes, user=c_loc(load)))
    call ok(multisplit_solver_update(solver, problem))
    call ok(multisplit_solver_solve_into(solver, z, report))
    if (any(abs(z - 1) > 1e-6)) error stop 'with differences'
    call multisplit_solver_free(solver)
    call multisplit_problem_free(problem)
  end subroutine

  subroutine ok(error)
    integer(c_int), intent(in) :: error
    if (error /= MULTISPLIT_ERROR_NONE) error stop 'a call was refused'
  end subroutine

end program
