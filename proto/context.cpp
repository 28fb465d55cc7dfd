#include "proto/context.hpp"

#include <algorithm>
#include <map>
#include <sstream>
#include <utility>

namespace dempc::proto {
namespace {

constexpr int most_sockets = 8192;

}  // namespace

Context::Context(std::optional<Keys> keys, const std::vector<std::string>& clients, Seconds timeout,
                 std::size_t agents)
    : keys_(std::move(keys)),
      link_timeout_(std::clamp(2 * timeout, Seconds(2), Seconds(3600))),
      agents_(agents),
      handle_(1, most_sockets) {
  handle_.set(zmq::ctxopt::blocky, 0);
  // Without an authenticator ZeroMQ admits every key, so there is one also where nobody is to be admitted.
  if (keys_) {
    std::ranges::for_each(clients, [this](const std::string& client) { (void)keys_->public_of(client); });
    authenticator_.emplace(handle_, std::min(link_timeout_ / 2, Seconds(20)));
    std::ranges::for_each(clients, [this](const std::string& client) { admit(client); });
  }
}

Context::~Context() {
  if (authenticator_) {
    handle_.shutdown();
  }
}

void Context::follow_keys(const model::History& history) {
  std::map<std::string, std::string> newest;
  for (const model::Revision& revision : history.revisions()) {
    std::istringstream lines(keys_ && revision.step ? revision.keys : "");
    for (std::string holder; lines >> holder;) {
      lines >> newest[holder];
    }
  }
  for (const auto& [holder, key] : newest) {
    const bool is_another = keys_->knows(holder) && keys_->public_of(holder) != key;
    if (is_another) {
      authenticator_->revoke(keys_->public_of(holder));
    }
    keys_->replace(holder, key);
  }
}

bool Context::admit(const std::string& client, const std::string& key) {
  if (!keys_) {
    return true;
  }
  keys_->learn(client, key);
  if (keys_->knows(client)) {
    authenticator_->admit(client, keys_->public_of(client));
  }
  return keys_->knows(client);
}

}  // namespace dempc::proto
