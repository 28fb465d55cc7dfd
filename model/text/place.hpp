#pragma once

#include <fmt/format.h>

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace dempc::model {

struct Origin {
  std::string file;
  std::string setting;  ///< the `--set` argument that gave the value, if one did
};

/// Where the user wrote something.
struct Place {
  std::shared_ptr<const Origin> origin;
  std::size_t line = 1;

  /// `FILE:LINE`
  [[nodiscard]] std::string text() const;
};

Place start_of(std::string file);

[[noreturn]] void throw_input_error(const Place& place, const std::string& cause);

/// Throws an InputError that reads `FILE:LINE: cause`.
template <typename... Arguments>
[[noreturn]] void fail(const Place& place, fmt::format_string<Arguments...> cause, Arguments&&... arguments) {
  throw_input_error(place, fmt::format(cause, std::forward<Arguments>(arguments)...));
}

/// The user's text between quotes, cut short and with control characters made visible.
std::string quote(std::string_view text);

/// `; did you mean 'NAME'?` if one of `known` is near `name`, otherwise nothing.
std::string suggestion(std::string_view name, std::span<const std::string> known);

/// The suggestion or, without one, the first of the choices.
std::string suggestion_or_choices(std::string_view name, std::span<const std::string> known);

}  // namespace dempc::model
