# Ipopt's pkg-config file also lists what only a static link needs, such as a LAPACK that may be missing.
find_library(IPOPT_LIBRARY ipopt HINTS ${IPOPT_LIBRARY_DIRS} REQUIRED)
dempc_layer(solver dempc_model ${IPOPT_LIBRARY} Eigen3::Eigen Threads::Threads)
target_include_directories(dempc_solver SYSTEM PRIVATE ${IPOPT_INCLUDE_DIRS})
# Only this level unrolls the kernels that are sized at compile time, and vectorises the others.
set_source_files_properties(backend/riccati.cpp joint/parametric_riccati.cpp joint/schur_complement.cpp
                            PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
