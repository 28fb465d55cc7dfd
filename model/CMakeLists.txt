dempc_layer(model fmt::fmt PkgConfig::YAML Eigen3::Eigen ${CCTZ_LIBRARY})
dempc_batch(dempc_model 16)
# Wide vectors are passed only to functions that are always inlined, so their calling convention is moot.
target_compile_options(dempc_model PRIVATE -Wno-psabi)
