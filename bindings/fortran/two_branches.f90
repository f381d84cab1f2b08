! Example 5.1 of Wang and Tan, with weights and sweeps of its own. One branch sweeps the whole matrix
! forward and keeps the odd rows; the other sweeps it backward and keeps the even ones.

program two_branches
  use, intrinsic :: iso_c_binding
  use multisplit
  implicit none

  integer, parameter :: m = 256, n = m * m, steps(5) = [-1, 0, 1, m, 2 * m]
  integer(c_int32_t), target, save :: offsets(n + 1) = 1, columns(5 * n)
  real(c_double), target, save :: values(5 * n), q(n), z(n) = 0, weights(n, 2) = 0
  type(c_ptr) :: problem, settings, solver
  type(multisplit_report) :: report
  integer :: row, k, column, count = 0

  do row = 1, n
    do k = 1, size(steps)
      column = row + steps(k)
      if (column < 1 .or. column > n) cycle
      if (abs(steps(k)) == 1 .and. (column - 1) / m /= (row - 1) / m) cycle
      count = count + 1
      columns(count) = column
      values(count) = merge(4, -1, column == row)
    end do
    offsets(row + 1) = count + 1
  end do
  q(1::2) = 1
  q(2::2) = -1
  weights(1::2, 1) = 1
  weights(2::2, 2) = 1

  problem = multisplit_problem_new()
  call ok(multisplit_problem_set_matrix(problem, MULTISPLIT_FORMAT_CSR, offsets, columns(:count), values))
  call ok(multisplit_problem_set_q(problem, q))
  call ok(multisplit_problem_set_phi_expression(problem, 'sqrt(z^2 + 0.25)'))
  settings = multisplit_settings_new()
  call ok(multisplit_settings_set_method(settings, 'tmmsor'))
  call ok(multisplit_settings_set_alpha(settings, 1.1_c_double))
  call ok(multisplit_settings_set_shift(settings, 5.0_c_double))
  call ok(multisplit_settings_set_weights(settings, weights))
  call ok(multisplit_settings_set_sweeps(settings, 'forward-whole,backward-whole'))
  call ok(multisplit_settings_set_tol(settings, 1e-5_c_double))
  call ok(multisplit_solver_new(problem, settings, solver))
  call ok(multisplit_solver_solve_into(solver, z, report))
  print '(i0, a, es8.2)', report%iterations, ' iterations to the residual ', report%residual
  if (report%iterations /= 7) error stop 'the paper has 7'
  call multisplit_solver_free(solver)
  call multisplit_settings_free(settings)
  call multisplit_problem_free(problem)

contains

  subroutine ok(error)
    integer(c_int), intent(in) :: error
    if (error == MULTISPLIT_ERROR_NONE) return
    print '(a)', multisplit_error_message()
    error stop
  end subroutine

end program
