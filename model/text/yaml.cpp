#include "model/text/yaml.hpp"

#include <algorithm>
#include <utility>

namespace dempc::model {

Yaml Yaml::scalar(std::string text, Place place) {
  Yaml value = collection(Kind::scalar, std::move(place));
  value.text = std::move(text);
  return value;
}

Yaml Yaml::collection(Kind kind, Place place) {
  Yaml value;
  value.kind = kind;
  value.place = std::move(place);
  return value;
}

Yaml* Yaml::find(std::string_view key) {
  const auto found = std::ranges::find(keys, key, &Yaml::text);
  return found == keys.end() ? nullptr : &*(items.begin() + (found - keys.begin()));
}

std::vector<std::string> Yaml::key_names() const {
  std::vector<std::string> names(keys.size());
  std::ranges::transform(keys, names.begin(), &Yaml::text);
  return names;
}

Yaml& Yaml::set(std::string_view key, Yaml value) {
  if (Yaml* present = find(key); present != nullptr) {
    return *present = std::move(value);
  }
  keys.push_back(scalar(std::string(key), value.place));
  return items.emplace_back(std::move(value));
}

void Yaml::erase(std::string_view key) {
  if (const auto found = std::ranges::find(keys, key, &Yaml::text); found != keys.end()) {
    items.erase(items.begin() + (found - keys.begin()));
    keys.erase(found);
  }
}

bool Yaml::operator==(const Yaml& other) const {
  return kind == other.kind && text == other.text && quoted == other.quoted && keys == other.keys &&
         items == other.items;
}

}  // namespace dempc::model
