#include "record/file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <system_error>
#include <utility>

#include "proto/notice.hpp"

namespace dempc::record {
namespace {

std::atomic<rlim_t>& kept_descriptors() {
  static std::atomic<rlim_t> count;
  return count;
}

rlim_t descriptor_budget() {
  constexpr rlim_t one_in = 4;  // the rest is left for sockets
  constexpr rlim_t most = 4096;
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  return std::min<rlim_t>(limit.rlim_cur / one_in, most);
}

/// By default a write past the limit on file size kills the process. This makes it an error like any other.
void survive_size_limit() {
  [[maybe_unused]] static const bool once = [] {
    struct sigaction action{};
    return sigaction(SIGXFSZ, nullptr, &action) == 0 && action.sa_handler == SIG_DFL &&
           std::signal(SIGXFSZ, SIG_IGN) != SIG_ERR;
  }();
}

[[noreturn]] void fail_on(const std::string& path, File::Mode mode, int error = errno) {
  throw std::system_error(error, std::generic_category(),
                          (mode == File::Mode::read ? "cannot read " : "cannot write ") + path);
}

int open_file(const std::string& path, File::Mode mode, int flags) {
  // Without O_NONBLOCK a named pipe in a file's place would wait for its other end for ever.
  flags |= O_CLOEXEC | O_NONBLOCK | (mode == File::Mode::read ? O_RDONLY : O_RDWR);
  const int descriptor = open(path.c_str(), flags, 0666);
  if (descriptor < 0) {
    fail_on(path, mode);
  }
  return descriptor;
}

/// Containers that share a folder have equal process ids, so the name holds the time too.
std::filesystem::path draft_name(const std::filesystem::path& path) {
  timespec now{};
  (void)clock_gettime(CLOCK_REALTIME, &now);
  return fmt::format("{}.{}-{}.part", path.string(), getpid(), now.tv_nsec);
}

}  // namespace

/// The file's descriptor, for the length of one call.
class File::Handle {
 public:
  explicit Handle(const File& file)
      : borrowed_(file.stays_open()),
        descriptor_(borrowed_ ? file.descriptor_ : open_file(file.path_, file.mode_, 0)) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    if (!borrowed_) {
      close(descriptor_);
    }
  }

  [[nodiscard]] int get() const { return descriptor_; }

 private:
  bool borrowed_;
  int descriptor_;
};

File::File(const std::filesystem::path& path, Mode mode) : path_(path), mode_(mode) {
  if (mode == Mode::create) {
    survive_size_limit();
  }
  const int descriptor = open_file(path_, mode, mode == Mode::create ? O_CREAT | O_EXCL : 0);
  if (kept_descriptors() < descriptor_budget()) {
    ++kept_descriptors();
    descriptor_ = descriptor;
  } else {
    close(descriptor);
  }
}

File::~File() {
  if (stays_open()) {
    close(descriptor_);
    --kept_descriptors();
  }
}

void File::write(std::uint64_t offset, std::string_view bytes) const {
  const Handle handle(*this);
  while (!bytes.empty()) {
    const ssize_t count = pwrite(handle.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(count));
      offset += static_cast<std::uint64_t>(count);
    } else if (errno != EINTR) {
      fail_on(path_, mode_);
    }
  }
}

void File::truncate(std::uint64_t size) const {
  if (ftruncate(Handle(*this).get(), static_cast<off_t>(size)) != 0) {
    fail_on(path_, mode_);
  }
}

void File::sync() const {
  if (fdatasync(Handle(*this).get()) != 0 && errno != EINVAL && errno != EINTR) {
    fail_on(path_, mode_);
  }
}

void sync_folder(const std::filesystem::path& folder) {
  if (const int descriptor = open(folder.empty() ? "." : folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
      descriptor >= 0) {
    fsync(descriptor);
    close(descriptor);
  }
}

std::size_t File::read(std::uint64_t offset, std::span<char> into) const {
  const Handle handle(*this);
  std::size_t done = 0;
  while (done < into.size()) {
    const ssize_t count =
        pread(handle.get(), &into[done], into.size() - done, static_cast<off_t>(offset + done));
    if (count > 0) {
      done += static_cast<std::size_t>(count);
    } else if (count == 0) {
      break;
    } else if (errno != EINTR) {
      fail_on(path_, Mode::read);
    }
  }
  return done;
}

std::uint64_t File::size() const {
  struct stat status{};
  if ((stays_open() ? fstat(descriptor_, &status) : stat(path_.c_str(), &status)) != 0) {
    fail_on(path_, Mode::read);
  }
  return static_cast<std::uint64_t>(status.st_size);
}

OutputFile::OutputFile(const std::filesystem::path& path) try
    : path_(path), draft_(draft_name(path_), File::Mode::create) {
} catch (const std::system_error& error) {
  fail_on(path, File::Mode::create, error.code().value());
}

OutputFile::~OutputFile() {
  unlink(draft_.path().c_str());
}

void OutputFile::append(std::string_view text) {
  buffer_ += text;
  if (buffer_.size() >= std::size_t{64} << 10U) {
    drain(false);
  }
}

void OutputFile::drain(bool sync) {
  try {
    draft_.write(written_, buffer_);
    if (sync) {
      draft_.sync();
    }
  } catch (const std::system_error& error) {
    fail_on(path_, File::Mode::create, error.code().value());
  }
  written_ += buffer_.size();
  buffer_.clear();
}

void OutputFile::commit() {
  drain(true);
  if (std::rename(draft_.path().c_str(), path_.c_str()) != 0) {
    fail_on(path_, File::Mode::create);
  }
  sync_folder(path_.parent_path());
}

bool OutputFile::commit_if_new() {
  drain(true);
  if (link(draft_.path().c_str(), path_.c_str()) == 0) {
    sync_folder(path_.parent_path());
    return true;
  }
  if (std::filesystem::exists(path_)) {
    return false;
  }
  commit();  // on a file system without hard links
  return true;
}

void write_file(const std::filesystem::path& path, std::string_view content) {
  OutputFile file(path);
  file.append(content);
  file.commit();
}

std::string read_file(const std::filesystem::path& path) {
  const File file(path, File::Mode::read);
  std::string content(file.size(), '\0');
  content.resize(file.read(0, content));
  return content;
}

void warn(std::string_view text) {
  constexpr int most_warnings = 100;
  static std::atomic<int> given;
  if (given > most_warnings) {
    return;
  }
  proto::notice(
      fmt::format("warning: {}", given++ < most_warnings ? text : "further warnings are not shown"));
}

}  // namespace dempc::record
