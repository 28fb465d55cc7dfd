#pragma once

#include <map>
#include <memory>
#include <set>
#include <vector>

#include "agent/methods/joint/sweeps.hpp"
#include "solver/discrete/candidate_generator.hpp"

namespace dempc::agent {

/// How a coupled fleet chooses its inputs' `values`. Offers go up the tree, and the root of the group says
/// which are accepted. Nothing is committed here: the plans are the start of the joint solve, which checks
/// them, and moves the shares. So a lost message can only make them worse.
class Trading {
 public:
  /// The sweeps that it may use, from the first of a solve on.
  static constexpr std::uint32_t most_sweeps = 16;

  Trading(MethodContext& agent, Sweeps& sweeps) : agent_(agent), sweeps_(sweeps) {}

  /// `offsets` are those of the agent's shares.
  Task trade(const solver::Scales& scales, const model::Plan& offsets);
  /// After that.
  [[nodiscard]] const model::Plan& plan() const { return candidates_->plan(); }

 private:
  using Offer = solver::discrete::Offer;

  /// What a subtree tells of itself in the setup sweep. Each part has a sum over its agents for each total
  /// and stage.
  enum class Part : std::uint8_t { sums, upper_offsets, lower_offsets, members };
  static constexpr std::size_t parts = 4;

  [[nodiscard]] std::size_t rows() const { return setup_sums_.size() / parts; }
  double& setup_sum(Part part, std::size_t row) {
    return setup_sums_[(static_cast<std::size_t>(part) * rows()) + row];
  }
  Task set_up(const solver::Scales& scales, const model::Plan& offsets);
  Task hear_offers();
  void add_own_roll(const model::Plan& offsets);
  bool add_roll_of(std::size_t child);
  bool add_offers_of(std::size_t child);
  void sum_usage();
  void clear();
  Exchange::Wait ask_parent(std::span<const double> values);
  bool take_command();
  void pass_on();

  MethodContext& agent_;
  Sweeps& sweeps_;
  std::shared_ptr<const model::LocalModel> model_;  ///< that the candidate generator was made for
  std::unique_ptr<solver::discrete::CandidateGenerator> candidates_;

  // Of the present step.
  bool leads_ = false;
  bool last_ = false;               ///< no further offers are wanted
  double members_ = 0;              ///< of the subtree
  std::vector<double> setup_sums_;  ///< the parts, one after another
  solver::discrete::ResourceUsage usage_;
  std::vector<Offer> offers_;
  std::vector<Offer> accepted_;
  std::map<model::AgentId, std::size_t> child_of_;  ///< through which an agent's offers came
  std::set<model::AgentId> moved_;
  std::vector<bool> asked_;  ///< by row: its need has been made known
  std::vector<double> numbers_;
};

}  // namespace dempc::agent
