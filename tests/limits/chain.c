/* Builds and checks the chain. */
#include "limits/chain.h"

void chain_build(struct rig *r, struct link **head, bool ring)
{
    struct link *tail = NULL;
    lxr_root_push(r->m, &tail);
    for (uint32_t i = 0; i < CHAIN_LINKS; i++) {
        struct link *link = lxr_alloc(r->m, r->node_type, sizeof *link);
        REQUIRE(link);
        link->header.user = i;
        link->next = *head;
        *head = link;
        tail = tail ? tail : link;
    }
    if (ring)
        LXR_STORE(r->m, tail, next, *head);
    lxr_root_pop(r->m, 1);
}

bool chain_is_intact(const struct link *head, bool ring)
{
    const struct link *link = head;
    for (uint32_t i = CHAIN_LINKS; i > 0; i--, link = link->next)
        if (!link || link->header.user != i - 1)
            return false;
    return link == (ring ? head : NULL);
}
