#include "record/revisions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "model/error.hpp"
#include "model/limits.hpp"
#include "record/file.hpp"
#include "record/log_format.hpp"

namespace dempc::record {
namespace {

constexpr std::string_view outcome_file = "outcome.txt";
constexpr std::string_view in_force_words = "in force from step ";
constexpr std::string_view refused_words = "refused: ";

std::string folder_of_update(std::size_t number) {
  return fmt::format("updates/{}/", number);
}

const model::Attachment* file_named(std::span<const model::Attachment> files, std::string_view path) {
  const auto found = std::ranges::find(files, path, &model::Attachment::path);
  return found == files.end() ? nullptr : &*found;
}

void read_outcome(const model::Attachment& file, model::Revision& revision) {
  const std::string_view text = std::string_view(file.content).substr(0, file.content.size() - 1);
  std::uint64_t step = 0;
  if (text.starts_with(refused_words)) {
    revision.refusal = text.substr(refused_words.size());
  } else if (text.starts_with(in_force_words) &&
             std::from_chars(text.begin() + in_force_words.size(), text.end(), step).ec == std::errc()) {
    revision.step = step;
  } else {
    throw model::InputError(file.path +
                            " says neither from which step its update was in force, nor that it was refused");
  }
}

model::Revision revision_after(const model::Scenario& run, const std::vector<model::Revision>& revisions,
                               std::span<const model::Attachment> files, const std::string& origin) {
  const model::Attachment* text = file_named(files, scenario_file);
  if (text == nullptr || revisions.size() > model::limits::updates) {
    throw model::InputError(
        text == nullptr ? "the update holds no scenario"
                        : fmt::format("the run has had its limit of {} updates", model::limits::updates));
  }
  const auto last =
      std::ranges::find_if(revisions.rbegin(), revisions.rend(),
                           [](const model::Revision& revision) { return revision.step.has_value(); });
  const model::Scenario& earlier = last != revisions.rend() && last->scenario ? *last->scenario : run;
  const model::Attachment* keys = file_named(files, keys_file);
  return {.scenario = std::make_shared<const model::Scenario>(
              model::parse_revision(earlier, std::max<std::size_t>(revisions.size(), 1), text->content,
                                    origin, {files.begin(), files.end()})),
          .step = {},
          .refusal = {},
          .keys = keys != nullptr ? keys->content : ""};
}

}  // namespace

std::size_t sequence_of(const model::Scenario& run) {
  return run.revisions.empty()
             ? 0
             : (2 * (run.revisions.size() - 1)) - (run.revisions.back().is_pending() ? 1 : 0);
}

std::size_t stored_sequence(const std::filesystem::path& run_folder) {
  std::size_t sequence = 0;
  std::error_code absent;
  while (exists(
      run_folder / folder_of_update((sequence / 2) + 1) / (sequence % 2 == 0 ? scenario_file : outcome_file),
      absent)) {
    ++sequence;
  }
  return sequence;
}

Files update_files(const model::Scenario& run, std::size_t sequence, std::size_t until) {
  Files files;
  for (const std::size_t last = std::min(sequence_of(run), until); sequence < last; ++sequence) {
    const model::Revision& revision = run.revisions[(sequence / 2) + 1];
    const auto add = [&](std::string_view path, std::string content) {
      files.push_back(
          {.path = folder_of_update((sequence / 2) + 1).append(path), .content = std::move(content)});
    };
    if (sequence % 2 == 1) {
      add(outcome_file, revision.step ? fmt::format("{}{}\n", in_force_words, *revision.step)
                                      : fmt::format("{}{}\n", refused_words, revision.refusal.value_or("")));
      continue;
    }
    for (const auto& [path, content] : revision.scenario->attachments) {
      add(path, content);
    }
    if (!revision.keys.empty()) {
      add(keys_file, revision.keys);
    }
    add(scenario_file, revision.scenario->text);
  }
  return files;
}

Files first_files(const model::Scenario& run) {
  Files files{{.path = std::string(scenario_file), .content = run.text}};
  std::ranges::copy(run.attachments, std::back_inserter(files));
  return files;
}

Files all_files(const model::Scenario& run) {
  Files files = first_files(run);
  std::ranges::move(update_files(run), std::back_inserter(files));
  return files;
}

Files read_update_files(const std::filesystem::path& run_folder) {
  Files files;
  for (std::size_t number = 1, last = (stored_sequence(run_folder) + 1) / 2; number <= last; ++number) {
    for (const auto& entry :
         std::filesystem::recursive_directory_iterator(run_folder / folder_of_update(number))) {
      // That is the draft of a file which another process is writing.
      if (entry.path().extension() != ".part" && entry.is_regular_file()) {
        files.push_back(
            {.path = entry.path().lexically_relative(run_folder), .content = read_file(entry.path())});
      }
    }
  }
  return files;
}

std::vector<model::Revision> revisions_with(const model::Scenario& run,
                                            std::span<const model::Attachment> files) {
  std::vector<model::Revision> revisions = run.revisions;
  if (revisions.empty()) {
    revisions.push_back({.scenario = nullptr, .step = 0, .refusal = {}});
  }
  while (true) {
    const bool pending = revisions.back().is_pending();
    const std::string folder = folder_of_update(revisions.size() - (pending ? 1 : 0));
    const model::Attachment* next =
        file_named(files, folder + std::string(pending ? outcome_file : scenario_file));
    if (next == nullptr) {
      return revisions.size() > 1 ? revisions : run.revisions;
    }
    if (pending) {
      read_outcome(*next, revisions.back());
      continue;
    }
    Files own;
    for (const auto& [path, content] : files) {
      if (path.starts_with(folder)) {
        own.push_back({.path = path.substr(folder.size()), .content = content});
      }
    }
    revisions.push_back(revision_after(run, revisions, own, next->path));
  }
}

model::Revision next_revision(const model::Scenario& run, std::span<const model::Attachment> files,
                              const std::string& origin) {
  return revision_after(run, run.revisions, files, origin);
}

model::Scenario whole_run(model::Scenario run, std::vector<model::Revision> revisions) {
  if (revisions.empty()) {
    return run;
  }
  if (!revisions.front().scenario) {
    run.revisions.clear();
    revisions.front().scenario = std::make_shared<const model::Scenario>(std::move(run));
  }
  const model::Scenario& first = *revisions.front().scenario;
  model::Scenario whole =
      *std::ranges::find_if(revisions.rbegin(), revisions.rend(), [](const model::Revision& revision) {
         return revision.step.has_value();
       })->scenario;
  whole.name = first.name;
  whole.text = first.text;
  whole.attachments = first.attachments;
  whole.fingerprint = first.fingerprint;
  whole.revisions = std::move(revisions);
  return whole;
}

model::Scenario whole_run(const Files& files, const std::string& origin) {
  if (files.empty() || files.front().path != scenario_file) {
    throw model::InputError(origin + " holds no scenario");
  }
  model::Scenario first =
      model::parse_scenario(files.front().content, origin, {}, {files.begin() + 1, files.end()});
  std::vector<model::Revision> revisions = revisions_with(first, files);
  return whole_run(std::move(first), std::move(revisions));
}

pb::Files to_message(const Files& files) {
  pb::Files message;
  for (const auto& [path, content] : files) {
    pb::Files::File& file = *message.add_files();
    file.set_path(path);
    file.set_content(content);
  }
  return message;
}

Files from_message(const pb::Files& message) {
  Files files;
  for (const pb::Files::File& file : message.files()) {
    files.push_back({.path = file.path(), .content = file.content()});
  }
  return files;
}

}  // namespace dempc::record
