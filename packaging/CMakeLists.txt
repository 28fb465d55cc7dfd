include(GNUInstallDirs)

add_executable(describe_commands describe_commands.cpp)
target_link_libraries(describe_commands PRIVATE dempc_cli)
target_compile_definitions(describe_commands PRIVATE DEMPC_VERSION="${PROJECT_VERSION}")
add_custom_command(OUTPUT dempc.1.gz dempc.bash
                   COMMAND describe_commands manual > dempc.1
                   COMMAND gzip -9nf dempc.1
                   COMMAND describe_commands completion > dempc.bash
                   DEPENDS describe_commands)
add_custom_target(manual ALL DEPENDS dempc.1.gz dempc.bash)

install(TARGETS dempc)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/dempc.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/dempc.bash RENAME dempc
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples DESTINATION ${CMAKE_INSTALL_DATADIR}/dempc
        REGEX "/(__pycache__|build|keys|runs)$" EXCLUDE)
install(DIRECTORY systemd DESTINATION ${CMAKE_INSTALL_DATADIR}/dempc)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs TYPE DOC)
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE RENAME copyright TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The dempc project")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DEPENDS tzdata)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Runs a fleet of controllers from one scenario file: as processes, in containers
or on separate machines. Includes the C++ library and the examples.")
include(CPack)
