#pragma once

#include <string>
#include <vector>

/// Adds the flag with which libFuzzer discards what the code under test prints, but not its own findings.
// NOLINTNEXTLINE(misc-definitions-in-headers): a fuzzer is one source, and libFuzzer looks this name up
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  static std::string flag = "-close_fd_mask=3";
  static std::vector<char*> all(*arguments, *arguments + *count);
  all.insert(all.end(), {flag.data(), nullptr});
  *arguments = all.data();
  ++*count;
  return 0;
}
