#include "model/language/token.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

constexpr auto reserved_words = std::to_array<std::string_view>(
    {"and", "or", "not", "for", "in", "if", "else", "true", "True", "TRUE", "false", "False", "FALSE"});
constexpr auto operator_symbols = std::to_array<std::string_view>(
    {"**", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "<", ">", "(", ")", "[", "]", ",", "."});

/// The bytes of the letter that starts `text`, or 0. Latin, Greek and Cyrillic letters count.
std::size_t letter_length(std::string_view text) {
  if (is_letter(text.front()) || text.front() == '_') {
    return 1;
  }
  const auto lead = static_cast<unsigned char>(text.front());
  if (text.size() < 2 || (lead & 0xe0U) != 0xc0U || !continues_character(text[1])) {
    return 0;
  }
  const unsigned code = ((lead & 0x1fU) << 6U) | (static_cast<unsigned char>(text[1]) & 0x3fU);
  const bool latin = code >= 0xc0 && code <= 0x24f && code != 0xd7 && code != 0xf7;
  return latin || (code >= 0x391 && code <= 0x481) ? 2 : 0;
}

std::size_t word_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size()) {
    const std::size_t step = length > 0 && is_digit(text[length]) ? 1 : letter_length(text.substr(length));
    if (step == 0) {
      break;
    }
    length += step;
  }
  return length;
}

std::size_t number_length(std::string_view text) {
  std::size_t at = 0;
  const auto digit_at = [&](std::size_t k) { return k < text.size() && is_digit(text[k]); };
  const auto one_of = [&](std::size_t k, std::string_view set) {
    return k < text.size() && set.find(text[k]) != std::string_view::npos;
  };
  const auto skip_digits = [&] {
    while (digit_at(at) || (at > 0 && digit_at(at - 1) && one_of(at, "_") && digit_at(at + 1))) {
      ++at;
    }
  };
  skip_digits();
  if (one_of(at, ".") && (at > 0 || digit_at(1))) {
    ++at;
    skip_digits();
  }
  if (const std::size_t exponent = at + (one_of(at + 1, "+-") ? 2 : 1);
      at > 0 && one_of(at, "eE") && digit_at(exponent)) {
    at = exponent;
    skip_digits();
  }
  return at;
}

double number_value(std::string_view text, const Place& place) {
  std::string digits(text);
  std::erase(digits, '_');
  if (digits.starts_with('0') && std::ranges::all_of(digits, is_digit) &&
      digits.find_first_not_of('0') != std::string::npos) {
    fail(place, "{} is ambiguous, as YAML reads a leading zero as octal; drop the zero", quote(text));
  }
  const auto value = spelled_number<double>(digits);
  if (!value) {
    fail(place, "the number {} is out of range", quote(text));
  }
  return *value;
}

std::string_view advice_for(std::string_view character) {
  constexpr auto advice = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"=", "; compare with '==', '<=' or '>='"},
      {"&", "; write 'and'"},
      {"|", "; write 'or', or abs(...)"},
      {"!", "; write 'not'"},
      {"%", "; write a percentage as a fraction"},
      {"#", "; a comment needs a space before it, outside quotes"},
      {"\u00a0", "; it is a no-break space, so type a plain one"},
      {"\u2212", "; type a plain '-'"},
      {"\u2013", "; type a plain '-'"},
      {"\u00d7", "; write '*'"},
      {"\u00b7", "; write '*'"},
      {"\u00b2", "; write '^2'"},
      {"\u2264", "; write '<='"},
      {"\u2265", "; write '>='"},
  });
  const auto* found = std::ranges::find(advice, character, [](const auto& entry) { return entry.first; });
  return found == advice.end() ? "" : found->second;
}

}  // namespace

Token next_token(std::string_view text, std::size_t from, const Place& place) {
  while (from < text.size() && is_blank(text[from])) {
    ++from;
  }
  const std::string_view rest = text.substr(from);
  const auto token = [&](Token::Kind kind, std::string_view spelling, double number = 0) {
    return Token{.kind = kind,
                 .text = spelling,
                 .number = number,
                 .begin = static_cast<std::uint32_t>(from),
                 .end = static_cast<std::uint32_t>(from + spelling.size())};
  };
  if (rest.empty()) {
    return token(Token::Kind::end, "");
  }
  if (const std::string_view number = rest.substr(0, number_length(rest)); !number.empty()) {
    return token(Token::Kind::number, number, number_value(number, place));
  }
  if (const std::string_view word = rest.substr(0, word_length(rest)); !word.empty()) {
    const auto* reserved = std::ranges::find(reserved_words, word);
    if (reserved == reserved_words.end()) {
      return token(Token::Kind::name, word);
    }
    const std::string lower = lower_case(word);
    return lower == "true" || lower == "false" ? token(Token::Kind::number, word, lower == "true" ? 1 : 0)
                                               : token(Token::Kind::symbol, *reserved);
  }
  for (const std::string_view symbol : operator_symbols) {
    if (rest.starts_with(symbol)) {
      return token(Token::Kind::symbol, symbol);
    }
  }
  const std::string_view character(rest.begin(),
                                   std::find_if_not(rest.begin() + 1, rest.end(), continues_character));
  fail(place, "unexpected character {} in {}{}", quote(character), quote(text), advice_for(character));
}

bool is_identifier(std::string_view text) {
  return !text.empty() && word_length(text) == text.size() &&
         std::ranges::find(reserved_words, text) == reserved_words.end();
}

}  // namespace dempc::model
