#pragma once

#include <stdexcept>

namespace dempc::model {

/// A fault in what the user gave: a scenario, a file or a flag (exit code 2). In a scenario the message
/// starts `FILE:LINE:`. Every other exception means that the run failed (exit code 1).
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace dempc::model
