find_package(GTest REQUIRED)

# One test program for each folder that mirrors a layer.
foreach(layer model solver proto record agent coordinator deploy)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  if(sources)
    add_executable(${layer}_test ${sources})
    target_include_directories(${layer}_test PRIVATE ${PROJECT_SOURCE_DIR})
    target_link_libraries(${layer}_test PRIVATE dempc_${layer} GTest::gtest_main)
    target_compile_definitions(${layer}_test PRIVATE DEMPC_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
    # Tests spend their time in the layers, so optimising them only slows the build.
    target_compile_options(${layer}_test PRIVATE -O0)
    add_test(NAME ${layer} COMMAND ${layer}_test)
  endif()
endforeach()
