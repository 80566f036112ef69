/* Finds the program or shared object that an address of code or static data belongs to, in terms
 * that let another process look up its symbol later. */
#ifndef LXR_LOCATE_H
#define LXR_LOCATE_H

#include <lxr/base.h>

struct location {
    char path[512];
    char build_id[65]; /* in hexadecimal; "" if the file has none */
    uintptr_t offset;  /* the address as the file's own symbols give it */
    uintptr_t start;   /* of the segment around the address */
    size_t bytes;
};

/* Returns false for any other address, such as one from malloc. Unlike dladdr, it does not wait for
 * a dlopen whose constructor has stopped at a safepoint, so a pause may call it. */
bool locate(uintptr_t address, struct location *location);

static inline bool location_holds(const struct location *location, uintptr_t address)
{
    return address - location->start < location->bytes;
}

#endif
