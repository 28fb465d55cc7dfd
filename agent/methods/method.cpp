#include "agent/methods/method.hpp"

#include "agent/methods/coalition/coalition.hpp"
#include "agent/methods/hierarchy/hierarchy.hpp"

namespace dempc::agent {

std::unique_ptr<Method> make_method(Negotiator& agent) {
  if (agent.scenario().negotiation.method == model::Method::coalition) {
    return std::make_unique<Coalition>(agent);
  }
  return std::make_unique<Hierarchy>(agent);
}

}  // namespace dempc::agent
