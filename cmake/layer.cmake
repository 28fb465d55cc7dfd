# dempc_batch(TARGET FILES): a unity build compiles the target in even batches of at most so many sources.
# Each batch reads the libraries' headers again, and an edit costs a whole batch, which should take under 30 s.
# The sanitized build mostly starts from nothing, where one batch is the least work.
function(dempc_batch target most)
  get_target_property(sources ${target} SOURCES)
  list(LENGTH sources count)
  if(DEMPC_SANITIZE)
    set(most ${count})
  endif()
  math(EXPR batches "(${count} + ${most} - 1) / ${most}")
  math(EXPR size "(${count} + ${batches} - 1) / ${batches}")
  set_target_properties(${target} PROPERTIES UNITY_BUILD_BATCH_SIZE ${size})
endfunction()

# dempc_layer(NAME [LIBRARY...]): the sources below the calling folder as the library dempc_NAME.
function(dempc_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  if(NOT sources)
    add_library(dempc_${name} INTERFACE)
    target_link_libraries(dempc_${name} INTERFACE ${ARGN})
    return()
  endif()
  add_library(dempc_${name} STATIC ${sources})
  dempc_batch(dempc_${name} 12)
  target_include_directories(dempc_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(dempc_${name} PUBLIC ${ARGN})
endfunction()
