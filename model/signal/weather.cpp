#include "model/signal/weather.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "model/signal/zone.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

struct WeatherField {
  std::string_view name;
  std::string_view unit;
  double missing = 0;  ///< a value from this one up stands for a missing one; 0 if there is no such code
};

constexpr auto weather_fields = std::to_array<WeatherField>({
    {.name = "Year", .unit = ""},
    {.name = "Month", .unit = ""},
    {.name = "Day", .unit = ""},
    {.name = "Hour", .unit = ""},
    {.name = "Minute", .unit = ""},
    {.name = "Data Source and Uncertainty Flags", .unit = ""},
    {.name = "Dry Bulb Temperature", .unit = "°C", .missing = 99.9},
    {.name = "Dew Point Temperature", .unit = "°C", .missing = 99.9},
    {.name = "Relative Humidity", .unit = "%", .missing = 999},
    {.name = "Atmospheric Station Pressure", .unit = "Pa", .missing = 999999},
    {.name = "Extraterrestrial Horizontal Radiation", .unit = "Wh/m²", .missing = 9999},
    {.name = "Extraterrestrial Direct Normal Radiation", .unit = "Wh/m²", .missing = 9999},
    {.name = "Horizontal Infrared Radiation Intensity", .unit = "Wh/m²", .missing = 9999},
    {.name = "Global Horizontal Radiation", .unit = "Wh/m²", .missing = 9999},
    {.name = "Direct Normal Radiation", .unit = "Wh/m²", .missing = 9999},
    {.name = "Diffuse Horizontal Radiation", .unit = "Wh/m²", .missing = 9999},
    {.name = "Global Horizontal Illuminance", .unit = "lx", .missing = 999900},
    {.name = "Direct Normal Illuminance", .unit = "lx", .missing = 999900},
    {.name = "Diffuse Horizontal Illuminance", .unit = "lx", .missing = 999900},
    {.name = "Zenith Luminance", .unit = "cd/m²", .missing = 9999},
    {.name = "Wind Direction", .unit = "°", .missing = 999},
    {.name = "Wind Speed", .unit = "m/s", .missing = 999},
    {.name = "Total Sky Cover", .unit = "tenths", .missing = 99},
    {.name = "Opaque Sky Cover", .unit = "tenths", .missing = 99},
    {.name = "Visibility", .unit = "km", .missing = 9999},
    {.name = "Ceiling Height", .unit = "m", .missing = 99999},
    {.name = "Present Weather Observation", .unit = ""},
    {.name = "Present Weather Codes", .unit = ""},
    {.name = "Precipitable Water", .unit = "mm", .missing = 999},
    {.name = "Aerosol Optical Depth", .unit = "", .missing = 0.999},
    {.name = "Snow Depth", .unit = "cm", .missing = 999},
    {.name = "Days Since Last Snowfall", .unit = "d", .missing = 99},
    {.name = "Albedo", .unit = "", .missing = 999},
    {.name = "Liquid Precipitation Depth", .unit = "mm", .missing = 999},
    {.name = "Liquid Precipitation Quantity", .unit = "h", .missing = 99},
});

}  // namespace

bool is_weather_file(std::string_view text) {
  return lower_case(text.substr(0, 9)) == "location," &&
         text.find("\nDATA PERIODS") != std::string_view::npos;
}

void read_weather(std::vector<CsvRow> rows, Sheet& sheet) {
  constexpr std::size_t zone_field = 8;
  constexpr std::size_t rows_in_an_hour_field = 2;
  for (const WeatherField& field : weather_fields) {
    sheet.headings.emplace_back(field.name);
    sheet.units.emplace_back(field.unit);
  }
  if (const auto hours = spelled_number<double>(rows.front()[zone_field]); hours && std::abs(*hours) <= 14) {
    sheet.zone = fixed_zone_name(*hours * 3600);
  }
  for (CsvRow& row : rows) {
    if (row[0] == "DATA PERIODS") {
      sheet.header.line = row.line;
      sheet.weather_interval =
          3600.0 / std::clamp(spelled_number<int>(row[rows_in_an_hour_field]).value_or(1), 1, 60);
    } else if (sheet.weather_interval > 0) {
      for (std::size_t field = 0; field < std::min(row.cells.size(), weather_fields.size()); ++field) {
        const double code = weather_fields[field].missing;
        if (code > 0 && spelled_number<double>(row[field]).value_or(0) >= code) {
          row.cells[field] = {};
        }
      }
      sheet.rows.push_back(std::move(row));
    }
  }
}

}  // namespace dempc::model
