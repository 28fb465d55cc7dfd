#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/report/progress.hpp"
#include "record/json.hpp"

namespace dempc::analysis {

/// One HTML file that needs no other. `scripts` names files in web/, which find `data` as `DATA`.
std::string html_page(const record::Json& data, std::initializer_list<std::string_view> scripts);

/// Numbers as short as a chart allows: to a ten-thousandth of their range. If all are equal, just the one.
record::Json short_series(const std::vector<double>& values);

/// The series of some samples' member.
template <typename Sample, typename Member>
record::Json short_series(const std::vector<Sample>& samples, Member member) {
  std::vector<double> values;
  values.reserve(samples.size());
  for (const Sample& sample : samples) {
    values.push_back(static_cast<double>(std::invoke(member, sample)));
  }
  return short_series(values);
}

record::Json progress_json(const Progress& progress);

}  // namespace dempc::analysis
