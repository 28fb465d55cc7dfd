// Linked into each unit test program, which therefore finds the examples by a relative path.

#include <unistd.h>

#include <cstdio>
#include <cstdlib>

namespace {

// The priority puts this before the initialisers of the tests' own globals.
[[gnu::constructor(101)]] void start_in_root() {
  if (chdir(DEMPC_ROOT) != 0) {
    std::perror(DEMPC_ROOT);
    std::_Exit(EXIT_FAILURE);
  }
}

}  // namespace
