#include "record/editions.hpp"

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

void read_outcome(const model::Attachment& file, model::Edition& edition) {
  const std::string_view text = std::string_view(file.content).substr(0, file.content.size() - 1);
  std::uint64_t step = 0;
  if (text.starts_with(refused_words)) {
    edition.refusal = text.substr(refused_words.size());
  } else if (text.starts_with(in_force_words) &&
             std::from_chars(text.begin() + in_force_words.size(), text.end(), step).ec == std::errc()) {
    edition.step = step;
  } else {
    throw model::InputError(file.path +
                            " says neither from which step its update was in force, nor that it was refused");
  }
}

model::Edition edition_after(const model::Scenario& run, const std::vector<model::Edition>& editions,
                             std::span<const model::Attachment> files, const std::string& origin) {
  const model::Attachment* text = file_named(files, scenario_file);
  if (text == nullptr || editions.size() > model::limits::updates) {
    throw model::InputError(
        text == nullptr ? "the update holds no scenario"
                        : fmt::format("the run has had its limit of {} updates", model::limits::updates));
  }
  const auto last =
      std::ranges::find_if(editions.rbegin(), editions.rend(),
                           [](const model::Edition& edition) { return edition.step.has_value(); });
  const model::Scenario& earlier = last != editions.rend() && last->scenario ? *last->scenario : run;
  const model::Attachment* keys = file_named(files, keys_file);
  return {.scenario = std::make_shared<const model::Scenario>(
              model::parse_edition(earlier, std::max<std::size_t>(editions.size(), 1), text->content, origin,
                                   {files.begin(), files.end()})),
          .step = {},
          .refusal = {},
          .keys = keys != nullptr ? keys->content : ""};
}

}  // namespace

std::size_t revision_of(const model::Scenario& run) {
  return run.editions.empty() ? 0
                              : (2 * (run.editions.size() - 1)) - (run.editions.back().is_pending() ? 1 : 0);
}

std::size_t stored_revision(const std::filesystem::path& run_folder) {
  std::size_t revision = 0;
  std::error_code absent;
  while (exists(
      run_folder / folder_of_update((revision / 2) + 1) / (revision % 2 == 0 ? scenario_file : outcome_file),
      absent)) {
    ++revision;
  }
  return revision;
}

Files update_files(const model::Scenario& run, std::size_t revision, std::size_t until) {
  Files files;
  for (const std::size_t last = std::min(revision_of(run), until); revision < last; ++revision) {
    const model::Edition& edition = run.editions[(revision / 2) + 1];
    const auto add = [&](std::string_view path, std::string content) {
      files.push_back(
          {.path = folder_of_update((revision / 2) + 1).append(path), .content = std::move(content)});
    };
    if (revision % 2 == 1) {
      add(outcome_file, edition.step ? fmt::format("{}{}\n", in_force_words, *edition.step)
                                     : fmt::format("{}{}\n", refused_words, edition.refusal.value_or("")));
      continue;
    }
    for (const auto& [path, content] : edition.scenario->attachments) {
      add(path, content);
    }
    if (!edition.keys.empty()) {
      add(keys_file, edition.keys);
    }
    add(scenario_file, edition.scenario->text);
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
  for (std::size_t number = 1, last = (stored_revision(run_folder) + 1) / 2; number <= last; ++number) {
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

std::vector<model::Edition> editions_with(const model::Scenario& run,
                                          std::span<const model::Attachment> files) {
  std::vector<model::Edition> editions = run.editions;
  if (editions.empty()) {
    editions.push_back({.scenario = nullptr, .step = 0, .refusal = {}});
  }
  while (true) {
    const bool pending = editions.back().is_pending();
    const std::string folder = folder_of_update(editions.size() - (pending ? 1 : 0));
    const model::Attachment* next =
        file_named(files, folder + std::string(pending ? outcome_file : scenario_file));
    if (next == nullptr) {
      return editions.size() > 1 ? editions : run.editions;
    }
    if (pending) {
      read_outcome(*next, editions.back());
      continue;
    }
    Files own;
    for (const auto& [path, content] : files) {
      if (path.starts_with(folder)) {
        own.push_back({.path = path.substr(folder.size()), .content = content});
      }
    }
    editions.push_back(edition_after(run, editions, own, next->path));
  }
}

model::Edition next_edition(const model::Scenario& run, std::span<const model::Attachment> files,
                            const std::string& origin) {
  return edition_after(run, run.editions, files, origin);
}

model::Scenario whole_run(model::Scenario run, std::vector<model::Edition> editions) {
  if (editions.empty()) {
    return run;
  }
  if (!editions.front().scenario) {
    run.editions.clear();
    editions.front().scenario = std::make_shared<const model::Scenario>(std::move(run));
  }
  const model::Scenario& first = *editions.front().scenario;
  model::Scenario whole =
      *std::ranges::find_if(editions.rbegin(), editions.rend(), [](const model::Edition& edition) {
         return edition.step.has_value();
       })->scenario;
  whole.name = first.name;
  whole.text = first.text;
  whole.attachments = first.attachments;
  whole.fingerprint = first.fingerprint;
  whole.editions = std::move(editions);
  return whole;
}

model::Scenario whole_run(const Files& files, const std::string& origin) {
  if (files.empty() || files.front().path != scenario_file) {
    throw model::InputError(origin + " holds no scenario");
  }
  model::Scenario first =
      model::parse_scenario(files.front().content, origin, {}, {files.begin() + 1, files.end()});
  std::vector<model::Edition> editions = editions_with(first, files);
  return whole_run(std::move(first), std::move(editions));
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
