/* Dense and sparse linear algebra with Eigen: products, an LU solve, rotations, and conjugate
 * gradients on a grid. */
#include <Eigen/Dense>
#include <Eigen/Sparse>

#include <vector>

#include "driver.h"
#include "rounds.h"

static double dense(uint64_t &state, int size) {
  auto draw = [&] { return next_random(&state) % 2001 / 1000.0 - 1; };
  Eigen::MatrixXd a = Eigen::MatrixXd::NullaryExpr(size, size, draw);
  Eigen::VectorXd b = Eigen::VectorXd::NullaryExpr(size, draw);
  a.diagonal().array() += size;
  Eigen::MatrixXd square = a * a;
  Eigen::VectorXd x = square.partialPivLu().solve(b);
  require((square * x - b).norm() < 1e-9, "the dense solution is wrong");
  return x.cwiseAbs().sum();
}

static double orbit(int steps) {
  Eigen::Vector3d point(1, 2, 3);
  const Eigen::Matrix3d turn = Eigen::Quaterniond(7, 1, 2, 3).normalized().toRotationMatrix();
  for (int step = 0; step < steps; step++)
    point = turn * point + 0.001 * point.cross(Eigen::Vector3d::UnitZ());
  return point.sum();
}

static double sparse(int side) {
  const int cells = side * side;
  std::vector<Eigen::Triplet<double>> entries;
  for (int cell = 0; cell < cells; cell++) {
    entries.emplace_back(cell, cell, 4.5);
    for (int other : {cell - side, cell - 1, cell + 1, cell + side})
      if (other >= 0 && other < cells)
        entries.emplace_back(cell, other, -1);
  }
  Eigen::SparseMatrix<double> grid(cells, cells);
  grid.setFromTriplets(entries.begin(), entries.end());
  Eigen::ConjugateGradient<Eigen::SparseMatrix<double>> solver(grid);
  Eigen::VectorXd heat = solver.solve(Eigen::VectorXd::LinSpaced(cells, 0, 1));
  require(solver.info() == Eigen::Success, "the sparse solver did not converge");
  return heat.maxCoeff();
}

int main(int argc, char **argv) {
  require(argc == 3, "usage: eigen ROUNDS SIZE");
  const int size = atoi(argv[2]);
  uint64_t state = 1;
  double sums[3] = {};
  for (int remaining = atoi(argv[1]); remaining > 0; remaining--) {
    start_round();
    sums[0] += dense(state, size);
    sums[1] += orbit(size * size);
    sums[2] += sparse(size / 2);
  }
  finish_rounds();
  printf("%a %a %a\n", sums[0], sums[1], sums[2]);
}
