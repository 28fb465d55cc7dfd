# Each file in commands/ defines NAME_command(); this lists them for commands().
file(GLOB command_files CONFIGURE_DEPENDS commands/*.cpp)
foreach(file ${command_files})
  get_filename_component(name ${file} NAME_WE)
  string(APPEND command_list "DEMPC_COMMAND(${name}_command)\n")
endforeach()
file(CONFIGURE OUTPUT command_list.inc CONTENT "${command_list}")

dempc_layer(cli dempc_deploy dempc_analysis)
dempc_batch(dempc_cli 20)
target_include_directories(dempc_cli PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

add_executable(dempc main.cpp)
target_link_libraries(dempc PRIVATE dempc_cli CLI11::CLI11)
target_compile_definitions(dempc PRIVATE DEMPC_VERSION="${PROJECT_VERSION}")
set_target_properties(dempc PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
