/* What release 1.0 compiled into its users' programs and plugins. Most of it is in no signature of
 * the library, where abidiff would see a change. */
#include <lxr/lxr.h>
#include <lxr/observer.h>
#include <lxr/trigger.h>

#define AT(type, member, bytes) _Static_assert(offsetof(type, member) == (bytes), #member " moved")
#define IS(constant, value) _Static_assert((constant) == (value), #constant " changed")

AT(lxr_header, gc, 0);
AT(lxr_header, user, 4);

AT(lxr_mutator, cursor, 0);
AT(lxr_mutator, limit, 8);
AT(lxr_mutator, unlogged, 16);
AT(lxr_mutator, unlogged_mask, 24);
AT(lxr_mutator, root_top, 32);
AT(lxr_mutator, root_end, 40);
AT(lxr_mutator, root_base, 48);
AT(lxr_mutator, poll, 56);

AT(lxr_option, name, 0);
AT(lxr_option, type, 8);
AT(lxr_option, offset, 16);
AT(lxr_option, default_value, 24);
AT(lxr_option, min, 32);
AT(lxr_option, max, 40);
AT(lxr_option, summary, 48);
AT(lxr_option, choices, 56);

AT(lxr_host, size, 0);
AT(lxr_host, emit, 8);
AT(lxr_host, set_heap_bytes, 16);
AT(lxr_host, set_timer_ns, 24);

AT(lxr_plugin, abi, 0);
AT(lxr_plugin, size, 4);
AT(lxr_plugin, option_size, 8);
AT(lxr_plugin, kind, 12);
AT(lxr_plugin, name, 16);
AT(lxr_plugin, summary, 24);
AT(lxr_plugin, vtable, 32);
AT(lxr_plugin, state_bytes, 40);
AT(lxr_plugin, options, 48);
AT(lxr_plugin, start, 56);
AT(lxr_plugin, stop, 64);
AT(lxr_plugin, provides, 72);
AT(lxr_plugin, needs, 80);
AT(lxr_plugin, build, 88);

AT(lxr_trigger, size, 0);
AT(lxr_trigger, poll, 8);
AT(lxr_trigger, epoch, 16);

AT(lxr_observer, size, 0);
AT(lxr_observer, paused, 8);

AT(lxr_pause, size, 0);
AT(lxr_pause, cause, 8);
AT(lxr_pause, kind, 16);

IS(sizeof(lxr_header), 8);
IS(sizeof(lxr_error), 576);
IS(LXR_NO_TYPE, 0);
IS(LXR_MIN_OBJECT_BYTES, 16);
IS(LXR_MAX_INLINE_BYTES, 2048);
IS(LXR_HEADER_BYTES_SHIFT, 16);
IS(LXR_PLUGIN_ABI, 1);
IS(LXR_KIND_TRIGGER, 5);
IS(LXR_KIND_OBSERVE, 6);
IS(LXR_OPTION_COUNT, 1);
IS(LXR_OPTION_BYTES, 2);
IS(LXR_OPTION_TIME, 3);
IS(LXR_OPTION_FRACTION, 4);
IS(LXR_OPTION_NUMBER, 5);
IS(LXR_OPTION_BOOL, 6);
IS(LXR_OPTION_CHOICE, 7);
IS(LXR_OPTION_TEXT, 8);
IS(LXR_OPTION_PATH, 9);
IS(LXR_CONTINUE, 0);
IS(LXR_PAUSE, 1);
IS(LXR_TRACE, 2);
IS(LXR_FULL, 4);
IS(LXR_TRACE_IDLE, 0);
IS(LXR_TRACE_REQUESTED, 1);
IS(LXR_TRACE_MARKING, 2);
IS(LXR_TRACE_SWEEPING, 3);
