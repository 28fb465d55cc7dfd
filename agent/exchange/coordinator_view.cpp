#include "agent/exchange/coordinator_view.hpp"

#include <algorithm>

namespace dempc::agent {

void CoordinatorView::add(const pb::Message& message) {
  depth_ = message.has_release() || message.has_lineup() ? message.depth() : depth_;
  silence.heard();
  const proto::Tag tag = proto::read_tag(message.tag());
  opened_ = std::max(opened_, tag);
  if (message.has_release() && message.release().stop()) {
    stopped_ = std::max(stopped_, tag);
  }
  if (message.has_lineup() && tag > proto::read_tag(topology_.tag())) {
    topology_ = message;
  }
  if (message.has_members() && message.roster() >= version_) {
    version_ = message.roster();
    roster_ = message.members();
  }
}

const pb::Message* CoordinatorView::topology_for(const proto::Tag& report) const {
  const proto::Tag tag = proto::read_tag(topology_.tag());
  return tag.step == report.step && tag.phase == report.phase && tag >= report ? &topology_ : nullptr;
}

bool CoordinatorView::goes_on_without(model::AgentId peer) const {
  const auto& absent = roster_.absent();
  return !silence.lost() && roster_.present_since() != 0 && std::ranges::find(absent, peer) != absent.end();
}

bool CoordinatorView::has_right_of_way(model::AgentId peer, std::uint64_t heard_under) const {
  return goes_on_without(peer) && is_sure_of(heard_under);
}

}  // namespace dempc::agent
