#!/usr/bin/env bash
# FetchContent works in a project with settings of its own: several configurations, a postfix,
# output folders, link-time optimisation, and a copy of inih that is built with other options.
# shellcheck source=tests/package/consumer.sh
source "$SOURCE_DIR/tests/package/consumer.sh"

cat >CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.22)
project(user C)
set(CMAKE_DEBUG_POSTFIX d)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY_DEBUG ${PROJECT_BINARY_DIR}/libraries)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION ON)

# Every name by which a project may know inih.
add_library(inih OBJECT ${LXR}/tests/package/own_inih.c)
add_library(inih::inih ALIAS inih)
add_library(PkgConfig::INIH ALIAS inih)

include(FetchContent)
FetchContent_Declare(lxr SOURCE_DIR ${LXR})
FetchContent_MakeAvailable(lxr)

foreach(kind lxr static)
  add_executable(with_${kind} ${LXR}/tests/package/guest.c)
  set_target_properties(with_${kind} PROPERTIES ENABLE_EXPORTS ON)
  target_link_libraries(with_${kind} PRIVATE lxr::${kind} inih)
endforeach()
END
cmake -S . -B fetched -G 'Ninja Multi-Config' -DLXR="$SOURCE_DIR" \
    -DCMAKE_CONFIGURATION_TYPES='Release;Debug'
cmake --build fetched --config Debug --target with_lxr with_static

printf '[heap]\nsize = 64M\n\n[collector]\ntriggers = survival, wastage ; a long line\n' >good.ini
printf '[heap]\nsize = 64M\n[collector]\nworkers\n' >bad.ini
for kind in lxr static; do
    program=fetched/Debug/with_$kind
    expect_output ini_parse_stream nm --dynamic --defined-only "$program"
    LXR_CONFIG=bad.ini expect_failure 'bad.ini:4: expected "[section]" or' "$program"
    LXR_CONFIG=good.ini "$program" >"$kind.log" 2>&1 || fail "$program: $(cat "$kind.log")"
    expect_output 'guest passed' cat "$kind.log"
done
expect_loaded_from fetched fetched/Debug/with_lxr

# The shared library works through the program's inih, and the static one has a private copy.
expect_output "the program's inih ran" cat lxr.log
! grep "the program's inih ran" static.log || fail "the static library has no inih of its own"
