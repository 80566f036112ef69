# The kit is the stateless code that the library and the in-tree plugins share.
file(GLOB kit_sources CONFIGURE_DEPENDS kit/*.c)
add_library(lxr_kit STATIC ${kit_sources})
target_link_libraries(lxr_kit PUBLIC lxr_internal_headers Threads::Threads)

if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  # Prefetches for writing. Processors that lack the instruction ignore it.
  target_compile_options(lxr_kit PUBLIC -mprfchw)
endif()

add_subdirectory(config)
add_subdirectory(probes)

file(GLOB library_sources CONFIGURE_DEPENDS collect/*.c heap/*.c mutator/*.c policy/*.c threads/*.c)
add_library(lxr SHARED ${library_sources})
set_target_properties(lxr PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 1)
target_link_libraries(lxr PUBLIC lxr_headers PRIVATE lxr_probes_loader lxr_config lxr_kit)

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
  set_source_files_properties(mutator/blocking.c PROPERTIES COMPILE_OPTIONS -fexceptions)
endif()
