#include "proto/link.hpp"

#include <algorithm>
#include <thread>
#include <utility>

namespace dempc::proto {

Link::Link(const Context& context, Endpoint endpoint, std::string server, std::vector<std::string> topics)
    : context_(&context),
      endpoint_(std::move(endpoint)),
      server_(std::move(server)),
      topics_(std::move(topics)) {
  if (const auto& keys = context.keys()) {
    (void)keys->public_of(server_);  // a missing key is reported now, not when the name resolves
  }
  if (endpoint_.is_numeric()) {
    address_ = endpoint_;
  }
  renew();
  connect_once_resolved(Seconds(0.005));
}

void Link::subscribe(const std::string& topic) {
  if (std::ranges::count(topics_, topic) == 0) {
    socket_->subscribe(topics_.emplace_back(topic));
  }
}

void Link::unsubscribe(const std::string& topic) {
  if (std::erase(topics_, topic) > 0) {
    socket_->unsubscribe(topic);
  }
}

void Link::maintain(Seconds passed) {
  connect_once_resolved(Seconds(0));
  quiet_ += passed;
  if (quiet_ > context_->link_timeout()) {
    renew();
  }
}

void Link::renew() {
  heard();
  open_socket();
  if (!endpoint_.is_numeric() && !lookup_.valid()) {
    // Detached, since a lookup cannot be cancelled and must not hold up the end of the process.
    std::packaged_task<std::optional<Endpoint>(Endpoint)> task(resolve);
    lookup_ = task.get_future();
    std::thread(std::move(task), endpoint_).detach();
  }
}

void Link::open_socket() {
  socket_ = std::make_unique<Socket>(*context_, topics_.empty() ? Pattern::dealer : Pattern::subscriber);
  for (const std::string& topic : topics_) {
    socket_->subscribe(topic);
  }
  if (address_) {
    socket_->connect(*address_, server_);
  }
}

void Link::connect_once_resolved(Seconds longest) {
  if (!lookup_.valid() || lookup_.wait_for(longest) != std::future_status::ready) {
    return;
  }
  if (const std::optional<Endpoint> found = lookup_.get(); found && found != address_) {
    address_ = found;
    heard();
    open_socket();
  }
}

}  // namespace dempc::proto
