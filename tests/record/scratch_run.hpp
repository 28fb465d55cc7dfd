#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <deque>
#include <filesystem>
#include <string>
#include <vector>

#include "record/log_reader.hpp"
#include "record/log_writer.hpp"

namespace dempc::record {

/// An empty run folder, and a scenario of two agents whose costs are easy to work out by hand.
class ScratchRun : public testing::Test {
 protected:
  ScratchRun() {
    std::string name = testing::TempDir() + "dempc-record-XXXXXX";
    folder = mkdtemp(name.data());
  }
  ~ScratchRun() override { std::filesystem::remove_all(folder); }

  [[nodiscard]] std::vector<std::string> contents(LogKind kind = LogKind::log) const {
    std::vector<std::string> all;
    LogReader reader(folder, kind, "cart1");
    while (const auto entry = reader.next()) {
      all.emplace_back(entry->bytes);
    }
    return all;
  }

  /// Of `scenario` as it is now. It lives as long as the test.
  const model::History& history() { return histories_.emplace_back(scenario); }

  std::filesystem::path folder;
  model::Scenario scenario = model::parse_scenario(
      R"(
format: 1
sample_time: 0.5
horizon: 2
steps: 2
signals:
  price: {file: price.csv, column: price}
models:
  cart:
    parameters: {weight: 1}
    states: {x: {}}
    inputs: {u: {min: -9, max: 9}}
    next: {x: x + u}
    cost: price * u + sum(j.weight * (x - j.x)^2 for j in row)
agents:
  cart: {model: cart, count: 2}
links:
  row: {chain: cart}
)",
      "carts.yaml", {}, {{.path = "price.csv", .content = "time,price\n0,1\n0.5,10\n1.5,100\n"}});

 private:
  std::deque<model::History> histories_;
};

}  // namespace dempc::record
