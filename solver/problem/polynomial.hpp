#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "model/expression/graph.hpp"

namespace dempc::solver {

/// A sum of numbers times products of nodes. Expressions that differ only in how they are bracketed or
/// ordered multiply out to the same one.
class Polynomial {
 public:
  using Product = std::vector<model::NodeId>;  ///< ascending
  using IsUnknown = std::function<bool(model::NodeId)>;

  Polynomial() = default;
  explicit Polynomial(double number, Product product = {}) { add(std::move(product), number); }

  friend Polynomial operator+(Polynomial one, const Polynomial& other);
  friend Polynomial operator*(const Polynomial& one, const Polynomial& other);
  friend Polynomial operator-(const Polynomial& one, const Polynomial& other) {
    return one + (Polynomial(-1) * other);
  }

  [[nodiscard]] std::size_t size() const { return terms_.size(); }
  /// Its value, if it holds no node.
  [[nodiscard]] std::optional<double> number() const;
  /// The k without unknown nodes for which it equals k * `divisor`, if one is found.
  [[nodiscard]] std::optional<Polynomial> divided_by(const Polynomial& divisor,
                                                     const IsUnknown& is_unknown) const;
  [[nodiscard]] model::NodeId add_to(model::Graph& graph) const;

 private:
  void add(Product product, double number);

  std::map<Product, double> terms_;
};

}  // namespace dempc::solver
