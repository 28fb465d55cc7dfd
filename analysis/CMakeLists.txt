dempc_layer(analysis dempc_record)
# These sources are heavy with JSON.
dempc_batch(dempc_analysis 7)

# A report is one file that works offline, so the program carries its scripts and styles as strings.
file(GLOB web_files CONFIGURE_DEPENDS report/web/*)
foreach(file ${web_files} ${CHART_JS})
  get_filename_component(name ${file} NAME)
  file(READ ${file} content)
  string(APPEND entries "{\"${name}\", R\"web_file(${content})web_file\"},\n")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
endforeach()
set(generated ${CMAKE_CURRENT_BINARY_DIR}/web_files.inc)
file(WRITE ${generated}.new "${entries}")
file(COPY_FILE ${generated}.new ${generated} ONLY_IF_DIFFERENT)
target_include_directories(dempc_analysis SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
