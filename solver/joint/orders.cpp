#include "solver/joint/orders.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace dempc::solver::joint {
namespace {

constexpr std::array summed{&Report::members,  &Report::cost,        &Report::penalty,  &Report::logarithms,
                            &Report::residual, &Report::gap,         &Report::products, &Report::slope,
                            &Report::travel,   &Report::size_of_cost};
constexpr std::array largest{&Report::worst_residual, &Report::violation,  &Report::overrun,
                             &Report::primal_fall,    &Report::off_centre, &Report::cost_scale,
                             &Report::unbacked_stages};

}  // namespace

void Report::add(const Report& other) {
  flags |= other.flags;
  for (const auto figure : summed) {
    this->*figure += other.*figure;
  }
  for (const auto figure : largest) {
    this->*figure = std::isnan(other.*figure) ? other.*figure : std::max(this->*figure, other.*figure);
  }
}

void Report::keep_finite() {
  const auto finite = [this](auto figure) { return std::isfinite(this->*figure); };
  if (!std::ranges::all_of(summed, finite) || !std::ranges::all_of(largest, finite)) {
    *this = {.flags = flags | undefined, .members = members};
  }
}

}  // namespace dempc::solver::joint
