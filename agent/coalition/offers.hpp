#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "agent/negotiation/negotiator.hpp"
#include "model/plan.hpp"

namespace dempc::agent {

/// Makes a coalition member's offers from the model's own feasible plans. A few solves find the extremes
/// that the agent can reach along random directions; offers are blends of these and the committed plan, and
/// only a blend that is not feasible costs a further solve.
class OfferMaker {
 public:
  explicit OfferMaker(Negotiator& agent) : agent_(agent) {}

  /// Adds plans until there are `negotiation.offers`: some spread over all that is within reach, and some
  /// close to the committed plan. An agent's first offers of a run are all spread.
  void explore(std::vector<model::Plan>& offers);

 private:
  /// Two feasible plans on opposite sides of the committed one.
  struct Axis {
    model::Plan low;
    model::Plan high;
  };

  void find_axes();
  std::optional<Axis> find_axis(model::Random& random);
  std::optional<model::Plan> extreme(const model::Plan& towards, double sign);
  [[nodiscard]] double distance(const model::Plan& a, const model::Plan& b) const;
  /// `share` of the axis's length from its low end or, if `from_present`, from the committed plan.
  [[nodiscard]] model::Plan along(const Axis& axis, double share, bool from_present) const;
  void add(model::Plan plan, std::vector<model::Plan>& offers);
  [[nodiscard]] model::Random common_random(std::uint64_t stream) const;

  Negotiator& agent_;
  std::vector<double> scale_;  ///< of each variable
  std::vector<Axis> axes_;
  proto::Tag axes_found_;
  bool first_ = true;
};

}  // namespace dempc::agent
