#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace dempc::analysis {

/// Throws InputError if an override would set the seed.
void refuse_seed_key(const std::string& assignment);

/// One combination of a case and a value of each varied key.
struct Setting {
  std::vector<std::string> labels;     ///< as SweepDesign::factors
  std::vector<std::string> overrides;  ///< `KEY=VALUE`

  /// As in `parallel, parameters.N=80`.
  [[nodiscard]] std::string name(const std::vector<std::string>& factors) const;
};

/// What a sweep runs: every setting with every seed. The functions take flags' texts, and throw InputError.
struct SweepDesign {
  std::vector<std::string> factors;  ///< `case` and the varied keys; the last changes fastest
  std::vector<Setting> settings{Setting{}};
  std::vector<std::uint64_t> seeds;

  /// Each is `NAME` or `NAME:KEY=VALUE,KEY=VALUE`.
  void add_cases(const std::vector<std::string>& cases);
  /// `KEY=VALUE,VALUE`. Commas inside brackets belong to a value.
  void vary(const std::string& text);
  /// `5` for 1 to 5, or a list of seeds and ranges such as `3-7,9`.
  void set_seeds(const std::string& text);

  [[nodiscard]] std::size_t runs() const { return settings.size() * seeds.size(); }

 private:
  void multiply(const std::string& factor, const std::vector<Setting>& choices);
};

}  // namespace dempc::analysis
