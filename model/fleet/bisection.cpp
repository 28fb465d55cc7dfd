#include "model/fleet/bisection.hpp"

#include <algorithm>
#include <deque>

namespace dempc::model {

void Bisection::order(std::span<std::size_t> part) {
  std::size_t least = cut(part);
  if (least <= 2) {
    return;
  }
  const std::size_t far = walk(part, part.front(), false).back();
  for (const bool by_depth : {false, true}) {
    const std::vector<std::size_t> walked = walk(part, far, by_depth);
    if (const std::size_t found = cut(walked); found < least) {
      least = found;
      std::ranges::copy(walked, part.begin());
    }
  }
}

std::vector<std::size_t> Bisection::walk(std::span<const std::size_t> part, std::size_t from, bool by_depth) {
  for (const std::size_t vertex : part) {
    side_[vertex] = first;  // not yet visited
  }
  std::vector<std::size_t> walked;
  std::deque<std::size_t> open{from};
  for (auto next_start = part.begin(); walked.size() < part.size();) {
    if (open.empty()) {
      open.push_back(*next_start++);
    }
    const std::size_t vertex = open.front();
    open.pop_front();
    if (side_[vertex] == outside) {
      continue;
    }
    side_[vertex] = outside;
    walked.push_back(vertex);
    for (const std::size_t other : (*graph_)[vertex]) {
      if (side_[other] != outside) {
        open.insert(by_depth ? open.begin() : open.end(), other);
      }
    }
  }
  return walked;
}

/// The vertices that have a neighbour in the other half.
std::size_t Bisection::cut(std::span<const std::size_t> ordered) {
  for (std::size_t place = 0; place < ordered.size(); ++place) {
    side_[ordered[place]] = place < ordered.size() / 2 ? first : second;
  }
  const auto count = std::ranges::count_if(ordered, [this](std::size_t vertex) {
    return std::ranges::any_of((*graph_)[vertex], [&](std::size_t other) {
      return side_[other] != outside && side_[other] != side_[vertex];
    });
  });
  for (const std::size_t vertex : ordered) {
    side_[vertex] = outside;
  }
  return static_cast<std::size_t>(count);
}

}  // namespace dempc::model
