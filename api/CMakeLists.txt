include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# The layers are linked in and hidden, so a user needs none of their headers or development packages.
add_library(dempc_api SHARED dempc.cpp)
add_library(dempc::dempc ALIAS dempc_api)
target_link_libraries(dempc_api PRIVATE dempc_deploy)
target_compile_features(dempc_api INTERFACE cxx_std_17)
target_include_directories(dempc_api PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_options(dempc_api PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(dempc_api PROPERTIES OUTPUT_NAME dempc EXPORT_NAME dempc
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                      LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/dempc)
write_basic_package_version_file(dempc-config-version.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS dempc_api EXPORT dempc COMPONENT library)
install(DIRECTORY include/ TYPE INCLUDE COMPONENT library)
install(EXPORT dempc FILE dempc-config.cmake NAMESPACE dempc:: DESTINATION ${package_folder} COMPONENT library)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/dempc-config-version.cmake DESTINATION ${package_folder}
        COMPONENT library)
