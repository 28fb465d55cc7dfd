#include "model/language/syntax.hpp"

#include <algorithm>
#include <initializer_list>
#include <utility>

#include "model/language/token.hpp"
#include "model/limits.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

/// Recursive descent, with a method for each level of precedence from the loosest to the tightest.
class ExpressionParser {
 public:
  ExpressionParser(std::string_view text, const Place& place)
      : text_(text), place_(&place), token_(next_token(text, 0, place)) {}

  Syntax whole() {
    Syntax root = generator();
    if (token_.kind != Token::Kind::end) {
      reject("an operator");
    }
    return root;
  }

 private:
  using Level = Syntax (ExpressionParser::*)();

  Syntax generator() {
    Syntax body = nested(&ExpressionParser::disjunction);
    if (!accept("for")) {
      return body;
    }
    Syntax loop = started(Syntax::Kind::generator, body.begin);
    loop.name = expect_name();
    expect("in");
    loop.detail = expect_name();
    loop.operands.push_back(std::move(body));
    return finished(std::move(loop));
  }

  Syntax disjunction() { return joined(Syntax::Kind::chain, {"or"}, &ExpressionParser::conjunction); }
  Syntax conjunction() { return joined(Syntax::Kind::chain, {"and"}, &ExpressionParser::negation); }
  Syntax negation() { return at("not") ? prefixed(&ExpressionParser::negation) : comparison(); }
  Syntax comparison() {
    return joined(Syntax::Kind::comparison, {"<", "<=", ">", ">=", "==", "!="}, &ExpressionParser::sum);
  }
  Syntax sum() { return joined(Syntax::Kind::chain, {"+", "-"}, &ExpressionParser::product); }
  Syntax product() { return joined(Syntax::Kind::chain, {"*", "/"}, &ExpressionParser::factor); }
  Syntax factor() {
    if (accept("+")) {
      return nested(&ExpressionParser::factor);
    }
    return at("-") ? prefixed(&ExpressionParser::factor) : power();
  }

  Syntax power() {
    Syntax base = primary();
    if (!accept("^") && !accept("**")) {
      return base;
    }
    Syntax chain = started(Syntax::Kind::chain, base.begin);
    chain.operands.push_back(std::move(base));
    chain.operands.emplace_back(nested(&ExpressionParser::factor)).joint = "^";
    return finished(std::move(chain));
  }

  Syntax primary() {
    Syntax syntax = started(Syntax::Kind::number, token_.begin);
    if (token_.kind == Token::Kind::number) {
      syntax.number = take().number;
    } else if (token_.kind == Token::Kind::name) {
      named(syntax);
    } else if (accept("(")) {
      const std::uint32_t begin = syntax.begin;
      syntax = generator();
      syntax.begin = begin;
      expect(")");
    } else {
      reject("a number, a name or '('");
    }
    return finished(std::move(syntax));
  }

  void named(Syntax& syntax) {
    syntax.kind = Syntax::Kind::name;
    syntax.name = take().text;
    if (accept(".")) {
      syntax.kind = Syntax::Kind::member;
      syntax.detail = expect_name();
    } else if (accept("(")) {
      syntax.kind = Syntax::Kind::call;
      read_operands(syntax, ")", &ExpressionParser::argument);
    }
  }

  Syntax argument() {
    Syntax list = started(Syntax::Kind::list, token_.begin);
    if (!accept("[")) {
      return generator();
    }
    read_operands(list, "]", &ExpressionParser::generator);
    return finished(std::move(list));
  }

  void read_operands(Syntax& syntax, std::string_view closing, Level operand) {
    for (bool more = true; more && !at(closing); more = accept(",")) {
      syntax.operands.push_back((this->*operand)());
    }
    expect(closing);
  }

  Syntax joined(Syntax::Kind kind, std::initializer_list<std::string_view> joints, Level operand) {
    const auto at_joint = [&] { return std::ranges::any_of(joints, [&](auto joint) { return at(joint); }); };
    Syntax first = (this->*operand)();
    if (!at_joint()) {
      return first;
    }
    Syntax chain = started(kind, first.begin);
    chain.operands.push_back(std::move(first));
    while (at_joint()) {
      const std::string_view joint = take().text;
      chain.operands.emplace_back((this->*operand)()).joint = joint;
    }
    return finished(std::move(chain));
  }

  Syntax prefixed(Level operand) {
    Syntax syntax = started(Syntax::Kind::prefix, token_.begin);
    syntax.name = take().text;
    syntax.operands.push_back(nested(operand));
    return finished(std::move(syntax));
  }

  Syntax nested(Level level) {
    if (++depth_ > limits::expression_depth) {
      fail(*place_, "the expression's nesting exceeds the limit of {} levels", limits::expression_depth);
    }
    Syntax syntax = (this->*level)();
    --depth_;
    return syntax;
  }

  static Syntax started(Syntax::Kind kind, std::uint32_t begin) {
    Syntax syntax;
    syntax.kind = kind;
    syntax.begin = begin;
    return syntax;
  }

  [[nodiscard]] Syntax finished(Syntax syntax) const {
    syntax.end = previous_.end;
    return syntax;
  }

  [[nodiscard]] bool at(std::string_view symbol) const {
    return token_.kind == Token::Kind::symbol && token_.text == symbol;
  }

  Token take() {
    previous_ = std::exchange(token_, next_token(text_, token_.end, *place_));
    return previous_;
  }

  bool accept(std::string_view symbol) {
    const bool found = at(symbol);
    if (found) {
      take();
    }
    return found;
  }

  void expect(std::string_view symbol) {
    if (!accept(symbol)) {
      reject(quote(symbol));
    }
  }

  std::string_view expect_name() {
    if (token_.kind != Token::Kind::name) {
      reject("a name");
    }
    return take().text;
  }

  [[noreturn]] void reject(std::string_view expected) const {
    const bool after_number = previous_.kind == Token::Kind::number;
    if (at(",") && after_number && token_.end < text_.size() && is_digit(text_[token_.end])) {
      fail(*place_, "{} is ambiguous: write a decimal point, not a comma, and no thousands separator",
           quote(text_));
    }
    std::string_view advice;
    if (at("if")) {
      advice = "; write if_else(condition, a, b), or give the link a 'where'";
    } else if (at("[")) {
      advice = "; group with round brackets";
    } else if (after_number && (token_.kind == Token::Kind::name || at("("))) {
      advice = "; a product needs '*', and a number takes no unit";
    }
    const std::string found =
        token_.kind == Token::Kind::end
            ? "at the end"
            : fmt::format("but found {} at character {}", quote(token_.text), token_.begin + 1);
    fail(*place_, "syntax error: expected {} {} of {}{}", expected, found, quote(text_), advice);
  }

  std::string_view text_;
  const Place* place_;
  Token token_;
  Token previous_;
  std::size_t depth_ = 0;
};

}  // namespace

Expression parse_expression(std::string text, Place place) {
  if (text.size() > limits::expression_bytes) {
    fail(place, "the expression exceeds the limit of {} bytes", limits::expression_bytes);
  }
  Syntax root = ExpressionParser(text, place).whole();
  return {.text = std::move(text), .place = std::move(place), .root = std::move(root)};
}

}  // namespace dempc::model
