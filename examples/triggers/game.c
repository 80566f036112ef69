/* A game's main loop, for the trigger `frames`. Each frame makes short-lived objects, replaces a
 * few lasting ones, and then waits for the next. It prints how much of the pauses fell into frames.
 *
 * usage: game [FRAMES] */
#include <lxr/lxr.h>

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { SPRITES = 200000, REPLACED_IN_FRAME = 10000, SCRAPS_PER_SPRITE = 10, GAP_NS = 4000000 };

struct sprite {
    lxr_header header;
    double place[6];
};

struct world {
    lxr_header header;
    struct sprite *sprites[SPRITES];
};

static void *checked(void *result)
{
    if (!result) {
        (void)fputs("game: out of memory\n", stderr);
        exit(1);
    }
    return result;
}

static void play_frame(lxr_mutator *m, lxr_type sprite_type, struct world *const *world,
                       unsigned *random)
{
    for (int i = 0; i < REPLACED_IN_FRAME; i++) {
        for (int scrap = 0; scrap < SCRAPS_PER_SPRITE; scrap++)
            checked(lxr_alloc(m, sprite_type, sizeof(struct sprite)));
        struct sprite *sprite = checked(lxr_alloc(m, sprite_type, sizeof *sprite));
        LXR_STORE(m, *world, sprites[rand_r(random) % SPRITES], sprite);
    }
}

static void *wait_for_display(void *unused)
{
    nanosleep(&(struct timespec){.tv_nsec = GAP_NS}, NULL);
    return unused;
}

int main(int argc, char **argv)
{
    long frames = argc > 1 ? strtol(argv[1], NULL, 10) : 600;
    lxr_error error;
    lxr_heap *heap = lxr_heap_create(NULL, &error);
    if (!heap) {
        (void)fprintf(stderr, "game: %s\n", error.message);
        return 1;
    }
    lxr_type sprite_type = lxr_type_define(heap, &(lxr_layout){.name = "sprite"});
    lxr_type world_type = lxr_type_define(
        heap, &(lxr_layout){.name = "world", .refs_from = offsetof(struct world, sprites)});
    lxr_mutator *m = checked(lxr_attach(heap));
    struct world *world = checked(lxr_alloc(m, world_type, sizeof *world));
    lxr_root_push(m, &world);

    unsigned random = 1;
    long paused_frames = 0;
    uint64_t paused_ns = 0;
    lxr_stats before;
    lxr_stats after = {0};
    for (long frame = 0; frame < frames; frame++) {
        lxr_blocking(m, wait_for_display, NULL);
        lxr_publish(heap, "in_frame", 1);
        lxr_stats_read(heap, &before);
        play_frame(m, sprite_type, &world, &random);
        lxr_stats_read(heap, &after);
        lxr_publish(heap, "in_frame", 0);
        lxr_safepoint(m);
        paused_frames += after.epoch != before.epoch;
        paused_ns += after.pause_total_ns - before.pause_total_ns;
    }
    printf("%ld of %ld frames were paused, for %.1f ms in all; the heap peaked at %.1f MiB\n",
           paused_frames, frames, (double)paused_ns / 1e6,
           (double)after.peak_committed_bytes / (1 << 20));
    lxr_root_pop(m, 1);
    lxr_heap_destroy(heap);
    return 0;
}
