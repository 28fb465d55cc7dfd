#include "record/mcap/writer.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "record/mcap/format.hpp"

namespace dempc::record::mcap {
namespace {

constexpr std::size_t buffers_per_chunk = 8;
constexpr std::uint32_t no_checksum = 0;
constexpr std::string_view no_compression;

template <typename... Number>
void store(char* at, Number... number) {
  ((std::memcpy(at, &number, sizeof number), at += sizeof number), ...);
}

/// The index of the chunk at `offset`, which moves past the chunk and its message indexes.
std::string read_chunk_index(const File& file, std::uint64_t& offset, std::uint64_t data_end) {
  std::array<char, chunk_head> head{};
  Fields chunk({head.data(), file.read(offset, head)});
  chunk.take<Opcode>();
  const std::uint64_t start = offset;
  const std::uint64_t length = record_head + chunk.take<std::uint64_t>();
  const auto first_time = chunk.take<std::uint64_t>();
  const auto last_time = chunk.take<std::uint64_t>();
  const auto records = chunk.take<std::uint64_t>();

  std::string message_indexes;
  for (offset += length; offset < data_end;) {
    Fields index({head.data(), file.read(offset, head)});
    if (index.take<Opcode>() != Opcode::message_index) {
      break;
    }
    const auto index_length = index.take<std::uint64_t>();
    message_indexes += pack(index.take<std::uint16_t>(), offset);
    offset += record_head + index_length;
  }
  return frame(Opcode::chunk_index, pack(first_time, last_time, start, length, message_indexes,
                                         offset - start - length, no_compression, records, records));
}

}  // namespace

Writer::Writer(const std::filesystem::path& path, const Definitions& definitions, std::size_t buffer_size)
    : file_(path, File::Mode::create),
      definitions_(&definitions),
      buffer_size_(buffer_size),
      buffer_(buffer_size),
      channels_(definitions.channel_count) {
  append(magic);
  append(frame(Opcode::header, pack(std::string_view{}, std::string_view{"dempc"})));
  append(definitions.schemas);
  append(definitions.channels);
}

void Writer::add_metadata(std::string_view name, std::string_view entries) {
  const std::string record = frame(Opcode::metadata, pack(name, entries));
  metadata_indexes_ += frame(Opcode::metadata_index, pack(size(), std::uint64_t{record.size()}, name));
  ++metadata_;
  append(record);
}

void Writer::add_attachment(std::string_view name, std::string_view media_type, std::string_view content) {
  constexpr std::uint64_t no_time = 0;
  const std::uint64_t content_size = content.size();
  const std::string front = pack(no_time, no_time, name, media_type, content_size);
  const std::uint64_t length = front.size() + content_size + sizeof no_checksum;
  attachment_indexes_ += frame(Opcode::attachment_index, pack(size(), record_head + length, no_time, no_time,
                                                              content_size, name, media_type));
  ++attachments_;
  append(pack(Opcode::attachment, length) + front);
  append(content);
  append(pack(no_checksum));
}

std::span<char> Writer::add_message(std::uint16_t channel, std::uint64_t time_ns, std::size_t size) {
  if (chunk_start_ != 0 && this->size() - chunk_start_ >= buffers_per_chunk * buffer_size_) {
    seal_chunk();
  }
  if (chunk_start_ == 0) {
    open_chunk(time_ns);
  }
  last_time_ = time_ns;
  ChannelState& state = channels_[channel];
  state.in_chunk.push_back({.time_ns = time_ns, .offset = this->size() - chunk_start_ - chunk_head});
  const std::span<char> room = reserve(message_head + size);
  store(room.data(), Opcode::message, std::uint64_t{room.size() - record_head}, channel,
        static_cast<std::uint32_t>(++state.messages), time_ns, time_ns);
  return room.subspan(message_head);
}

std::span<char> Writer::reserve(std::size_t size) {
  if (used_ + size > buffer_.size()) {
    flush();
    buffer_.resize(std::max(size, buffer_.size()));
  }
  used_ += size;
  return std::span(buffer_).subspan(used_ - size, size);
}

void Writer::append(std::string_view bytes) {
  if (bytes.size() <= buffer_size_) {
    bytes.copy(reserve(bytes.size()).data(), bytes.size());
    return;
  }
  flush();
  file_.write(written_, bytes);
  written_ += bytes.size();
}

void Writer::flush() {
  if (used_ > 0) {
    file_.write(written_, {buffer_.data(), used_});
    written_ += used_;
    used_ = 0;
  }
}

void Writer::open_chunk(std::uint64_t time_ns) {
  chunk_start_ = size();
  chunk_time_ = time_ns;
  if (chunks_++ == 0) {
    first_chunk_ = chunk_start_;
    first_time_ = time_ns;
  }
  append(frame(Opcode::open_chunk, std::string(chunk_head - record_head, '\0')));
}

void Writer::seal_chunk() {
  const std::uint64_t records = size() - chunk_start_ - chunk_head;
  for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
    std::vector<Place>& places = channels_[channel].in_chunk;
    if (const std::size_t bytes = places.size() * sizeof(Place); bytes > 0) {
      const std::string front = pack(static_cast<std::uint16_t>(channel), static_cast<std::uint32_t>(bytes));
      append(pack(Opcode::message_index, std::uint64_t{front.size() + bytes}) + front);
      std::memcpy(reserve(bytes).data(), places.data(), bytes);
      places.clear();
    }
  }
  // The head goes last, so that it never claims more than the file holds.
  flush();
  file_.write(chunk_start_, pack(Opcode::chunk, chunk_head - record_head + records, chunk_time_, last_time_,
                                 records, no_checksum, no_compression, records));
  chunk_start_ = 0;
}

/// They are read back from the file, since keeping them would take ever more memory.
void Writer::append_chunk_indexes(std::uint64_t data_end) {
  std::uint64_t offset = first_chunk_;
  for (std::uint32_t chunk = 0; chunk < chunks_; ++chunk) {
    append(read_chunk_index(file_, offset, data_end));
  }
}

std::string Writer::statistics() const {
  std::uint64_t messages = 0;
  std::string by_channel;
  for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
    messages += channels_[channel].messages;
    by_channel += pack(static_cast<std::uint16_t>(channel), channels_[channel].messages);
  }
  return frame(Opcode::statistics,
               pack(messages, definitions_->schema_count, std::uint32_t{definitions_->channel_count},
                    attachments_, metadata_, chunks_, first_time_, last_time_, by_channel));
}

void Writer::finish() {
  if (chunk_start_ != 0) {
    seal_chunk();
  }
  const std::uint64_t data_end = size();
  append(frame(Opcode::data_end, pack(no_checksum)));

  const std::uint64_t summary_start = size();
  std::uint64_t group_start = summary_start;
  std::string offsets;
  const auto end_group = [&](Opcode opcode, std::string_view records) {
    append(records);
    if (size() > group_start) {
      offsets += frame(Opcode::summary_offset, pack(opcode, group_start, size() - group_start));
    }
    group_start = size();
  };
  end_group(Opcode::schema, definitions_->schemas);
  end_group(Opcode::channel, definitions_->channels);
  end_group(Opcode::statistics, statistics());
  append_chunk_indexes(data_end);
  end_group(Opcode::chunk_index, {});
  end_group(Opcode::attachment_index, attachment_indexes_);
  end_group(Opcode::metadata_index, metadata_indexes_);

  append(offsets + frame(Opcode::footer, pack(summary_start, size(), no_checksum)));
  append(magic);
  flush();
}

}  // namespace dempc::record::mcap
