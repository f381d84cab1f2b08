! A rod exchanges heat with its surroundings and radiates, while a thermostat keeps it from falling
! below 1. In implicit time steps, it follows the surroundings up and then down to that bound.
!
!     gfortran $(pkg-config --variable=fortran_module multisplit) example.f90 \
!       $(pkg-config --libs multisplit)

module physics
  use, intrinsic :: iso_c_binding
  implicit none
contains

  !> phi(z) = emissivity * z**4, where `user` points to the emissivity.
  integer(c_int) function radiation(user, count, rows, z, values) bind(c)
    type(c_ptr), value :: user
    integer(c_size_t), value :: count
    integer(c_size_t), intent(in) :: rows(count)
    real(c_double), intent(in) :: z(count)
    real(c_double), intent(out) :: values(size(rows))
    real(c_double), pointer :: emissivity
    call c_f_pointer(user, emissivity)
    values = emissivity*z**4
    radiation = 0
  end function

end module

program rod
  use, intrinsic :: iso_c_binding
  use multisplit
  use physics
  implicit none

  integer, parameter :: n = 100
  integer, target :: offsets(n + 1), rows(3*n - 2)
  real(c_double), target :: values(3*n - 2), q(n), emissivity = 0.0625_c_double
  real(c_double) :: z(n), w(n)
  type(c_ptr) :: problem, settings, solver
  type(multisplit_report) :: report

  call assemble()
  z = 1
  q = 0
  problem = multisplit_problem_new()
  call check(multisplit_problem_set_matrix(problem, MULTISPLIT_FORMAT_CSC, offsets, rows, values))
  call check(multisplit_problem_set_q(problem, q))
  call check(multisplit_problem_set_lower(problem, 1.0_c_double))
  call check(multisplit_problem_set_phi(problem, radiation, c_loc(emissivity)))
  settings = multisplit_settings_new()
  call check(multisplit_settings_set_method(settings, 'tmmgs'))
  call check(multisplit_settings_set_tol(settings, 1e-10_c_double))
  call check(multisplit_settings_set_threads(settings, 2))
  call check(multisplit_solver_new(problem, settings, solver))
  call multisplit_settings_free(settings)
  call multisplit_problem_free(problem)

  ! At rest, z + emissivity * z**4 - surroundings = w, which the thermostat supplies.
  call settle(surroundings=3.0_c_double)
  if (any(abs(z - 2) > 1e-8)) error stop 'the temperature should be 2'
  call settle(surroundings=0.0_c_double)
  if (any(z > 1 .or. abs(w - 1.0625) > 1e-8)) error stop 'the thermostat should supply 1.0625'
  if (report%threads /= 2) error stop 'two threads should have run'
  call multisplit_solver_free(solver)

contains

  !> Each column adds up to 2: one for the time step, and one for the exchange.
  subroutine assemble()
    integer :: row, column, next
    next = 1
    do column = 1, n
      offsets(column) = next
      do row = max(column - 1, 1), min(column + 1, n)
        rows(next) = row
        values(next) = merge(2 + count([column > 1, column < n]), -1, row == column)
        next = next + 1
      end do
    end do
    offsets(n + 1) = next
  end subroutine

  subroutine settle(surroundings)
    real(c_double), intent(in) :: surroundings
    type(c_ptr) :: changes
    integer :: step
    changes = multisplit_problem_new()
    call check(multisplit_problem_set_q(changes, q))
    do step = 1, 40
      q = -z - surroundings
      call check(multisplit_solver_update(solver, changes))
      call check(multisplit_solver_solve_into(solver, z, report, w))
      if (report%status /= MULTISPLIT_STATUS_CONVERGED) error stop 'a step did not converge'
    end do
    call multisplit_problem_free(changes)
    print '(a, f4.1, a, f9.6)', 'surroundings', surroundings, ': temperature', z(n/2)
  end subroutine

  subroutine check(error)
    integer(c_int), intent(in) :: error
    if (error == MULTISPLIT_ERROR_NONE) return
    print '(2a)', 'multisplit: ', multisplit_error_message()
    error stop
  end subroutine

end program
