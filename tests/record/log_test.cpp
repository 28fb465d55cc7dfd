#include <sys/resource.h>

#include <algorithm>
#include <deque>
#include <fstream>
#include <thread>

#include "model/error.hpp"
#include "model/random.hpp"
#include "record/file.hpp"
#include "record/log_format.hpp"
#include "tests/record/scratch_run.hpp"

namespace dempc::record {
namespace {

using testing::internal::CaptureStderr;
using testing::internal::GetCapturedStderr;

class Logs : public ScratchRun {
 protected:
  std::vector<std::string> write_records(std::size_t count, std::size_t longest, LogKind kind = LogKind::log,
                                         WriterOptions options = {}) {
    model::Random random{count};
    std::vector<std::string> written;
    LogWriter writer(folder, kind, "cart1", history(), options);
    while (written.size() < count) {
      written.push_back('<' + std::to_string(written.size()) + std::string(random.below(longest), '.') + '>');
      writer.write(Channel::sent, written.back());
    }
    return written;
  }

  /// Ends the process with 0 if the records that are read back under the limit are as `expected`.
  template <typename Expected>
  void write_under_size_limit(LogKind kind, Expected expected) {
    const rlimit limit{.rlim_cur = 60'000, .rlim_max = 60'000};
    setrlimit(RLIMIT_FSIZE, &limit);
    const auto written = write_records(5000, 100, kind);
    std::_Exit(expected(written, contents(kind)) ? 0 : 1);
  }

  [[nodiscard]] std::filesystem::path first_part() const { return folder / "logs/cart1.mcap"; }
};

bool is_start_of(const std::vector<std::string>& all, const std::vector<std::string>& start) {
  return start.size() <= all.size() && std::equal(start.begin(), start.end(), all.begin());
}

TEST_F(Logs, RecordsOfAnySizeReadBackOverManyChunks) {
  const auto written = write_records(60, 100'000);
  EXPECT_EQ(contents(), written);
}

TEST_F(Logs, APlainFileCutAtAnyByteGivesExactlyItsWholeRecords) {
  const auto written = write_records(12, 20, LogKind::log, {.durable = true});
  const std::string whole = read_file(first_part());
  CaptureStderr();
  for (std::size_t size = whole.size(); size-- > 0;) {
    std::filesystem::resize_file(first_part(), size);
    const auto fits = [&](const std::string& record) { return whole.find(record) + record.size() <= size; };
    ASSERT_EQ(contents(), std::vector(written.begin(), std::ranges::find_if_not(written, fits))) << size;
  }
  GetCapturedStderr();
}

TEST_F(Logs, DamageSparesTheChunksBeforeItAndChangesNoRecord) {
  for (const bool durable : {false, true}) {
    std::filesystem::remove(first_part());
    const auto written = write_records(500, 3000, LogKind::log, {.durable = durable});
    const std::string whole = read_file(first_part());
    model::Random random{7};
    CaptureStderr();
    int noticed = 0;
    for (int trial = 0; trial < 20; ++trial) {
      std::string damaged = whole;
      const std::size_t last = whole.rfind("dempc.pb.Message");
      const std::size_t first = durable ? whole.size() / 2 : whole.rfind("zstd");
      ++damaged[first + random.below(last - first)];
      std::ofstream(first_part()) << damaged;
      EXPECT_TRUE(is_start_of(written, contents()) && contents().size() > 150) << trial;
      noticed += contents().size() < written.size() ? 1 : 0;
    }
    GetCapturedStderr();
    EXPECT_GT(noticed, 10);
  }
}

TEST_F(Logs, AFollowerLosesNothingWhileChunksShrinkUnderIt) {
  constexpr int count = 30'000;
  const auto record_of = [](int number) { return std::to_string(number) + std::string(200, '.'); };
  std::jthread writing([&] {
    LogWriter writer(folder, LogKind::log, "cart1", history());
    for (int number = 0; number < count; ++number) {
      writer.write(Channel::event, record_of(number));
      if (number % 7 == 0) {
        writer.flush();
      }
    }
  });
  LogReader reader(folder, LogKind::log, "cart1");
  int seen = 0;
  for (const auto end = std::chrono::steady_clock::now() + std::chrono::seconds(60);
       !reader.closed() && std::chrono::steady_clock::now() < end;) {
    if (const auto entry = reader.poll()) {
      ASSERT_EQ(entry->bytes, record_of(seen++));
    }
  }
  EXPECT_EQ(seen, count);
}

TEST_F(Logs, AJournalKeepsToItsRoomAndItsEndIsFoundAtOnce) {
  scenario.log.journal_mb = 0.8;
  write_records(3000, 1000, LogKind::journal, {.durable = true});
  const auto written = write_records(3000, 1000, LogKind::journal, {.durable = true});
  const std::set<std::uint64_t> parts = list_parts(folder / "journals")["cart1"];
  std::uintmax_t size = 0;
  for (const std::uint64_t part : parts) {
    size += file_size(part_path(folder / "journals", "cart1", part));
  }
  EXPECT_TRUE(size > 500'000 && size < 850'000) << size;
  const auto kept = contents(LogKind::journal);
  EXPECT_TRUE(std::equal(kept.rbegin(), kept.rend(), written.rbegin()));

  const auto longer = write_records(5000, 1000);
  std::vector<std::string> end;
  read_backwards(
      folder / "logs", "cart1", {0}, [&](const Entry& entry) { end.emplace_back(entry.bytes); },
      [] { return true; });
  EXPECT_TRUE(!end.empty() && end.size() < 600 && end.back() == longer.back());
}

TEST_F(Logs, AFollowerSeesEachFlushAndThenTheEnd) {
  scenario.log.rotate_mb = 0.4;
  LogReader reader(folder, LogKind::log, "cart1");
  EXPECT_FALSE(reader.poll());
  {
    LogWriter writer(folder, LogKind::log, "cart1", history());
    for (int number = 0; number < 1000; ++number) {
      const std::string record = std::to_string(number) + std::string(1000, '.');
      writer.write(Channel::event, record);
      ASSERT_TRUE(writer.flush());
      ASSERT_EQ(reader.poll().value().bytes, record);
      ASSERT_FALSE(reader.poll() || reader.closed());
    }
  }
  EXPECT_FALSE(reader.poll());
  EXPECT_TRUE(reader.closed());
}

TEST_F(Logs, RestartsBeginLivesAndRotationsDoNot) {
  scenario.log.rotate_mb = 0.02;
  write_records(500, 100);
  write_records(400, 100);
  std::vector<int> starts;
  LogReader reader(folder, LogKind::log, "cart1");
  int count = 0;
  for (; const auto entry = reader.next(); ++count) {
    if (entry->starts_life) {
      starts.push_back(count);
    }
  }
  EXPECT_EQ(count, 900);
  EXPECT_EQ(starts, (std::vector{0, 500}));
  EXPECT_GT(list_parts(folder / "logs")["cart1"].size(), 4U);
}

TEST_F(Logs, RotationKeepsTheNewestPartsAndSparesTheJournal) {
  scenario.log = {.enabled = true, .rotate_mb = 0.02, .keep = 2};
  write_records(2000, 100);
  const auto written = write_records(3000, 100);
  const auto kept = contents();
  EXPECT_EQ(list_parts(folder / "logs")["cart1"].size(), 3U);
  ASSERT_GT(kept.size(), 200U);
  EXPECT_TRUE(std::equal(kept.rbegin(), kept.rend(), written.rbegin()));
  write_records(3000, 100, LogKind::journal);
  EXPECT_EQ(contents(LogKind::journal), written);
}

TEST_F(Logs, NothingIsWrittenWhenSwitchedOff) {
  scenario.log.enabled = false;
  write_records(3, 5);
  EXPECT_TRUE(std::filesystem::is_empty(folder));
}

TEST_F(Logs, ALimitOnFileSizeCutsALogShortButNotAJournal) {
  const auto cut = [](const auto& written, const auto& read) {
    return read.size() > 100 && read.size() < written.size() && is_start_of(written, read);
  };
  GTEST_FLAG_SET(death_test_style, "fast");
  EXPECT_EXIT(write_under_size_limit(LogKind::log, cut), testing::ExitedWithCode(0), "");
  EXPECT_EXIT(write_under_size_limit(LogKind::journal, std::equal_to()), testing::ExitedWithCode(0), "");
}

TEST_F(Logs, MoreWritersThanDescriptorsAllWrite) {
  constexpr int count = 1500;
  const auto write_many = [this] {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = 1024;
    setrlimit(RLIMIT_NOFILE, &limit);
    scenario.agents.resize(count);
    const model::History& fleet = history();
    std::deque<LogWriter> writers;
    for (int number = count; number > 0; --number) {
      writers.emplace_back(folder, LogKind::log, "cart" + std::to_string(number), fleet)
          .write(Channel::step, "x");
    }
    std::_Exit(std::ranges::all_of(writers, &LogWriter::flush) && contents().size() == 1 ? 0 : 1);
  };
  EXPECT_EXIT(write_many(), testing::ExitedWithCode(0), "");
}

TEST_F(Logs, TheScenarioAndItsSignalsComeFromALogAlone) {
  EXPECT_THROW(history_of_run(folder), model::InputError);
  write_records(1, 5);
  const model::Scenario attached = history_of_run(folder).first();
  EXPECT_EQ(attached.fingerprint, scenario.fingerprint);
  EXPECT_EQ(attached.signals.at(0).series.at(1), 10);
}

TEST_F(Logs, ANewerFormatIsRefused) {
  write_records(1, 5);
  std::string bytes = read_file(first_part());
  bytes[bytes.find(std::string("format\1\0\0\0", 10)) + 10] = '2';
  write_file(first_part(), bytes);
  EXPECT_THROW((void)contents(), model::InputError);
}

}  // namespace
}  // namespace dempc::record
