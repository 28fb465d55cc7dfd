
add_executable(bench_rounds rounds.cpp)
target_link_libraries(bench_rounds PRIVATE PkgConfig::ZMQ)
add_executable(bench_solver solver.cpp ${PROJECT_SOURCE_DIR}/tests/solver/fleet.cpp)
target_link_libraries(bench_solver PRIVATE dempc_solver nlohmann_json::nlohmann_json)
target_compile_definitions(bench_solver PRIVATE DEMPC_BENCH_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}"
                                                DEMPC_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
