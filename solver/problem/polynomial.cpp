#include "solver/problem/polynomial.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "model/expression/formula.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {

void Polynomial::add(Product product, double number) {
  const auto term = terms_.try_emplace(std::move(product), 0).first;
  term->second += number;
  if (std::abs(term->second) <= relative_round_off * std::abs(number) && std::isfinite(number)) {
    terms_.erase(term);
  }
}

Polynomial operator+(Polynomial one, const Polynomial& other) {
  for (const auto& [product, number] : other.terms_) {
    one.add(product, number);
  }
  return one;
}

Polynomial operator*(const Polynomial& one, const Polynomial& other) {
  Polynomial result;
  for (const auto& [left, of_left] : one.terms_) {
    for (const auto& [right, of_right] : other.terms_) {
      Polynomial::Product product;
      std::ranges::merge(left, right, std::back_inserter(product));
      result.add(std::move(product), of_left * of_right);
    }
  }
  return result;
}

std::optional<double> Polynomial::number() const {
  if (terms_.empty()) {
    return 0;
  }
  return size() == 1 && terms_.begin()->first.empty() ? std::optional(terms_.begin()->second) : std::nullopt;
}

std::optional<Polynomial> Polynomial::divided_by(const Polynomial& divisor,
                                                 const IsUnknown& is_unknown) const {
  // The terms that hold one unknown term of the divisor show what the quotient would have to be.
  for (const auto& [leading, of_leading] : divisor.terms_) {
    if (std::ranges::none_of(leading, is_unknown)) {
      continue;
    }
    Polynomial quotient;
    for (const auto& [product, number] : terms_) {
      Product rest;
      std::ranges::set_difference(product, leading, std::back_inserter(rest));
      if (std::ranges::includes(product, leading) && std::ranges::none_of(rest, is_unknown)) {
        quotient.add(std::move(rest), number / of_leading);
      }
    }
    if ((*this - (quotient * divisor)).size() == 0) {
      return quotient;
    }
  }
  return std::nullopt;
}

model::NodeId Polynomial::add_to(model::Graph& graph) const {
  model::Formula sum(graph, graph.constant(0));
  for (const auto& [product, number] : terms_) {
    model::Formula term = sum.number(number);
    for (const model::NodeId factor : product) {
      term = term * model::Formula(graph, factor);
    }
    sum = sum + term;
  }
  return sum.id();
}

}  // namespace dempc::solver
