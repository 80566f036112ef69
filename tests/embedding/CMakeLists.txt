# The embedding interface, as a program sees it.
foreach(topic accounting callbacks conservative edits entering ephemerons exhaustion fibers finalizers
              foreign heaps holding_off hooks identity misuse mistakes objects placement plain roots
              shared_heaps spare_time stores tags threads unwinding weak weak_fields)
  lxr_add_test(embedding_${topic} ${topic}.c LIBRARIES lxr_test_rig ${CMAKE_DL_LIBS})
endforeach()
lxr_add_test(embedding_tidying tidying.c LIBRARIES lxr_test_rig ${CMAKE_DL_LIBS} LABELS slow)
target_compile_definitions(test_embedding_objects PRIVATE PROJECT_VERSION="${PROJECT_VERSION}")

# Sanitizers and emulators manage stacks in their own way.
lxr_add_test(embedding_stack_bounds stack_bounds.c LIBRARIES lxr_test_rig LABELS slow)

# The same loops from each compiler that is installed, at each level, without any other flag.
if(NOT CMAKE_CROSSCOMPILING)
  lxr_add_test(embedding_ends ends.c LIBRARIES lxr_test_rig)
  set(builds "")
  foreach(compiler gcc clang)
    find_program(LXR_PATH_OF_${compiler} ${compiler})
    if(NOT LXR_PATH_OF_${compiler})
      continue()
    endif()
    foreach(level O2 O3)
      set(name loops_${compiler}_${level})
      add_custom_command(OUTPUT ${name}.o DEPENDS ends_loops.c ends_loops.h
                         COMMAND ${LXR_PATH_OF_${compiler}} -${level} -fPIC -DLOOPS=${name}
                                 -c ${CMAKE_CURRENT_SOURCE_DIR}/ends_loops.c -o ${name}.o)
      target_sources(test_embedding_ends PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${name}.o)
      string(APPEND builds ${name},)
    endforeach()
  endforeach()
  target_compile_definitions(test_embedding_ends PRIVATE BUILDS=${builds})
endif()

set(collectors *)
set(stress_share 25%)
if(LXR_SANITIZE OR CMAKE_CROSSCOMPILING)
  set(collectors lxr)
  set(stress_share 1%) # the verifier is up to a hundred times slower there
endif()
lxr_add_script(embedding_examples examples.sh ${collectors} ${CMAKE_CROSSCOMPILING_EMULATOR})
lxr_add_script(embedding_classic classic.sh ${collectors} ${stress_share}
               ${CMAKE_CROSSCOMPILING_EMULATOR})
lxr_add_script(embedding_manual manual.py)

if(LXR_SANITIZE MATCHES address)
  lxr_add_test(embedding_poison poison.c LIBRARIES lxr_test_rig)
  set_tests_properties(embedding_poison PROPERTIES ENVIRONMENT ASAN_OPTIONS=symbolize=0)
elseif(NOT LXR_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  # As users have it: the program is built with AddressSanitizer, and the library is not. One
  # scenario is enough here, as the sanitized build runs more.
  foreach(topic conservative fibers poison)
    lxr_add_test(embedding_${topic}_asan ${topic}.c LIBRARIES lxr_test_rig)
    target_compile_options(test_embedding_${topic}_asan PRIVATE -fsanitize=address)
    target_link_options(test_embedding_${topic}_asan PRIVATE -fsanitize=address)
    set_tests_properties(embedding_${topic}_asan PROPERTIES ENVIRONMENT
                         "CK_RUN_CASE=tracing;ASAN_OPTIONS=symbolize=0")
  endforeach()
endif()

# The C compiler's own driver compiles the C++ tests, so that the two agree on sanitizers.
function(add_cplusplus_test topic)
  set_source_files_properties(${topic}.cpp PROPERTIES LANGUAGE C)
  lxr_add_test(embedding_${topic} ${topic}.cpp LIBRARIES lxr_test_rig)
  get_target_property(flags test_embedding_${topic} COMPILE_OPTIONS)
  list(FILTER flags EXCLUDE REGEX "-prototypes$")
  set_property(TARGET test_embedding_${topic} PROPERTY C_STANDARD)
  set_property(TARGET test_embedding_${topic} PROPERTY COMPILE_OPTIONS ${flags}
               -xc++ -std=c++11 -fno-rtti ${ARGN}
               $<$<C_COMPILER_ID:Clang>:-fno-sanitize=function>) # it needs the C++ library
endfunction()

if(NOT CMAKE_CROSSCOMPILING)
  add_cplusplus_test(cplusplus -fno-exceptions)
  add_cplusplus_test(cplusplus_runtime)
  target_link_libraries(test_embedding_cplusplus_runtime PRIVATE stdc++)
  add_cplusplus_test(cplusplus_header)
  target_link_libraries(test_embedding_cplusplus_header PRIVATE stdc++)
endif()
