#include "proto/endpoint.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <netdb.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>

#include "model/error.hpp"

namespace dempc::proto {
namespace {

bool is_address(int family, const std::string& host) {
  in6_addr address{};
  return inet_pton(family, host.c_str(), &address) == 1;
}

bool is_host_name(std::string_view host) {
  return !host.empty() && host.size() < 256 &&
         std::ranges::all_of(
             host,
             [](unsigned char letter) {
               return std::isalnum(letter) != 0 || letter == '.' || letter == '-' || letter == '_';
             });
}

std::optional<std::uint16_t> parse_port(std::string_view text) {
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), port);
  return text == "*" || (error == std::errc() && end == text.end()) ? std::optional(port) : std::nullopt;
}

std::optional<std::string> first_address(const std::string& host, int family) {
  addrinfo wanted{};
  wanted.ai_family = family;
  wanted.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (getaddrinfo(host.c_str(), nullptr, &wanted, &found) != 0) {
    return std::nullopt;
  }
  std::array<char, NI_MAXHOST> text{};
  const int error =
      getnameinfo(found->ai_addr, found->ai_addrlen, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
  freeaddrinfo(found);
  return error == 0 ? std::optional<std::string>(text.data()) : std::nullopt;
}

}  // namespace

std::string Endpoint::text() const {
  return fmt::format("tcp://{}:{}", host.find(':') == std::string::npos ? host : "[" + host + "]",
                     port == 0 ? "*" : std::to_string(port));
}

bool Endpoint::is_numeric() const {
  return is_address(AF_INET, host) || is_address(AF_INET6, host);
}

bool Endpoint::is_loopback() const {
  return host == "localhost" || host == "::1" || (host.starts_with("127.") && is_numeric());
}

std::optional<Endpoint> parse_endpoint(std::string_view text) {
  constexpr std::string_view scheme = "tcp://";
  if (text.starts_with(scheme)) {
    text.remove_prefix(scheme.size());
  }
  std::optional<std::uint16_t> port = 0;
  if (const std::size_t colon = text.rfind(':'); colon != std::string_view::npos && !text.ends_with(']')) {
    port = parse_port(text.substr(colon + 1));
    text = text.substr(0, colon);
  }
  const bool bracketed = text.starts_with('[') && text.ends_with(']');
  std::string host(bracketed ? text.substr(1, text.size() - 2) : text);
  if (text == "*") {
    host = any_host;
  }
  if (!port || !(bracketed ? is_address(AF_INET6, host) : is_host_name(host))) {
    return std::nullopt;
  }
  return Endpoint{.host = host, .port = *port};
}

Endpoint endpoint_to_bind(std::string_view text, std::string_view what) {
  if (const auto endpoint = parse_endpoint(text)) {
    return *endpoint;
  }
  throw model::InputError(fmt::format("{} takes an endpoint like tcp://HOST:5555, not '{}'", what, text));
}

Endpoint endpoint_to_reach(std::string_view text, std::string_view what) {
  Endpoint endpoint = endpoint_to_bind(text, what);
  if (endpoint.port == 0) {
    throw model::InputError(fmt::format("{} needs a port, as in tcp://HOST:5555, but is '{}'", what, text));
  }
  if (endpoint.is_any_host()) {
    endpoint.host = endpoint.host == any_host ? loopback_host : "::1";
  }
  return endpoint;
}

std::optional<Endpoint> resolve(const Endpoint& endpoint) {
  if (endpoint.is_numeric()) {
    return endpoint;
  }
  for (const int family : {AF_INET, AF_INET6}) {
    if (const auto address = first_address(endpoint.host, family)) {
      return Endpoint{.host = *address, .port = endpoint.port};
    }
  }
  return std::nullopt;
}

}  // namespace dempc::proto
