#include "record/mcap/reader.hpp"

#include <algorithm>

namespace dempc::record::mcap {
namespace {

/// Far above the largest message, and the largest attachment, that a scenario can give rise to.
constexpr std::uint64_t longest_record = std::uint64_t{1} << 28U;

}  // namespace

Reader::Reader(const std::filesystem::path& path, bool with_attachments)
    : file_(path, File::Mode::read),
      with_attachments_(with_attachments),
      window_(file_.stays_open() ? 16384 : 4096) {}

std::optional<std::string_view> Reader::peek(std::size_t size) {
  if (offset_ + size > window_start_ + window_size_) {
    if (size > window_.size()) {
      if (offset_ + size > file_.size()) {
        return std::nullopt;
      }
      window_.resize(size);
    }
    window_start_ = offset_;
    window_size_ = file_.read(offset_, window_);
    if (window_size_ < size) {
      return std::nullopt;
    }
  }
  return std::string_view(window_.data() + (offset_ - window_start_), size);
}

bool Reader::pass_magic() {
  const auto bytes = peek(magic.size());
  if (bytes && *bytes != magic) {
    ending_ = Ending::not_mcap;
  }
  offset_ += bytes == magic ? magic.size() : 0;
  return bytes == magic;
}

/// A chunk's records follow its head, so they are read like any others, also where it is cut short.
bool Reader::enter_chunk() {
  const auto head = peek(chunk_head);
  if (!head) {
    return false;
  }
  constexpr std::size_t compression_at = record_head + 28;
  if (Fields(head->substr(compression_at)).take<std::uint32_t>() != 0) {
    ending_ = Ending::compressed;
    return false;
  }
  offset_ += chunk_head;
  return true;
}

bool Reader::wanted(Opcode opcode) const {
  return opcode == Opcode::message || opcode == Opcode::channel || opcode == Opcode::metadata ||
         (opcode == Opcode::attachment && with_attachments_);
}

std::optional<Record> Reader::next() {
  if (ending_ != Ending::cut_short || (offset_ == 0 && !pass_magic())) {
    return std::nullopt;
  }
  while (const auto head = peek(record_head)) {
    Fields fields(*head);
    const auto opcode = fields.take<Opcode>();
    const auto length = fields.take<std::uint64_t>();
    // The writer may be turning the one into the other at this moment.
    if (opcode == Opcode::chunk || opcode == Opcode::open_chunk) {
      if (!enter_chunk()) {
        break;
      }
    } else if (opcode == Opcode{} || (opcode > Opcode::data_end && opcode < Opcode::open_chunk) ||
               length > longest_record) {
      ending_ = Ending::damaged;
      break;
    } else if (opcode == Opcode::footer) {
      if (const auto rest = peek(record_head + length + magic.size())) {
        ending_ = rest->ends_with(magic) ? Ending::complete : Ending::damaged;
      }
      break;
    } else if (!wanted(opcode)) {
      offset_ += record_head + length;
    } else if (const auto whole = peek(record_head + length)) {
      offset_ += whole->size();
      return Record{.opcode = opcode, .content = whole->substr(record_head)};
    } else {
      break;
    }
  }
  return std::nullopt;
}

}  // namespace dempc::record::mcap
