/* How `lxr trace` records one program and its descendants, on a daemon that hears every process.
 *
 * It puts a number in the environment. The provider offers that number to LTTng's filters as the
 * field `tag` of every event, and never records it. The two ends ship together: this is no API. */
#ifndef LXR_PROBES_TAG_H
#define LXR_PROBES_TAG_H

#define PROBES_TAG_VARIABLE "LXR_TRACE_TAG"

#endif
