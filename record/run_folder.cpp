#include "record/run_folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <ctime>
#include <system_error>

#include "model/error.hpp"
#include "record/file.hpp"
#include "record/log_format.hpp"
#include "record/revisions.hpp"

namespace dempc::record {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void refuse_folder(const fs::path& folder, std::string_view what) {
  throw model::InputError(fmt::format("{} already holds {}, and a run never overwrites; give another --out",
                                      folder.string(), what));
}

void refuse_if_any(const fs::path& folder, std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    // An empty folder may be where another disk is mounted for the logs.
    if (fs::exists(folder / name) && !(fs::is_directory(folder / name) && fs::is_empty(folder / name))) {
      refuse_folder(folder, fmt::format("a run ({})", name));
    }
  }
}

/// What a power cut leaves of a file that had not reached the disk.
bool is_wiped(const fs::path& folder, const fs::path& name, const std::string& found,
              std::string_view content) {
  const std::string_view start = std::string_view(found).substr(0, found.find_last_not_of('\0') + 1);
  if (start.empty() || name != scenario_file || !content.starts_with(start)) {
    return start.empty();
  }
  try {
    model::load_scenario(folder / name);
    return false;  // another scenario, to which this one adds a key
  } catch (const model::InputError&) {
    return true;
  }
}

/// False if the file was there already, with the same content.
bool store_once(const fs::path& folder, const fs::path& name, std::string_view content) {
  if (name.is_absolute() || std::ranges::find(name, "..") != name.end()) {
    throw model::InputError(name.string() + " would lie outside the run folder");
  }
  fs::create_directories((folder / name).parent_path());
  OutputFile file(folder / name);
  file.append(content);
  if (file.commit_if_new()) {
    return true;
  }
  if (const std::string found = read_file(folder / name);
      found != content && is_wiped(folder, name, found, content)) {
    file.commit();
  } else if (found != content) {
    refuse_folder(folder, "a different " + name.string());
  }
  return false;
}

fs::path prepare_folder(const model::History& history, const fs::path& wanted, bool shared) try {
  fs::path folder = wanted.empty() ? fresh_folder(history.first().name) : wanted;
  refuse_if_any(folder, {summary_file, trajectory_file, iterations_file, outputs_file});
  if (!shared) {
    refuse_if_any(folder, {scenario_file, "fleet.json", "journals", "logs"});
  }
  // The scenario comes last, so that whoever finds it also finds its signals.
  for (const model::Attachment& attachment : history.first().attachments) {
    store_once(folder, attachment.path, attachment.content);
  }
  store_updates(history, folder);
  if (!store_once(folder, scenario_file, history.first().text) && !shared) {
    refuse_folder(folder, "a run");
  }
  return folder;
} catch (const std::system_error& error) {
  throw model::InputError(fmt::format("cannot use {} as the run folder: {}",
                                      wanted.empty() ? "runs/" : wanted.string(), error.code().message()));
}

}  // namespace

std::string dated_name(const std::string& scenario_name) {
  std::string name = scenario_name.substr(0, 60);
  std::ranges::replace_if(
      name, [](unsigned char letter) { return std::isalnum(letter) == 0 && letter != '-'; }, '_');
  const std::time_t now = std::time(nullptr);
  std::tm local{};
  (void)localtime_r(&now, &local);
  std::array<char, 32> date{};
  return name.append(date.data(), std::strftime(date.data(), date.size(), "-%Y%m%d-%H%M%S", &local));
}

fs::path fresh_folder(const std::string& title) {
  const std::string name = "runs/" + dated_name(title);
  fs::create_directories("runs");
  fs::path folder = name;
  for (int number = 2; !fs::create_directory(folder); ++number) {
    folder = fmt::format("{}-{}", name, number);
  }
  return folder;
}

fs::path create_run_folder(const model::History& history, const fs::path& wanted) {
  return prepare_folder(history, wanted, false);
}

fs::path join_run_folder(const model::History& history, const fs::path& wanted) {
  return prepare_folder(history, wanted, true);
}

void store_updates(const model::History& history, const fs::path& folder) {
  for (const auto& [path, content] : update_files(history, stored_sequence(folder))) {
    store_once(folder, path, content);
  }
}

}  // namespace dempc::record
