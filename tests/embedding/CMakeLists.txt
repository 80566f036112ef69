# The embedding interface, as a program sees it.
foreach(topic accounting conservative ephemerons exhaustion fibers finalizers foreign heaps identity
              misuse objects roots stores tags threads weak)
  lxr_add_test(embedding_${topic} ${topic}.c LIBRARIES lxr_test_rig ${CMAKE_DL_LIBS})
endforeach()
target_compile_definitions(test_embedding_objects PRIVATE PROJECT_VERSION="${PROJECT_VERSION}")

set(collectors *)
if(LXR_SANITIZE OR CMAKE_CROSSCOMPILING)
  set(collectors lxr)
endif()
lxr_add_script(embedding_examples examples.sh ${collectors} ${CMAKE_CROSSCOMPILING_EMULATOR})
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

# The C compiler's own driver compiles the C++ test, so that the two agree on sanitizers.
if(NOT CMAKE_CROSSCOMPILING)
  set_source_files_properties(cplusplus.cpp PROPERTIES LANGUAGE C)
  lxr_add_test(embedding_cplusplus cplusplus.cpp LIBRARIES lxr_test_rig)
  get_target_property(flags test_embedding_cplusplus COMPILE_OPTIONS)
  list(FILTER flags EXCLUDE REGEX "-prototypes$")
  set_property(TARGET test_embedding_cplusplus PROPERTY C_STANDARD)
  set_property(TARGET test_embedding_cplusplus PROPERTY COMPILE_OPTIONS ${flags}
               -xc++ -std=c++11 -fno-exceptions -fno-rtti
               $<$<C_COMPILER_ID:Clang>:-fno-sanitize=function>) # it needs the C++ library
endif()
