#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>

namespace dempc::record {

/// A file that is read or written by offset. One process may use tens of thousands, so only the first few
/// hundred keep their descriptors; the others are opened for each call. Failures throw std::system_error.
class File {
 public:
  enum class Mode : std::uint8_t { read, create };

  /// `create` fails if the file exists.
  File(const std::filesystem::path& path, Mode mode);
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  void write(std::uint64_t offset, std::string_view bytes) const;
  void truncate(std::uint64_t size) const;
  /// Returns once what was written would survive a power cut.
  void sync() const;
  /// The number of bytes read: fewer than asked for only at the end of the file.
  [[nodiscard]] std::size_t read(std::uint64_t offset, std::span<char> into) const;
  [[nodiscard]] std::uint64_t size() const;

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] bool stays_open() const { return descriptor_ >= 0; }

 private:
  class Handle;
  std::string path_;
  Mode mode_;
  int descriptor_ = -1;
};

/// Makes the names in a folder survive a power cut, where the file system can.
void sync_folder(const std::filesystem::path& folder);

/// A file that appears whole or not at all, also through a power cut. Failures throw std::system_error.
class OutputFile {
 public:
  explicit OutputFile(const std::filesystem::path& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void append(std::string_view text);
  /// Gives the file its name, in place of any that had it.
  void commit();
  /// The same, unless a file has the name.
  bool commit_if_new();

 private:
  void drain(bool sync);

  std::filesystem::path path_;
  File draft_;
  std::string buffer_;
  std::uint64_t written_ = 0;
};

void write_file(const std::filesystem::path& path, std::string_view content);
std::string read_file(const std::filesystem::path& path);

/// Prints a line on standard error. A fleet's files tend to fail together, so only the first few are shown.
void warn(std::string_view text);

}  // namespace dempc::record
