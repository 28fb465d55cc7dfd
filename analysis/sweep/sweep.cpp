#include "analysis/sweep/sweep.hpp"

#include <fmt/format.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <cstring>

#include "analysis/report/report.hpp"
#include "analysis/sweep/job_pool.hpp"
#include "analysis/sweep/outcome.hpp"
#include "model/error.hpp"
#include "proto/notice.hpp"
#include "record/file.hpp"
#include "record/log_reader.hpp"
#include "record/summary.hpp"

namespace dempc::analysis {
namespace {

/// All runs' curves together, which keeps the page under 10 MB.
constexpr std::size_t most_curve_numbers = 700'000;

std::string last_line_of(const std::filesystem::path& file) try {
  std::string text = record::read_file(file);
  text.erase(text.find_last_not_of('\n') + 1);
  return text.substr(text.rfind('\n') + 1, 500);
} catch (const std::system_error& error) {
  return error.what();
}

class Sweep {
 public:
  explicit Sweep(const SweepOptions& options) : options_(&options) {
    check_settings();
    claim_folder();
    for (Outcome& outcome : outcomes_) {
      if (outcome.error.empty()) {
        add_job(outcome);
      }
    }
  }

  record::RunStatus run() {
    const bool whole = run_jobs(jobs_, options_->jobs > 0 ? options_->jobs : usable_cores(),
                                [this](std::size_t job, int status) { conclude(job, status); });
    const SweepDesign& design = options_->design;
    record::write_file(folder_ / "sweep.csv", outcomes_csv(design, outcomes_));
    record::write_file(folder_ / report_file, sweep_page(*name_, design, outcomes_));
    proto::write_error_stream(
        fmt::format("wrote {} and {}\n", (folder_ / "sweep.csv").string(), (folder_ / report_file).string()));
    fmt::print("{}", settings_table(design, outcomes_));
    if (!whole) {
      return record::RunStatus::interrupted;
    }
    return std::ranges::all_of(outcomes_, &Outcome::completed) ? record::RunStatus::completed
                                                               : record::RunStatus::failed;
  }

 private:
  [[nodiscard]] std::vector<std::string> overrides_of(std::size_t setting, std::uint64_t seed) const {
    // Logs would be most of a sweep's time and disk, and any run can be repeated with them.
    std::vector<std::string> all{"log.enabled=false"};
    const std::vector<std::string>& own = options_->design.settings[setting].overrides;
    all.insert(all.end(), options_->overrides.begin(), options_->overrides.end());
    all.insert(all.end(), own.begin(), own.end());
    all.push_back(fmt::format("seed={}", seed));
    return all;
  }

  /// Lists the runs, with those of an invalid setting as failed.
  void check_settings() {
    const SweepDesign& design = options_->design;
    for (std::size_t setting = 0; setting < design.settings.size(); ++setting) {
      Outcome outcome;
      outcome.setting = setting;
      try {
        const auto scenario =
            model::load_scenario(options_->scenario, overrides_of(setting, design.seeds.front()));
        if (scenario.steps == 0) {
          throw model::InputError("a sweep needs runs that end; give --steps");
        }
        name_ = scenario.name;
      } catch (const model::InputError& error) {
        outcome.status = record::name_of(record::RunStatus::failed);
        outcome.error = error.what();
      }
      for (const std::uint64_t seed : design.seeds) {
        outcomes_.emplace_back(outcome).seed = seed;
      }
    }
    if (!name_) {
      throw model::InputError(outcomes_.front().error);
    }
    for (const Outcome& outcome : outcomes_) {
      if (!outcome.error.empty()) {
        show_progress(outcome);
      }
    }
  }

  void claim_folder() {
    folder_ = options_->out.empty() ? record::fresh_folder(*name_ + "-sweep") : options_->out;
    std::error_code error;
    std::filesystem::create_directories(folder_, error);
    if (!error && std::filesystem::is_empty(folder_) &&
        std::filesystem::create_directory(folder_ / "runs", error)) {
      return;
    }
    throw model::InputError(error ? fmt::format("cannot use {}: {}", folder_.string(), error.message())
                                  : folder_.string() +
                                        " is not empty, and a sweep never overwrites; give another --out");
  }

  void add_job(Outcome& outcome) {
    outcome.folder = fmt::format("runs/setting{}-seed{}", outcome.setting + 1, outcome.seed);
    const std::string run_folder = folder_ / outcome.folder;
    Job job{.command = {options_->program, "run", "--in-process", "--threads=1", "--out=" + run_folder},
            .output = run_folder + ".txt"};
    for (const std::string& assignment : overrides_of(outcome.setting, outcome.seed)) {
      job.command.push_back("--set=" + assignment);
    }
    job.command.push_back(std::filesystem::absolute(options_->scenario));
    jobs_.push_back(std::move(job));
    outcome_of_job_.push_back(&outcome);
  }

  void conclude(std::size_t job, int status) {
    Outcome& outcome = *outcome_of_job_[job];
    const std::filesystem::path run_folder = folder_ / outcome.folder;
    const int exit_code = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    const bool interrupted = exit_code == 128 + SIGINT;
    if (exit_code != 0 && !interrupted) {
      outcome.error = WIFEXITED(status) ? last_line_of(jobs_[job].output) : strsignal(WTERMSIG(status));
    }
    try {
      if (record::recorded_status(run_folder)) {
        read_outcome(run_folder, record::history_of_run(run_folder), most_curve_numbers / jobs_.size(),
                     outcome);
      }
    } catch (const std::runtime_error& error) {
      outcome.error = error.what();
    }
    const record::RunStatus unfinished =
        interrupted ? record::RunStatus::interrupted : record::RunStatus::failed;
    outcome.status = record::name_of(outcome.completed() ? record::RunStatus::completed : unfinished);
    if (outcome.completed()) {
      std::filesystem::remove(jobs_[job].output);
    }
    show_progress(outcome);
  }

  void show_progress(const Outcome& outcome) {
    const SweepDesign& design = options_->design;
    proto::write_error_stream(fmt::format(
        "[{}/{}] {}, seed {}: {}\n", ++concluded_, design.runs(),
        design.settings[outcome.setting].name(design.factors), outcome.seed,
        outcome.completed() ? fmt::format("cost {:.6g}", outcome.summary->stationary_cost)
                            : outcome.status + (outcome.error.empty() ? "" : ": ") + outcome.error));
  }

  const SweepOptions* options_;
  std::optional<std::string> name_;
  std::filesystem::path folder_;
  std::vector<Outcome> outcomes_;
  std::vector<Job> jobs_;
  std::vector<Outcome*> outcome_of_job_;
  std::size_t concluded_ = 0;
};

}  // namespace

record::RunStatus run_sweep(const SweepOptions& options) {
  return Sweep(options).run();
}

}  // namespace dempc::analysis
