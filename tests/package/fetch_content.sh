#!/usr/bin/env bash
# A project that fetches lxr from a git URL, and builds only its own targets, gets the plugins too.
# shellcheck source=tests/package/consumer.sh
source "$SOURCE_DIR/tests/package/consumer.sh"

copy_sources origin
unset "${!GIT_@}"
export GIT_CONFIG_GLOBAL=/dev/null
git -C origin init -q -b main
git -C origin add .
git -C origin -c user.name=test -c user.email=test@example.invalid commit -q -m "Import"

cat >CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.22)
project(user C)
include(FetchContent)
FetchContent_Declare(lxr GIT_REPOSITORY "file://$work/origin" GIT_TAG main)
FetchContent_MakeAvailable(lxr)
add_subdirectory(project)
END
cmake -S . -B fetched -G Ninja -DCMAKE_BUILD_TYPE=None
cmake --build fetched --target frozen_program metronome usher
expect_frozen_runs fetched fetched/project/frozen_program fetched/project/frozen.ini
