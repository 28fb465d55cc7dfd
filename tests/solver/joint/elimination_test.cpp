#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <vector>

#include "model/random.hpp"
#include "solver/joint/block_vectors.hpp"
#include "solver/joint/front.hpp"
#include "solver/joint/schur_complement.hpp"

namespace dempc::solver::joint {
namespace {

using DenseMatrix = std::vector<std::vector<double>>;

/// Symmetric, with a dominant diagonal of these signs. Row 0 is the gradient.
DenseMatrix random_quadratic(const std::vector<double>& signs, model::Random& random) {
  DenseMatrix matrix(signs.size(), std::vector<double>(signs.size()));
  for (std::size_t row = 0; row < signs.size(); ++row) {
    for (std::size_t column = 0; column < row; ++column) {
      matrix[row][column] = matrix[column][row] = random.uniform(-1, 1);
    }
    matrix[row][row] = signs[row] * static_cast<double>(signs.size());
  }
  return matrix;
}

std::vector<double> lower_triangle(const DenseMatrix& matrix) {
  std::vector<double> entries;
  for (std::size_t row = 0; row < matrix.size(); ++row) {
    std::copy_n(matrix[row].begin(), row + 1, std::back_inserter(entries));
  }
  return entries;
}

/// The z = (1, unknowns) at which the quadratic is stationary, by Gauss-Jordan elimination.
std::vector<double> dense_solution(DenseMatrix matrix) {
  const std::size_t size = matrix.size();
  for (std::size_t pivot = 1; pivot < size; ++pivot) {
    for (std::size_t row = 1; row < size; ++row) {
      const double factor = row == pivot ? 0 : matrix[row][pivot] / matrix[pivot][pivot];
      for (std::size_t column = 0; column < size; ++column) {
        matrix[row][column] -= factor * matrix[pivot][column];
      }
    }
  }
  std::vector<double> z(size, 1);
  for (std::size_t row = 1; row < size; ++row) {
    z[row] = -matrix[row][0] / matrix[row][row];
  }
  return z;
}

void add_at(const DenseMatrix& part, const std::vector<std::size_t>& places, DenseMatrix& whole) {
  for (std::size_t row = 0; row < part.size(); ++row) {
    for (std::size_t column = 0; column < part.size(); ++column) {
      whole[places[row]][places[column]] += part[row][column];
    }
  }
}

TEST(SchurComplement, SolvesASaddlePointAsADenseSolveDoes) {
  // The sizes cover whole batches of pivots and every remainder.
  for (std::size_t rows = 2; rows <= 19; ++rows) {
    model::Random random{rows};
    const std::size_t first_variable = 1 + random.below(rows);
    std::vector<double> signs(rows, 1);
    std::fill_n(signs.begin(), first_variable, -1);
    const DenseMatrix matrix = random_quadratic(signs, random);
    SchurComplement schur;
    schur.reset(rows);
    std::ranges::copy(lower_triangle(matrix), schur.row(0));
    ASSERT_TRUE(schur.eliminate(first_variable, rows, 1));
    ASSERT_TRUE(schur.eliminate(1, first_variable, -1));
    std::vector<double> z(rows, 1);
    schur.substitute(1, z);
    const std::vector<double> right = dense_solution(matrix);
    for (std::size_t row = 1; row < rows; ++row) {
      EXPECT_NEAR(z[row], right[row], 1e-13) << rows << " rows";
    }
  }
}

TEST(SchurComplement, RefusesAPivotOfTheWrongSign) {
  SchurComplement table;
  table.reset(3);
  table.row(1)[1] = table.row(2)[2] = 1;
  table.row(2)[1] = 2;
  EXPECT_TRUE(table.eliminate(2, 3, 1));
  EXPECT_EQ(table.row(1)[1], -3);
  EXPECT_FALSE(table.eliminate(1, 2, 1));
}

TEST(SchurComplement, RefusesAPivotThatIsNotANumber) {
  SchurComplement schur;
  schur.reset(2);
  schur.row(1)[1] = NAN;
  EXPECT_FALSE(schur.eliminate(1, 2, 1));
  EXPECT_FALSE(schur.eliminate(1, 2, -1));
}

/// Blocks 0 to 2 are variables, and block 3 is a total.
model::EliminationTree three_variables_and_a_total() {
  return {.blocks = {}, .nodes = {}, .first_total = 3};
}

TEST(Front, AChildAndItsParentSolveTheSumOfTheirQuadratics) {
  constexpr std::size_t stages = 2;
  const model::EliminationTree tree = three_variables_and_a_total();
  const std::vector<std::size_t> of_child{0, 1, 3};
  const std::vector<std::size_t> passed_on{1, 3};
  const std::vector<std::size_t> of_parent{1, 2, 3};
  model::Random random{7};
  const std::vector<double> signs{1, 1, 1, -1, 1, 1, -1};  // by falling stage, then by block
  const DenseMatrix child_part = random_quadratic(signs, random);
  const DenseMatrix parent_part = random_quadratic(signs, random);

  Front child;
  child.arrange(tree, std::span(of_child).first(1), passed_on, stages);
  child.clear();
  child.add(lower_triangle(child_part), child.places_of(of_child));
  ASSERT_TRUE(child.eliminate());
  Front parent;
  parent.arrange(tree, of_parent, {}, stages);
  parent.clear();
  parent.add(lower_triangle(parent_part), parent.places_of(of_parent));
  parent.add(child.reduced(), parent.places_of(passed_on));
  ASSERT_TRUE(parent.eliminate());
  parent.solve({});
  std::vector<double> steps;
  parent.read(parent.places_of(passed_on), steps);
  child.solve(std::span(steps).subspan(1));

  const std::vector<std::size_t> child_rows{0, 1, 2, 4, 5, 6, 8};
  const std::vector<std::size_t> parent_rows{0, 2, 3, 4, 6, 7, 8};
  DenseMatrix whole(9, std::vector<double>(9));
  add_at(child_part, child_rows, whole);
  add_at(parent_part, parent_rows, whole);
  const std::vector<double> right = dense_solution(whole);
  std::vector<double> parent_steps;
  child.read(child.places_of(of_child), steps);
  parent.read(parent.places_of(of_parent), parent_steps);
  for (std::size_t row = 0; row < signs.size(); ++row) {
    EXPECT_NEAR(steps[row], right[child_rows[row]], 1e-13);
    EXPECT_NEAR(parent_steps[row], right[parent_rows[row]], 1e-13);
  }
}

TEST(Front, ABlockThatNobodyMovesIsSingularUnlessItIsHeld) {
  const std::vector<std::size_t> blocks{0, 3};
  Front front;
  front.arrange(three_variables_and_a_total(), blocks, {}, 1);
  front.clear();
  EXPECT_FALSE(front.eliminate());
  front.clear();
  front.hold(0);
  front.hold(3);
  ASSERT_TRUE(front.eliminate());
  front.solve({});
  std::vector<double> steps;
  front.read(front.places_of(blocks), steps);
  EXPECT_EQ(steps, (std::vector<double>{1, 0, 0}));
}

TEST(BlockVectors, AddGoingUpAndCopyGoingDown) {
  const std::vector<std::size_t> all{0, 2, 3};
  const std::vector<std::size_t> some{2, 3};
  BlockVectors vectors(three_variables_and_a_total(), all, 1, 2);
  EXPECT_EQ(vectors.count(some), 3U);
  vectors.add(all, std::vector<double>{1, 2, 3, 4});
  vectors.add(some, std::vector<double>{10, 20, 30});
  std::vector<double> numbers;
  vectors.write(all, numbers);
  EXPECT_EQ(numbers, (std::vector<double>{1, 12, 23, 34}));
  vectors.set(some, std::vector<double>{5, 6, 7});
  vectors.write(all, numbers);
  EXPECT_EQ(numbers, (std::vector<double>{1, 5, 6, 7}));
}

}  // namespace
}  // namespace dempc::solver::joint
