#include <algorithm>

#include "model/load/sections.hpp"
#include "model/text/encoding.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

std::vector<std::string> split_path(std::string_view path, const Place& place) {
  std::vector<std::string> keys(1);
  for (const char c : path) {
    if (c == '.') {
      keys.emplace_back();
    } else {
      keys.back() += c;
    }
  }
  if (keys.size() > limits::yaml_depth || std::ranges::count(keys, "") > 0) {
    fail(place, "the key must be a dotted path, such as parameters.N");
  }
  return keys;
}

/// Whether the key at `depth` is a name that the user chose and the file must have. A new one would pass
/// every later check, so that a slip of the pen would change nothing in silence.
bool must_exist(const std::vector<std::string>& keys, std::size_t depth) {
  const std::string& section = keys.front();
  if (depth == 1) {
    const bool is_named =
        section == "models" || section == "agents" || section == "links" || section == "signals";
    return section == "parameters" || (is_named && keys.size() > 2);
  }
  return depth == 3 && section == "models" && keys[2] == "parameters";
}

Yaml& child_at(Yaml& parent, const std::vector<std::string>& keys, std::size_t depth, const Place& place) {
  const std::string& key = keys[depth];
  if (parent.kind == Yaml::Kind::list) {
    const std::size_t index = spelled_number<std::size_t>(key).value_or(0);
    if (index < 1 || index > parent.items.size()) {
      fail(place, "{} is a list, whose entries are 1 to {}", quote(keys[depth - 1]), parent.items.size());
    }
    return parent.items[index - 1];
  }
  if (parent.kind == Yaml::Kind::scalar) {
    fail(place, "{} is a single value, and has no {}", quote(keys[depth - 1]), quote(key));
  }
  parent.kind = Yaml::Kind::map;
  if (Yaml* child = parent.find(key); child != nullptr) {
    return *child;
  }
  if (must_exist(keys, depth)) {
    fail(place, "unknown name {} in {}{}", quote(key), quote(keys[depth - 1]),
         suggestion_or_choices(key, parent.key_names()));
  }
  return parent.set(key, Yaml::collection(Yaml::Kind::null, place));
}

}  // namespace

void apply_override(Yaml& root, const std::string& setting) {
  Place place = {
      .origin = std::make_shared<Origin>(Origin{.file = root.place.origin->file, .setting = setting}),
      .line = 1};
  const std::string text = to_utf8(setting);
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos || trim(text.substr(equals + 1)).empty()) {
    fail(place, "write KEY=VALUE, such as parameters.N=80");
  }
  const std::vector<std::string> keys = split_path(trim(std::string_view(text).substr(0, equals)), place);
  Yaml* value = &root;
  for (std::size_t depth = 0; depth < keys.size(); ++depth) {
    value = &child_at(*value, keys, depth, place);
    place.line = value->place.line;
  }
  *value = parse_yaml(text.substr(equals + 1), place);
}

}  // namespace dempc::model
