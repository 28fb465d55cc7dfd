#include "proto/keys.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>
#include <zmq.h>

#include <sodium.h>
#include <algorithm>
#include <array>
#include <cerrno>
#include <fstream>
#include <set>
#include <system_error>
#include <utility>

#include "model/error.hpp"
#include "model/topology.hpp"
#include "proto/notice.hpp"

namespace dempc::proto {
namespace {

namespace fs = std::filesystem;

using KeyText = std::array<char, 41>;
using KeyList = std::map<std::string, std::string>;

constexpr const char* secret_file = "secret.key";
constexpr const char* public_file = "public.keys";

bool is_key(const std::string& text) {
  KeyBytes bytes{};
  return text.size() == 40 &&
         std::ranges::all_of(text, [](unsigned char letter) { return letter > ' ' && letter < 0x7F; }) &&
         zmq_z85_decode(bytes.data(), text.c_str()) != nullptr;
}

std::ifstream open_keys(const fs::path& path) {
  std::ifstream file(path);
  if (!file) {
    throw model::InputError(fmt::format("cannot read {}: {}; `dempc keys SCENARIO` makes a fleet's keys",
                                        path.string(), std::generic_category().message(errno)));
  }
  return file;
}

std::string read_secret(const fs::path& path) {
  std::string secret;
  if (!(open_keys(path) >> secret) || !is_key(secret)) {
    throw model::InputError(path.string() + " does not hold a key of 40 characters");
  }
  return secret;
}

KeyList read_publics(const fs::path& path) {
  std::ifstream file = open_keys(path);
  KeyList publics;
  for (std::string holder; file >> holder;) {
    if (!(file >> publics[holder]) || !is_key(publics[holder])) {
      throw model::InputError(
          fmt::format("{}:{}: expected a name and a key of 40 characters", path.string(), publics.size()));
    }
  }
  return publics;
}

std::string public_half(const std::string& secret) {
  KeyText key{};
  if (zmq_curve_public(key.data(), secret.c_str()) != 0) {
    throw std::runtime_error("this ZeroMQ library was built without CURVE");
  }
  return key.data();
}

void append_to(const fs::path& path, int flags, mode_t mode, const std::string& text) {
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | flags, mode);
  const bool written = file >= 0 && std::cmp_equal(write(file, text.data(), text.size()), text.size());
  const int error = errno;
  if (file >= 0) {
    close(file);
  }
  if (!written) {
    throw fs::filesystem_error("", path, std::error_code(error, std::generic_category()));
  }
}

/// For each holder, those whose public keys it needs.
std::map<std::string, std::set<std::string>> acquaintances(const model::Scenario& scenario) {
  std::map<std::string, std::set<std::string>> known;
  const auto introduce = [&](const std::string& one, const std::string& other) {
    known[one].insert({one, other});
    known[other].insert({one, other});
  };
  introduce(coordinator_holder, status_holder);
  introduce(coordinator_holder, update_holder);
  for (const model::AgentLinks& links : scenario.full_topology->agents) {
    const std::string& name = scenario.agents[links.agent].name;
    introduce(name, coordinator_holder);
    introduce(name, plant_holder(name));
    known[update_holder].insert(name);
    for (const model::AgentId peer : links.peers) {
      known[name].insert(scenario.agents[peer].name);
    }
  }
  return known;
}

KeyList listed_keys(const fs::path& holder_folder) {
  return fs::exists(holder_folder / public_file) ? read_publics(holder_folder / public_file) : KeyList();
}

std::string make_pair(const fs::path& holder_folder) {
  KeyText public_key{};
  KeyText secret{};
  if (zmq_curve_keypair(public_key.data(), secret.data()) != 0) {
    throw std::runtime_error("this ZeroMQ library was built without CURVE");
  }
  fs::create_directories(holder_folder);
  append_to(holder_folder / secret_file, O_EXCL, 0600, std::string(secret.data()) + "\n");
  return public_key.data();
}

}  // namespace

Keys::Keys(const fs::path& folder, const std::string& holder)
    : list_(folder / holder / public_file),
      secret_(read_secret(folder / holder / secret_file)),
      own_public_(public_half(secret_)),
      publics_(read_publics(list_)) {
  if (sodium_init() < 0) {
    throw std::runtime_error("libsodium cannot start");
  }
  if (public_of(holder) != own_public_) {
    throw model::InputError(fmt::format("{} is not the secret of the key that {} lists for {}",
                                        (folder / holder / secret_file).string(), list_.string(), holder));
  }
}

const std::string& Keys::public_of(const std::string& holder) const {
  const auto found = publics_.find(holder);
  if (found == publics_.end()) {
    throw model::InputError(fmt::format("{} has no key for {}; run `dempc keys` again with this scenario",
                                        list_.string(), holder));
  }
  return found->second;
}

void Keys::replace(const std::string& holder, const std::string& key) {
  if (is_key(key)) {
    publics_.insert_or_assign(holder, key);
  }
}

void Keys::learn(const std::string& holder, const std::string& key) {
  if (is_key(key)) {
    publics_.emplace(holder, key);
  }
}

std::string Keys::vouch_for(const std::string& host) const {
  std::vector<unsigned char> proof(crypto_box_NONCEBYTES + crypto_box_MACBYTES + host.size());
  const std::vector<unsigned char> name(host.begin(), host.end());
  randombytes_buf(proof.data(), crypto_box_NONCEBYTES);
  if (crypto_box_easy(&proof[crypto_box_NONCEBYTES], name.data(), name.size(), proof.data(),
                      bytes_of_key(public_of(coordinator_holder)).data(),
                      bytes_of_key(secret_).data()) != 0) {
    throw model::InputError(list_.string() + " holds no usable key of the coordinator");
  }
  return {proof.begin(), proof.end()};
}

bool Keys::is_vouched(const std::string& proof, const std::string& holder, const std::string& host) const {
  const std::vector<unsigned char> box(proof.begin(), proof.end());
  std::vector<unsigned char> name(host.size());
  return knows(holder) && box.size() == crypto_box_NONCEBYTES + crypto_box_MACBYTES + host.size() &&
         crypto_box_open_easy(name.data(), &box[crypto_box_NONCEBYTES], box.size() - crypto_box_NONCEBYTES,
                              box.data(), bytes_of_key(public_of(holder)).data(),
                              bytes_of_key(secret_).data()) == 0 &&
         std::string(name.begin(), name.end()) == host;
}

KeyBytes bytes_of_key(const std::string& key) {
  KeyBytes bytes{};
  zmq_z85_decode(bytes.data(), key.c_str());
  return bytes;
}

std::optional<Keys> Security::keys_of(const std::string& holder) const {
  return keys.empty() ? std::nullopt : std::optional(Keys(keys, holder));
}

Endpoint Security::bindable(const Endpoint& wanted) const {
  const std::optional<Endpoint> address = resolve(wanted);
  if (!address) {
    throw model::InputError(fmt::format("cannot bind {}: the host name is not known", wanted.text()));
  }
  if (!address->is_loopback() && keys.empty() && !insecure) {
    throw model::InputError(
        fmt::format("binding {} would let anyone on the network move the actuators; give --keys DIR (made "
                    "by `dempc keys`), or --insecure",
                    wanted.text()));
  }
  if (address->is_loopback() && !wanted.is_loopback()) {
    notice(
        fmt::format("warning: on this machine the name {} stands for {}, which no other machine can reach; "
                    "bind 0.0.0.0, or "
                    "the machine's address on the network",
                    wanted.host, address->host));
  }
  return *address;
}

std::size_t make_keys(const model::Scenario& scenario, const fs::path& folder) try {
  const auto known = acquaintances(scenario);
  // A holder whose secret has been moved to its machine keeps the key that the others list for it.
  KeyList publics;
  for (const auto& [holder, others] : known) {
    publics.merge(listed_keys(folder / holder));
  }
  std::size_t made = 0;
  for (const auto& [holder, others] : known) {
    if (const fs::path secret = folder / holder / secret_file; fs::exists(secret)) {
      const std::string key = public_half(read_secret(secret));
      if (publics.try_emplace(holder, key).first->second != key) {
        throw model::InputError(secret.string() + " belongs to another set of keys; give a new --out");
      }
    } else if (!publics.contains(holder)) {
      publics[holder] = make_pair(folder / holder);
      ++made;
    }
  }
  for (const auto& [holder, others] : known) {
    const KeyList present = listed_keys(folder / holder);
    std::string lines;
    for (const std::string& other : others) {
      lines += present.contains(other) ? "" : fmt::format("{} {}\n", other, publics.at(other));
    }
    if (!lines.empty()) {
      fs::create_directories(folder / holder);
      append_to(folder / holder / public_file, 0, 0644, lines);
    }
  }
  return made;
} catch (const fs::filesystem_error& error) {
  throw model::InputError(fmt::format("cannot write {}: {}", error.path1().string(), error.code().message()));
}

}  // namespace dempc::proto
