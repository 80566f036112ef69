# The folders are layers, and each calls only those before it:
#   base, config, probes, heap, threads, roots, collect, api
# These files keep no state of their own, so the in-tree plugins link copies of them.
set(stateless_sources base/bits.c base/fail.c base/machine.c base/memory.c base/sync.c
    heap/budget.c heap/channel.c heap/object.c)
add_library(lxr_stateless STATIC ${stateless_sources})
target_link_libraries(lxr_stateless PUBLIC lxr_internal_headers Threads::Threads)

if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  # Prefetches for writing. Processors that lack the instruction ignore it.
  target_compile_options(lxr_stateless PUBLIC -mprfchw)
endif()

add_subdirectory(config)
add_subdirectory(probes)

file(GLOB library_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
     base/*.c heap/*.c threads/*.c roots/*.c collect/*.c api/*.c)
list(REMOVE_ITEM library_sources ${stateless_sources})
add_library(lxr SHARED ${library_sources})
set_target_properties(lxr PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_link_libraries(lxr PUBLIC lxr_headers PRIVATE lxr_probes_loader lxr_config lxr_stateless)

# Exceptions and cancellation unwind through lxr_blocking. Debian's musl-gcc has no unwinder.
include(CheckCSourceCompiles)
set(CMAKE_REQUIRED_FLAGS -fexceptions)
set(CMAKE_REQUIRED_QUIET ON)
check_c_source_compiles([[
  static void (*volatile call)(int *);
  static void end(int *count) { call(count); }
  int main(void) { int count __attribute__((cleanup(end))) = 0; call(&count); return 0; }
]] LXR_CAN_UNWIND)
if(LXR_CAN_UNWIND)
  set_source_files_properties(api/blocking.c PROPERTIES COMPILE_OPTIONS -fexceptions)
endif()
