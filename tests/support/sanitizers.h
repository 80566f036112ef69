/* Which sanitizer this file is compiled with, for gcc and clang alike. */
#ifndef LXR_TESTS_SANITIZERS_H
#define LXR_TESTS_SANITIZERS_H

#ifdef __has_feature
#define WITH_ASAN __has_feature(address_sanitizer)
#define WITH_TSAN __has_feature(thread_sanitizer)
#elif defined __SANITIZE_ADDRESS__
#define WITH_ASAN 1
#define WITH_TSAN 0
#elif defined __SANITIZE_THREAD__
#define WITH_ASAN 0
#define WITH_TSAN 1
#else
#define WITH_ASAN 0
#define WITH_TSAN 0
#endif

#if WITH_ASAN
#include <sanitizer/asan_interface.h>
#endif
#if WITH_TSAN
#include <sanitizer/tsan_interface.h>
#endif

#endif
