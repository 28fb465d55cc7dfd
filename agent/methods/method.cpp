#include "agent/methods/method.hpp"

#include "agent/methods/central/central.hpp"
#include "agent/methods/coalition/coalition.hpp"
#include "agent/methods/hierarchy/hierarchy.hpp"
#include "agent/methods/joint/joint.hpp"

namespace dempc::agent {

std::unique_ptr<Method> make_method(MethodContext& agent) {
  switch (agent.view.scenario().negotiation.method) {
    case model::Method::coalition:
      return std::make_unique<Coalition>(agent);
    case model::Method::joint:
      return std::make_unique<Joint>(agent);
    case model::Method::central:
      return std::make_unique<Central>(agent);
    case model::Method::hierarchy:
      break;
  }
  return std::make_unique<Hierarchy>(agent);
}

}  // namespace dempc::agent
