#include "record/log_format.hpp"

#include <fmt/format.h>
#include <google/protobuf/descriptor.h>
#include <google/protobuf/descriptor.pb.h>

#include <algorithm>
#include <charconv>
#include <vector>

#include "model/error.hpp"
#include "record/mcap/format.hpp"

namespace dempc::record {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FileDescriptor;

/// The full names of a type and of all that it uses.
std::set<std::string> types_used_by(const Descriptor* root) {
  std::set<std::string> names;
  for (std::vector open{root}; !open.empty();) {
    const Descriptor* type = open.back();
    open.pop_back();
    if (type == nullptr || !names.emplace(type->full_name()).second) {
      continue;
    }
    open.push_back(type->containing_type());
    for (int field = 0; field < type->field_count(); ++field) {
      const auto* choices = type->field(field)->enum_type();
      open.push_back(choices != nullptr ? choices->containing_type() : type->field(field)->message_type());
    }
  }
  return names;
}

/// Adds a file after those that it imports. Unused types are left out, as every log holds each schema twice.
void add_schema_file(const FileDescriptor* file, const std::set<std::string>& used,
                     google::protobuf::FileDescriptorSet& files) {
  if (std::ranges::any_of(files.file(), [&](const auto& added) { return added.name() == file->name(); })) {
    return;
  }
  for (int import = 0; import < file->dependency_count(); ++import) {
    add_schema_file(file->dependency(import), used, files);
  }
  auto* copy = files.add_file();
  file->CopyTo(copy);
  for (int type = file->message_type_count() - 1; type >= 0; --type) {
    if (!used.contains(std::string(file->message_type(type)->full_name()))) {
      copy->mutable_message_type()->DeleteSubrange(type, 1);
    }
  }
}

mcap::Definitions make_definitions() {
  constexpr std::string_view encoding = "protobuf";
  const std::array<const Descriptor*, topics.size()> types{
      pb::Message::descriptor(),  pb::Message::descriptor(), pb::Event::descriptor(),
      pb::Decision::descriptor(), pb::Step::descriptor(),    pb::Checkpoint::descriptor()};
  mcap::Definitions made;
  const Descriptor* last = nullptr;
  for (const Descriptor* type : types) {
    if (std::exchange(last, type) != type) {
      google::protobuf::FileDescriptorSet files;
      add_schema_file(type->file(), types_used_by(type), files);
      made.schemas += mcap::frame(mcap::Opcode::schema, mcap::pack(++made.schema_count, type->full_name(),
                                                                   encoding, files.SerializeAsString()));
    }
    const std::uint16_t channel = made.channel_count++;
    made.channels +=
        mcap::frame(mcap::Opcode::channel,
                    mcap::pack(channel, made.schema_count, topics[channel], encoding, std::string_view{}));
  }
  return made;
}

}  // namespace

const mcap::Definitions& log_definitions() {
  static const mcap::Definitions definitions = make_definitions();
  return definitions;
}

std::filesystem::path log_folder(const std::filesystem::path& run_folder, LogKind kind) {
  return run_folder / (kind == LogKind::log ? "logs" : "journals");
}

std::filesystem::path part_path(const std::filesystem::path& folder, const std::string& process,
                                std::uint64_t part) {
  return folder / (part == 0 ? process + ".mcap" : fmt::format("{}.{}.mcap", process, part));
}

std::map<std::string, std::set<std::uint64_t>> list_parts(const std::filesystem::path& folder) {
  std::map<std::string, std::set<std::uint64_t>> parts;
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(folder, absent)) {
    if (entry.path().extension() != ".mcap") {
      continue;
    }
    const std::string stem = entry.path().stem();
    const std::string process = stem.substr(0, stem.rfind('.'));
    std::uint64_t part = 0;
    std::from_chars(stem.data() + std::min(process.size() + 1, stem.size()), stem.data() + stem.size(), part);
    if (part_path(folder, process, part) == entry.path()) {
      parts[process].insert(part);
    } else {
      parts[stem].insert(0);
    }
  }
  return parts;
}

std::map<std::string, LogFiles> find_logs(const std::filesystem::path& run_folder) {
  namespace fs = std::filesystem;
  std::map<std::string, LogFiles> logs;
  const auto search = [&logs](const fs::path& folder) {
    for (const auto& [process, parts] : list_parts(folder)) {
      if (const auto [known, fresh] = logs.try_emplace(process, LogFiles{folder, parts}); !fresh) {
        throw model::InputError(fmt::format("both {} and {} hold a log of {}; give the folder of one run",
                                            known->second.folder.string(), folder.string(), process));
      }
    }
  };
  std::error_code absent;
  if (fs::is_directory(log_folder(run_folder, LogKind::log), absent)) {
    search(log_folder(run_folder, LogKind::log));
    return logs;
  }
  search(run_folder);
  constexpr int deepest = 2;
  for (fs::recursive_directory_iterator entry(run_folder, fs::directory_options::skip_permission_denied,
                                              absent);
       entry != fs::recursive_directory_iterator(); entry.increment(absent)) {
    if (entry.depth() >= deepest) {
      entry.disable_recursion_pending();
    }
    if (entry->is_directory(absent) && entry->path().filename() != log_folder({}, LogKind::journal)) {
      search(entry->path());
    }
  }
  return logs;
}

}  // namespace dempc::record
