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

  Trading(Negotiator& agent, Sweeps& sweeps) : agent_(agent), sweeps_(sweeps) {}

  Task trade(const solver::Scales& scales);
  /// After that.
  [[nodiscard]] const model::Plan& plan() const { return candidates_->plan(); }

 private:
  using Offer = solver::discrete::Offer;

  Task call_roll(const solver::Scales& scales);
  Task hear_offers();
  void add_own_roll();
  bool add_answer(std::size_t child, bool is_roll);
  void sum_usage();
  void clear();
  Exchange::Wait ask_parent(std::span<const double> values);
  bool take_command();
  void pass_on();

  Negotiator& agent_;
  Sweeps& sweeps_;
  std::shared_ptr<const model::LocalModel> model_;  ///< that the bidder was made for
  std::unique_ptr<solver::discrete::CandidateGenerator> candidates_;

  // Of the present step.
  bool leads_ = false;
  bool last_ = false;   ///< no further offers are wanted
  double members_ = 0;  ///< of the subtree
  /// The subtree's sums by row, then the upper ends of its shares, the lower ends, and how many members add
  /// to each.
  std::vector<double> roll_;
  solver::discrete::ResourceUsage usage_;
  std::vector<Offer> offers_;
  std::vector<Offer> accepted_;
  std::map<model::AgentId, std::size_t> child_of_;  ///< through which an agent's offers came
  std::set<model::AgentId> moved_;
  std::vector<bool> asked_;  ///< by row: its need has been made known
  std::vector<double> numbers_;
};

}  // namespace dempc::agent
