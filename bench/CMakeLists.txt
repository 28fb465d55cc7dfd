
add_executable(bench_rounds rounds.cpp)
target_link_libraries(bench_rounds PRIVATE PkgConfig::ZMQ)
