#!/usr/bin/env bash
# CMake projects of the baseline ask for version 1 of the package, and build against today's.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"
# shellcheck source=tests/compat/templates.sh
source "$SOURCE_DIR/tests/compat/templates.sh"

for kind in trigger selector; do
    write_project "$kind" "my_$kind"
    grep -q 'find_package(lxr 1 ' "my_$kind/CMakeLists.txt" || fail "it asks for no version 1"
    cmake -S "my_$kind" -B "my_$kind/build" -G Ninja -DCMAKE_PREFIX_PATH="$BUILD_DIR"
    cmake --build "my_$kind/build"
    expect_output '100% tests passed' ctest --test-dir "my_$kind/build" --no-tests=error
    expect_output "my_$kind" "$BUILD_DIR/bin/lxr" check "my_$kind/my_$kind.ini"
done

cat >CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.22)
project(asking NONE)
foreach(version 1.0 1.0.0 2.0 3)
  find_package(lxr ${version} QUIET NO_DEFAULT_PATH PATHS ${PREFIX})
  string(APPEND answers " ${version}=${lxr_FOUND}")
endforeach()
message("found:${answers}")
END
expect_output 'found: 1.0=1 1.0.0=1 2.0=1 3=0' cmake -S . -B asking -G Ninja -DPREFIX="$BUILD_DIR"
