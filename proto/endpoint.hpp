#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace dempc::proto {

inline constexpr std::string_view loopback_host = "127.0.0.1";
inline constexpr std::string_view any_host = "0.0.0.0";

/// A TCP host and port.
struct Endpoint {
  std::string host{loopback_host};  ///< a name, or an IPv4 or IPv6 address
  std::uint16_t port = 0;           ///< 0: any that is free

  /// `tcp://HOST:PORT`
  [[nodiscard]] std::string text() const;
  [[nodiscard]] bool is_numeric() const;
  /// Looks up no name but `localhost`.
  [[nodiscard]] bool is_loopback() const;
  [[nodiscard]] bool is_any_host() const { return host == any_host || host == "::"; }

  bool operator==(const Endpoint&) const = default;
};

/// Reads `[tcp://]HOST[:PORT]`, where `*` is every address or any port and IPv6 stands in brackets.
std::optional<Endpoint> parse_endpoint(std::string_view text);

/// The same for what a user gave as `what`. Throws InputError.
Endpoint endpoint_to_bind(std::string_view text, std::string_view what);
/// The same, where the port must be given and every address means this machine.
Endpoint endpoint_to_reach(std::string_view text, std::string_view what);

/// The endpoint with an address, IPv4 if there is one, in place of a name. It may block for seconds.
std::optional<Endpoint> resolve(const Endpoint& endpoint);

}  // namespace dempc::proto
