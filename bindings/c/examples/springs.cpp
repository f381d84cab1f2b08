// A chain of masses rests on cubic springs of differing stiffness, and cannot sink below 0. The
// loads are made from a chosen answer, which the solver has to find again.

#include <multisplit.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <vector>

namespace {

void check(multisplit_error error) {
  if (error != MULTISPLIT_ERROR_NONE) throw std::runtime_error(multisplit_error_message());
}

template <typename T>
std::unique_ptr<T, void (*)(T *)> own(T *handle, void (*release)(T *)) {
  return {handle, release};
}

int cubic(void *user, size_t count, const size_t *rows, const double *z, double *values) noexcept {
  const auto &stiffness = *static_cast<const std::vector<double> *>(user);
  for (size_t k = 0; k < count; k++) values[k] = stiffness[rows[k]] * z[k] * z[k] * z[k];
  return 0;
}

int show(void *user, const multisplit_progress *progress) noexcept {
  *static_cast<std::ostream *>(user) << progress->iterations << ": " << progress->residual << '\n';
  return 0;
}

}  // namespace

int main() {
  const int64_t n = 1000;
  const auto answer = [](int64_t row) { return std::max(std::sin(0.1 * row), 0.0); };
  std::vector<int64_t> offsets{0}, columns;
  std::vector<double> values, stiffness, q;
  for (int64_t row = 0; row < n; row++) {
    stiffness.push_back(0.1 * (row % 4));
    double force = stiffness[row] * std::pow(answer(row), 3);
    for (auto column = std::max<int64_t>(row - 1, 0); column < std::min(row + 2, n); column++) {
      columns.push_back(column);
      values.push_back(column == row ? 4 : -1);
      force += values.back() * answer(column);
    }
    offsets.push_back(values.size());
    q.push_back((answer(row) > 0 ? 0 : 1) - force);
  }

  const auto problem = own(multisplit_problem_new(), multisplit_problem_free);
  check(multisplit_problem_set_matrix_i64(problem.get(), MULTISPLIT_FORMAT_CSR, 0, n, values.size(),
                                          offsets.data(), columns.data(), values.data()));
  check(multisplit_problem_set_q(problem.get(), q.data(), q.size()));
  check(multisplit_problem_set_phi(problem.get(), cubic, &stiffness));
  multisplit_solver *handle;
  check(multisplit_solver_new(problem.get(), nullptr, &handle));
  const auto solver = own(handle, multisplit_solver_free);
  check(multisplit_solver_set_progress(solver.get(), show, static_cast<std::ostream *>(&std::cout)));

  std::vector<double> z(n);
  const multisplit_report *report;
  check(multisplit_solver_solve_into(solver.get(), z.data(), nullptr, z.size(), &report));
  double error = 0;
  for (int64_t row = 0; row < n; row++) error = std::max(error, std::abs(z[row] - answer(row)));
  std::cout << "solved by " << report->method << ", error " << error << '\n';
  return report->status == MULTISPLIT_STATUS_CONVERGED && error < 1e-6 ? 0 : 1;
}
