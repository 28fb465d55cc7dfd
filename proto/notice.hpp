#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "proto/clock.hpp"

namespace dempc::proto {

/// Writes on standard error, or drops the text if that is closed, full or no longer read. Control must not
/// wait for it.
void write_error_stream(std::string_view text);

/// The same for a line, over a progress line if the terminal shows one.
void notice(std::string_view text);

/// Text from another process, shortened and without control characters.
std::string printable(std::string_view text);

/// `a, b, c`, with a count in place of the end of a long list.
std::string listed(const std::vector<std::string>& names);

/// Says when to tell the user again that a wait goes on: soon at first, then ever more rarely.
class Reminder {
 public:
  bool due(Seconds waited);

 private:
  Seconds next_{2};
};

}  // namespace dempc::proto
