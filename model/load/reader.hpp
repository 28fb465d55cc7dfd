#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "model/language/budget.hpp"
#include "model/language/definitions.hpp"
#include "model/text/yaml.hpp"

namespace dempc::model {

/// Refuses anything but a map, and takes an empty value for an empty map.
Yaml& as_map(Yaml& value, std::string_view what);
const std::string& as_text(const Yaml& value, std::string_view what);

/// A map with a fixed set of keys. A key without a value is dropped, as if it were absent.
class Section {
 public:
  Section(Yaml& map, std::string what, const std::vector<std::string>& keys);

  [[nodiscard]] Yaml* find(std::string_view key) const { return map_->find(key); }
  [[nodiscard]] Yaml& require(std::string_view key) const;
  /// The map under `key`, or an empty one.
  [[nodiscard]] Yaml& map(std::string_view key);

 private:
  Yaml* map_;
  std::string what_;
  Yaml absent_;
};

/// Refuses a name that an expression could not use.
void check_identifier(std::string_view name, std::string_view what, const Place& place);
/// Refuses a name that is not safe for a file, a container or a spreadsheet cell.
void check_label(const Yaml& key, std::string_view what);

/// Reads values of the file. It rewrites in place those that another YAML reader would take differently.
class Reader {
 public:
  Reader(const Definitions& definitions, Budget& budget) : definitions_(&definitions), budget_(&budget) {}

  [[nodiscard]] const Definitions& definitions() const { return *definitions_; }
  [[nodiscard]] Budget& budget() const { return *budget_; }

  Expression expression(Yaml& value, std::string_view what) const;
  /// The finite value of an expression of the top-level parameters.
  double number(Yaml& value, std::string_view what) const;
  double number(Yaml& value, std::string_view what, double least, double most) const;
  std::uint64_t whole(Yaml& value, std::string_view what, std::uint64_t least, std::uint64_t most) const;
  static bool flag(Yaml& value, std::string_view what);
  /// The value's position among `choices`.
  static std::size_t choice(const Yaml& value, std::string_view what,
                            const std::vector<std::string>& choices);

 private:
  const Definitions* definitions_;
  Budget* budget_;
};

}  // namespace dempc::model
