#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "model/scenario.hpp"
#include "proto/endpoint.hpp"

namespace dempc::proto {

/// The holders of keys besides the agents. No agent's name has a dot.
inline constexpr const char* coordinator_holder = "coordinator";
inline constexpr const char* status_holder = "coordinator.status";
inline constexpr const char* update_holder = "coordinator.update";
inline std::string plant_holder(const std::string& agent) {
  return agent + ".plant";
}

/// What one process holds: `DIR/HOLDER/secret.key` and `DIR/HOLDER/public.keys`. Keys are CURVE keys in Z85.
class Keys {
 public:
  /// Throws InputError.
  Keys(const std::filesystem::path& folder, const std::string& holder);

  [[nodiscard]] const std::string& secret() const { return secret_; }
  [[nodiscard]] const std::string& own_public() const { return own_public_; }
  /// Throws InputError if the holder is not known.
  [[nodiscard]] const std::string& public_of(const std::string& holder) const;
  [[nodiscard]] bool knows(const std::string& holder) const { return publics_.contains(holder); }
  /// Adds a key for this life of the process. One that is known stays as it is, and what is no key is left
  /// out.
  void learn(const std::string& holder, const std::string& key);
  /// The same, in the place of one that is known.
  void replace(const std::string& holder, const std::string& key);

  /// Proves to the coordinator that this holder lets the process of `host` speak for it.
  [[nodiscard]] std::string vouch_for(const std::string& host) const;
  /// For the coordinator: whether `proof` is that of `holder` for `host`.
  [[nodiscard]] bool is_vouched(const std::string& proof, const std::string& holder,
                                const std::string& host) const;

 private:
  std::filesystem::path list_;
  std::string secret_;
  std::string own_public_;
  std::map<std::string, std::string> publics_;
};

using KeyBytes = std::array<std::uint8_t, 32>;
KeyBytes bytes_of_key(const std::string& key);

/// How the user wants a process's sockets protected.
struct Security {
  std::filesystem::path keys;  ///< empty: none
  bool insecure = false;       ///< may bind beyond loopback without keys

  [[nodiscard]] std::optional<Keys> keys_of(const std::string& holder) const;
  /// The address to bind for `wanted`. Throws InputError if there is none, or it is not allowed.
  [[nodiscard]] Endpoint bindable(const Endpoint& wanted) const;
};

/// Makes the pairs that `folder` lacks for this fleet, and returns their number. It changes no key that
/// exists. Throws InputError.
std::size_t make_keys(const model::Scenario& scenario, const std::filesystem::path& folder);

}  // namespace dempc::proto
