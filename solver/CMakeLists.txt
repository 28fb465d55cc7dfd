dempc_layer(solver dempc_model PkgConfig::IPOPT Eigen3::Eigen Threads::Threads)
# Only this level unrolls the kernels that are sized at compile time.
set_source_files_properties(riccati.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
