#include "model/text/encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <system_error>

#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert_text(std::string_view bytes, const char* from, const char* to = "UTF-8") {
  iconv_t converter = iconv_open(to, from);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    return std::nullopt;
  }
  std::string input(bytes);
  std::string text;
  char* in = input.data();
  std::size_t in_left = input.size();
  bool valid = true;
  while (valid && in_left > 0) {
    std::array<char, 4096> chunk{};
    char* out = chunk.data();
    std::size_t out_left = chunk.size();
    valid = iconv(converter, &in, &in_left, &out, &out_left) != SIZE_MAX || errno == E2BIG;
    text.append(chunk.data(), out);
  }
  iconv_close(converter);
  return valid ? std::optional(std::move(text)) : std::nullopt;
}

/// The encoding that a byte-order mark declares or, without one, the zero bytes of the first character.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) {
    return "UTF-32LE";
  }
  if (bytes.starts_with("\0\0\xfe\xff"sv)) {
    return "UTF-32BE";
  }
  if (bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[1] == 0)) {
    return "UTF-16LE";
  }
  return bytes.starts_with("\xfe\xff") || bytes.starts_with('\0') ? "UTF-16BE" : nullptr;
}

std::string with_plain_line_ends(std::string_view text) {
  std::string plain;
  plain.reserve(text.size());
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '\r') {
      plain += text[at];
    } else if (!text.substr(at + 1).starts_with('\n')) {
      plain += '\n';
    }
  }
  return plain;
}

}  // namespace

std::string read_limited(const std::filesystem::path& file, std::size_t limit, const Place& named_at) {
  const auto close = [](std::FILE* open) { static_cast<void>(std::fclose(open)); };
  const std::unique_ptr<std::FILE, decltype(close)> stream(std::fopen(file.c_str(), "rbe"), close);
  std::string bytes;
  while (stream && std::feof(stream.get()) == 0 && std::ferror(stream.get()) == 0) {
    std::array<char, 16384> chunk{};
    bytes.append(chunk.data(), std::fread(chunk.data(), 1, chunk.size(), stream.get()));
    if (bytes.size() > limit) {
      fail(named_at, "{} is larger than the limit of {} bytes", quote(file.string()), limit);
    }
  }
  if (!stream || std::ferror(stream.get()) != 0) {
    const std::string cause = std::generic_category().message(errno);
    fail(named_at, "cannot read {}: {}", quote(file.string()), cause);
  }
  return bytes;
}

std::string to_utf8(std::string_view bytes) {
  const bool ascii = std::ranges::all_of(bytes, [](char c) { return static_cast<unsigned char>(c) < 0x80U; });
  // Only a conversion to UTF-16 refuses every sequence that is no Unicode character.
  if (ascii || convert_text(bytes, "UTF-8", "UTF-16LE")) {
    return std::string(bytes);
  }
  std::optional<std::string> text = convert_text(bytes, "WINDOWS-1252");
  return text ? *std::move(text) : convert_text(bytes, "ISO-8859-1").value_or("");
}

std::string decode_text(std::string_view bytes, const Place& file) {
  constexpr std::string_view mark = "\xef\xbb\xbf";
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xd0\xcf\x11\xe0")) {
    fail(file, "this is a workbook or an archive, not text; save it as a text file");
  }
  std::string text;
  if (const char* encoding = wide_encoding(bytes); encoding == nullptr) {
    text = to_utf8(bytes.substr(bytes.starts_with(mark) ? mark.size() : 0));
  } else if (auto converted = convert_text(bytes, encoding)) {
    text = *std::move(converted);
  } else {
    fail(file, "the file starts like {} text, but is not; save it as UTF-8", encoding);
  }
  std::string_view body = text;
  while (body.starts_with(mark)) {
    body.remove_prefix(mark.size());
  }
  if (body.ends_with('\x1a')) {  // DOS programs end a file so
    body.remove_suffix(1);
  }
  text = with_plain_line_ends(body);
  const auto control = std::ranges::find_if(text, [](char c) { return is_control(c) && !is_blank(c); });
  if (control != text.end()) {
    const auto line = static_cast<std::size_t>(1 + std::count(text.begin(), control, '\n'));
    fail({.origin = file.origin, .line = line}, "the control character {} has no place in a text file",
         quote(std::string(1, *control)));
  }
  return text;
}

}  // namespace dempc::model
