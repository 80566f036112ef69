/* holder FIRST SECOND writes snapshots of a known heap, before and after a list grows.
 * holder alone fills the heap. */
#include <lxr/lxr.h>
#include <lxr/runtime.h>
#include <stdio.h>
#include <stdlib.h>

enum { LINKS = 1000, PAYLOAD_BYTES = 100000, STILL_ROOTS = 20000 };

struct link {
    lxr_header header;
    void *next;
    uint64_t padding[2];
};

struct owner {
    lxr_header header;
    void **item; /* from malloc */
};

static struct link *registry[2];
static void *still[STILL_ROOTS];
static lxr_heap *heap;
static lxr_mutator *m;
static lxr_type link_type;

static void require(bool condition, const char *problem)
{
    if (!condition) {
        (void)fprintf(stderr, "holder: %s\n", problem);
        exit(1);
    }
}

static void *make(const char *name, size_t bytes)
{
    return lxr_alloc(m, lxr_type_define(heap, &(lxr_layout){.name = name}), bytes);
}

static bool lengthen(size_t count)
{
    for (struct link *link; count && (link = lxr_alloc(m, link_type, sizeof *link)); count--) {
        link->next = registry[1];
        registry[1] = link;
    }
    return !count;
}

static void trace_owner(void *object, lxr_visitor *visitor)
{
    void **item = ((struct owner *)object)->item;
    lxr_visit(visitor, (void *)item, item != NULL);
}

static void snapshot(const char *path)
{
    lxr_error error;
    require(lxr_heap_snapshot(m, path, &error), error.message);
}

/* Each kind of root and of reference holds something. */
static void hold_everything(const char *first, const char *second)
{
    struct owner *owner =
        lxr_alloc(m, lxr_type_define(heap, &(lxr_layout){.name = "owner", .trace = trace_owner}),
                  sizeof *owner);
    lxr_root_push(m, &owner);
    void *payload = make("<b>\"pay\\load\"\n\xff]", PAYLOAD_BYTES);
    static void *item;
    lxr_will_write(m, owner);
    item = payload;
    owner->item = &item;

    void *key = make("key", 16);
    require(lxr_pin(m, key), "cannot pin");
    still[0] = lxr_ephemeron_new(m, key, make("value", 5000));
    still[1] = lxr_weak_new(m, registry[1]);
    still[2] = make("still", 24);
    make("garbage", 48);
    for (int i = 0; i < 3; i++)
        lxr_collect(m);
    snapshot(first);
    require(lengthen(LINKS / 2), "the heap is full");
    snapshot(second);
    lxr_root_pop(m, 1);
}

int main(int argc, char **argv)
{
    lxr_error error;
    heap = lxr_heap_create(NULL, &error);
    require(heap, error.message);
    m = lxr_attach(heap);
    size_t next = offsetof(struct link, next);
    link_type = lxr_type_define(heap, &(lxr_layout){.name = "link", .refs = &next, .ref_count = 1});
    require(m && lxr_roots_add(heap, (void *)registry, 2) &&
                lxr_roots_add(heap, (void *)still, STILL_ROOTS) && lengthen(LINKS),
            "no memory");
    if (argc == 3) {
        hold_everything(argv[1], argv[2]);
    } else {
        require(!lengthen(SIZE_MAX), "the heap has no end");
        registry[1] = NULL;
        require(!lxr_alloc(m, link_type, SIZE_MAX), "an impossible allocation succeeded");
    }
    lxr_heap_destroy(heap);
}
