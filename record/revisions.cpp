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

void read_outcome(const model::Attachment& file, model::History& history) {
  const std::string_view text = std::string_view(file.content).substr(0, file.content.size() - 1);
  std::uint64_t step = 0;
  if (text.starts_with(refused_words)) {
    history.decide(std::nullopt, std::string(text.substr(refused_words.size())));
  } else if (text.starts_with(in_force_words) &&
             std::from_chars(text.begin() + in_force_words.size(), text.end(), step).ec == std::errc()) {
    history.decide(step, "");
  } else {
    throw model::InputError(file.path +
                            " says neither from which step its update was in force, nor that it was refused");
  }
}

}  // namespace

std::size_t sequence_of(const model::History& history) {
  return (2 * (history.revisions().size() - 1)) - (history.pending() != nullptr ? 1 : 0);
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

Files update_files(const model::History& history, std::size_t sequence, std::size_t until) {
  Files files;
  for (const std::size_t last = std::min(sequence_of(history), until); sequence < last; ++sequence) {
    const model::Revision& revision = history.revisions()[(sequence / 2) + 1];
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

Files files_of(const model::Scenario& scenario) {
  Files files{{.path = std::string(scenario_file), .content = scenario.text}};
  std::ranges::copy(scenario.attachments, std::back_inserter(files));
  return files;
}

Files all_files(const model::History& history) {
  Files files = files_of(history.first());
  std::ranges::move(update_files(history), std::back_inserter(files));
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

model::History with_updates(model::History history, std::span<const model::Attachment> files) {
  while (true) {
    const bool pending = history.pending() != nullptr;
    const std::string folder = folder_of_update(history.revisions().size() - (pending ? 1 : 0));
    const model::Attachment* next =
        file_named(files, folder + std::string(pending ? outcome_file : scenario_file));
    if (next == nullptr) {
      return history;
    }
    if (pending) {
      read_outcome(*next, history);
      continue;
    }
    Files own;
    for (const auto& [path, content] : files) {
      if (path.starts_with(folder)) {
        own.push_back({.path = path.substr(folder.size()), .content = content});
      }
    }
    history.offer(next_revision(history, own, next->path));
  }
}

model::Revision next_revision(const model::History& history, std::span<const model::Attachment> files,
                              const std::string& origin) {
  const model::Attachment* text = file_named(files, scenario_file);
  const std::size_t number = history.revisions().size();
  if (text == nullptr) {
    throw model::InputError("the update holds no scenario");
  }
  if (number > model::limits::updates) {
    throw model::InputError(fmt::format("the run has had its limit of {} updates", model::limits::updates));
  }
  const model::Attachment* keys = file_named(files, keys_file);
  return {.scenario = std::make_shared<const model::Scenario>(model::parse_revision(
              history.in_force(), number, text->content, origin, {files.begin(), files.end()})),
          .step = {},
          .refusal = {},
          .keys = keys != nullptr ? keys->content : ""};
}

model::History history_from(const Files& files, const std::string& origin) {
  if (files.empty() || files.front().path != scenario_file) {
    throw model::InputError(origin + " holds no scenario");
  }
  return with_updates(model::History(model::parse_scenario(files.front().content, origin, {},
                                                           {files.begin() + 1, files.end()})),
                      files);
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
