#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "agent/methods/context.hpp"
#include "model/plan.hpp"

namespace dempc::agent {

/// Makes a coalition member's offers from the model's own feasible plans. A few solves find the extremes
/// that the agent can reach along random directions; offers are blends of these and the committed plan, and
/// only a blend that is not feasible costs a further solve.
class OfferMaker {
 public:
  explicit OfferMaker(MethodContext& agent) : agent_(agent) {}

  /// Adds plans until there are `negotiation.offers`: some spread over all that is within reach, and some
  /// close to the committed plan. An agent's first offers of a run are all spread, and more.
  void explore(std::vector<model::Plan>& offers);

  /// Later offers of this phase also lie around `runner_up`. A rough offer in another valley seldom beats a
  /// polished plan, so the members polish their second-best combination beside the best.
  void follow_up(const model::Plan& runner_up) { runner_up_ = runner_up; }
  [[nodiscard]] bool far_apart(const model::Plan& a, const model::Plan& b) const;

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
  /// `origin` moved along the axis by a signed share of its length, but not past its ends.
  [[nodiscard]] model::Plan moved(const model::Plan& origin, const Axis& axis, double share) const;
  /// At `share` of the way from the axis's low end, by the committed plan, to its high end.
  [[nodiscard]] model::Plan along(const Axis& axis, double share) const;
  void add_pair(const model::Plan& origin, const Axis& axis, double share, std::vector<model::Plan>& offers);
  [[nodiscard]] bool axes_are_current() const;
  void add(model::Plan plan, std::vector<model::Plan>& offers);
  [[nodiscard]] model::Random common_random(std::uint64_t stream) const;

  MethodContext& agent_;
  std::vector<double> scale_;  ///< of each variable
  std::vector<Axis> axes_;
  proto::Tag axes_found_;
  model::Plan runner_up_;
  bool first_ = true;
};

}  // namespace dempc::agent
