file(GLOB schemas CONFIGURE_DEPENDS *.proto)
add_library(dempc_messages STATIC ${schemas})
protobuf_generate(TARGET dempc_messages IMPORT_DIRS ${PROJECT_SOURCE_DIR}/proto
                  PROTOC_OUT_DIR ${CMAKE_CURRENT_BINARY_DIR} APPEND_PATH)
target_include_directories(dempc_messages SYSTEM PUBLIC ${PROJECT_BINARY_DIR} ${CMAKE_CURRENT_BINARY_DIR})
# Generated files reuse the same file-local names.
set_target_properties(dempc_messages PROPERTIES UNITY_BUILD OFF)
target_link_libraries(dempc_messages PUBLIC protobuf::libprotobuf)

dempc_layer(proto dempc_model dempc_messages PkgConfig::SODIUM PkgConfig::ZMQ Threads::Threads)
dempc_batch(dempc_proto 20)
target_include_directories(dempc_proto SYSTEM PUBLIC ${CPPZMQ_HEADERS})
